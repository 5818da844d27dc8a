"""Split lines of text into cells."""

import csv
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, islice, zip_longest

import numpy as np

from adapters.errors import InputError
from adapters.files import limits
from adapters.files.containers.sources import Source
from adapters.files.tables.cells import TEXT, Cells, Ints
from adapters.files.tables.publishers import HEADERS
from adapters.files.times.spellings import numeric_style, spellings_of
from adapters.files.values.numbers import is_number

_SEPARATORS = "\t;|,"
_HEAD_LINES = 1000
_SAMPLE_LINES = 24
_CHUNK_ROWS = 2000  # small, because live row lists slow down Python's garbage collector
_COLUMN_GAP = re.compile(r"(?<!\d[-./]\d\d)(?<!\d[-./]\d{4}) +(?![(\[])| +(?![(\[]|\d\d?:\d\d)")


@dataclass(frozen=True)
class RawTable:
    """All cells of a text by column, titles and notes included, with the line number of each row."""

    source: str
    separator: str
    columns: list[Cells]
    lines: Ints

    def row(self, index: int) -> list[str]:
        return [column[index] for column in self.columns]


def read_raw_table(source: Source) -> RawTable:
    """Split a text into cells, at whatever separator it uses."""
    text = source.open()
    head = [HEADERS.get(line.strip(), line) for line in islice(text, _HEAD_LINES)]
    rewrite, separator = _dialect(head)
    lines = chain((_comment_split(line, separator) for line in head), text)
    chunks = list(_chunks(source.name, map(rewrite, lines) if rewrite else lines, separator))
    if not chunks:
        return RawTable(source.name, separator, [], np.zeros(0, np.int64))
    width = max(len(cells) for cells, _ in chunks)
    numbers = np.concatenate([numbers for _, numbers in chunks])
    # Popping frees each chunk as soon as its column is joined.
    columns = [
        np.concatenate([cells.pop(0) if cells else np.full(len(rows), "", TEXT) for cells, rows in chunks])
        for _ in range(width)
    ]
    return RawTable(source.name, separator, columns, numbers)


def _dialect(head: list[str]) -> tuple[Callable[[str], str] | None, str]:
    """A repair for each line, if one is needed, and the separator that splits most lines into a time and a number."""
    with_digits = [line for line in head if re.search(r"\d{4}|\d:\d\d", line)]
    sample = with_digits[:: len(with_digits) // _SAMPLE_LINES + 1]
    for rewrite in (None, _unwrapped, _spaces_as_tabs):
        lines = [rewrite(line) for line in sample] if rewrite else sample
        scores = {separator: sum(_score(line, separator) for line in lines) for separator in _SEPARATORS}
        best = max(scores, key=scores.__getitem__)
        if scores[best] > len(sample) / 4:
            padded = best == "," and 2 * sum(line.endswith(";\n") for line in sample) > len(sample)
            return _unwrapped if padded else rewrite, best
    return None, max(_SEPARATORS, key="".join(head).count)


def _score(line: str, separator: str) -> int:
    try:
        cells = [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True))][:50]
    except csv.Error:
        return 0
    time = next((cell for cell in cells if numeric_style(cell) or spellings_of(cell)), None)
    return 0 if time is None or len(cells) < 2 else 1 + any(is_number(cell) for cell in cells if cell is not time)


def _unwrapped(line: str) -> str:
    """Restore a line that a spreadsheet saved as one cell, in quotes or with empty cells after it."""
    cell = line.rstrip("\n;\t")
    match = re.fullmatch(r'"((?:[^"]|"")*)",*', cell)
    return (match[1].replace('""', '"') if match else cell) + "\n"


def _comment_split(line: str, separator: str) -> str:
    """Give a header after a # the rows' separator, since a spreadsheet leaves its commas as they were."""
    return line.replace(",", separator) if line.startswith("#") and separator not in line else line


def _spaces_as_tabs(line: str) -> str:
    return _COLUMN_GAP.sub("\t", line.strip().removeprefix("#").strip()) + "\n"


def _chunks(source: str, lines: Iterable[str], separator: str) -> Iterator[tuple[list[Cells], Ints]]:
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    done, width = 0, 1
    try:
        while rows := list(islice(reader, _CHUNK_ROWS)):
            width = max(width, max(map(len, rows)))
            limits.check(source, width, limits.MAX_COLUMNS, "columns")
            limits.check(source, width * reader.line_num, limits.MAX_CELLS, "cells")
            one_line_each = reader.line_num - done == len(rows)
            numbers = np.arange(done, reader.line_num) + 1 if one_line_each else _line_numbers(source, rows, done + 1)
            yield [np.array([*map(str.strip, cells)], TEXT) for cells in zip_longest(*rows, fillvalue="")], numbers
            done = reader.line_num
    except csv.Error as error:
        raise InputError(f"{source}, line {reader.line_num}: a quote is never closed, or a cell is too long") from error


def _line_numbers(source: str, rows: list[list[str]], line: int) -> Ints:
    """The line of each row, where quoted cells span lines. Refuses a stray quote that swallows rows of data."""
    numbers = []
    for row in rows:
        text = "".join(row)
        if re.search(r"\n[^\n]{0,40}(\d:\d\d|\d{8})[^\n]*[\t;|,]", text):
            raise InputError(f"{source}, line {line}: a quote opens here and is not closed on this line")
        numbers.append(line)
        line += 1 + text.count("\n")
    return np.array(numbers, np.int64)
