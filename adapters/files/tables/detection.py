"""Find the tables in a text. A table is a run of rows with a time; titles, notes and totals may surround it."""

import re
from collections.abc import Iterator

import numpy as np

from adapters.errors import InputError
from adapters.files import limits
from adapters.files.containers.sources import Source
from adapters.files.tables.cells import Cells, Ints, Mask, sample_of, where_shape
from adapters.files.tables.day_blocks import with_date_on_each_row
from adapters.files.tables.header import Header, header_above, is_names
from adapters.files.tables.publishers import with_publisher
from adapters.files.tables.raw_table import RawTable, read_raw_table
from adapters.files.tables.regelleistung import with_block_times
from adapters.files.tables.table import Column, Table, on_lines
from adapters.files.times.spellings import is_timestamp, numeric_style
from adapters.files.times.zones import zone_in
from adapters.files.values.numbers import is_number
from adapters.files.values.units import unit_in
from adapters.files.words import TIME_WORDS, folded, quoted, says

_SEARCH_ROWS = 1000
_TOTALS = r"^\W*(\w+ )?((sub)?tota|sum|som\b|gesamt|average|avg|mean|gemiddel|mittel|durchschn|moyenne|min|max)"


def tables_in(source: Source) -> list[Table]:
    """The tables in a text, from the top down. Raises NoTableError if there is none."""
    raw = with_date_on_each_row(read_raw_table(source))
    rows = np.flatnonzero(np.any([cells != "" for cells in raw.columns], axis=0))
    tables: list[Table] = []
    while len(tables) < limits.MAX_TABLES and (anchor := _first_data(raw, rows)):
        # A table of one row describes the next table, as with a meter's number, period and unit.
        blocks = [raw.row(int(np.searchsorted(raw.lines, each.lines[0]))) for each in tables if len(each.lines) == 1]
        table, rows = _cut_table(raw, rows, *anchor, tables[0].preamble + blocks if tables else [])
        tables.append(with_publisher(with_block_times(table)))
    if not tables:
        cause = "no rows of data: expected a date and time, and a number, on each row" if len(rows) else "it is empty"
        raise NoTableError(f"{raw.source}: {cause}")
    return tables


class NoTableError(InputError):
    """A text without any time series, such as the readme in an archive."""


def _first_data(raw: RawTable, rows: Ints) -> tuple[int, int] | None:
    """Among `rows`, the position of the first with a time, and the column of that time."""
    above: list[list[str]] = []
    for position, index in enumerate(rows[:_SEARCH_ROWS].tolist()):
        row = raw.row(index)
        for number, cell in enumerate(row):
            if cell and _is_time(cell, number, above):
                others = row[:number] + row[number + 1 :]
                if any(map(is_number, others)) or (above and _is_under_time_header(number, above[-1])):
                    return position, number
        above = [*above[-2:], row]
    return None


def _is_under_time_header(number: int, above: list[str]) -> bool:
    return is_names(above) and not any(map(is_timestamp, above)) and says(TIME_WORDS, above[number])


def _is_time(cell: str, number: int, above: list[list[str]]) -> bool:
    style = numeric_style(cell)
    if style is None:
        return is_timestamp(cell)
    if style == "year":
        return any(says(r"^\W*(year|yr|yyyy|jaar|jahr|annee)$", row[number]) for row in above)
    return any(says(TIME_WORDS, row[number]) for row in above) or (number == 0 and style != "serial")


def _holds_time(cells: Cells, example: str) -> Mask:
    digits = len(re.split("[.,]", example)[0]) if numeric_style(example) else 0
    number = re.compile(rf"9{{{digits}}}([.,]9+)?")
    return where_shape(cells, lambda shape: is_timestamp(shape) or bool(digits and number.fullmatch(shape)))


def _cut_table(raw: RawTable, rows: Ints, first: int, time: int, titles: list[list[str]]) -> tuple[Table, Ints]:
    """The table that starts at position `first` of `rows`, and the rows left below it."""
    holds = _holds_time(raw.columns[time], raw.columns[time][rows[first]])[rows]
    while first and holds[first - 1] and is_timestamp(raw.columns[time][rows[first]]) and _same_width(raw, rows, first):
        first -= 1
    header = header_above([raw.row(index) for index in rows[:first].tolist()], time, len(raw.columns))
    last = _last_data(raw, rows, holds, first, header, time)
    body = slice(first - header.strays, last + 1)
    holds[:first] = False
    data, strays = rows[body][holds[body]], rows[body][~holds[body]]
    around = [*header.preamble, *(raw.row(index) for index in rows[last + 1 :][:_SEARCH_ROWS].tolist())]
    columns = list(_columns(raw, header, data, "\n".join(map(" ".join, around))))
    table = Table(raw.source, raw.separator, titles + header.preamble, columns, raw.lines[data])
    _check_strays(raw, table, strays, time)
    _check_widths(table)
    if len(below := rows[last + 1 :]):
        table.note(f"Skipped what is below the table, on {on_lines(raw.lines[below])}.")
    return table, below


def _same_width(raw: RawTable, rows: Ints, position: int) -> bool:
    """Whether the row above is data with its values missing, rather than a title with a date in it."""
    above, row = raw.row(rows[position - 1]), raw.row(rows[position])
    return all(mine or not theirs for mine, theirs in zip(row, above, strict=True)) and not is_names(above)


def _last_data(raw: RawTable, rows: Ints, holds: Mask, first: int, header: Header, time: int) -> int:
    """The position of the table's last row. Another header ends a table, but a repeat of its own does not."""
    timed = first + np.flatnonzero(holds[first:])
    limits.check(raw.source, timed[-1] - first - len(timed), limits.MAX_STRAY_ROWS, "rows without a time")
    for before in np.flatnonzero(np.diff(timed) > 1).tolist():
        between = range(max(timed[before] + 1, timed[before + 1] - 3), timed[before + 1])
        candidates = [(position, raw.row(rows[position])) for position in between]
        if any([folded(cell) for cell in row] in header.rows for _, row in candidates):
            continue
        for position, row in candidates:
            set_apart = rows[position] - rows[timed[before]] > 1 and len(row[time].split()) < 3
            if is_names(row) and (set_apart or says(TIME_WORDS, row[time])):
                return int(timed[before])
    return int(timed[-1])


def _columns(raw: RawTable, header: Header, data: Ints, legend: str) -> Iterator[Column]:
    """The table's columns. A line of a legend, such as "P: power (W)", adds the unit or zone that a name lacks."""
    unbroken = data[-1] - data[0] + 1 == len(data)
    for number, (name, column) in enumerate(zip(header.names, raw.columns, strict=True), 1):
        cells = column[data[0] : data[-1] + 1] if unbroken else column[data]
        entry = name and not unit_in(name) and re.search(rf"(?im)^\W*{re.escape(name)} *[:=](.+)", legend)
        stated = f"{name} {entry[1].strip()}" if entry and (unit_in(entry[1]) or zone_in(entry[1])) else name
        if (sample := sample_of(cells)) or name:
            yield Column(number, name or f"column {number}", stated, stated, cells, sample)


def _check_strays(raw: RawTable, table: Table, strays: Ints, time: int) -> None:
    """Refuse a row within the table that has a number but no time, unless it is a total or a comment."""
    for index in strays.tolist():
        row = raw.row(index)
        label = next(cell for cell in row if cell)
        repeated = row in table.preamble or all(row[column.number - 1] == column.meaning for column in table.columns)
        remark = says(_TOTALS, label) or label.startswith(("#", "//")) or repeated
        damaged = any(map(is_number, row)) or re.match(r"\d+[-/.]\d", row[time])
        if damaged and not remark:
            raise InputError(f"{raw.source}, line {raw.lines[index]}: {quoted(row[time])} is not a date and time")
    if len(strays):
        table.note(f"Skipped rows without a time, on {on_lines(raw.lines[strays])}.")


def _check_widths(table: Table) -> None:
    """Refuse a file in which commas both separate cells and mark decimals, so that 12,5 became two cells."""
    named = max((column.number for column in table.columns if column.meaning), default=0)
    for column in table.columns:
        if table.separator == "," and column.number == named + 1 > 1 and any(map(str.isdigit, column.sample)):
            problem = "the row has more cells than the header; if commas mark decimals, save the file with semicolons"
            raise table.error(problem, int(np.argmax(np.strings.isdigit(column.cells))))
