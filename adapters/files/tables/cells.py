"""Columns of text, and a way to parse millions of cells quickly.

A cell's shape is its text with every digit written as 9. A column has only a handful of shapes, so a parser examines
each shape once, and then takes the digits of all cells of that shape by position.
"""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

Cells = np.ndarray[Any, np.dtype[Any]]
Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]
Codes = NDArray[np.uint32]
"""A row of code points for each cell."""

TEXT = np.dtypes.StringDType()
_CHUNK_ROWS = 2**16
_MAX_WIDTH = 100
_PLAIN = str.maketrans(
    {chr(code): chr(code - 0xFEE0) for code in range(0xFF01, 0xFF5F)}
    | dict.fromkeys("\t\u00a0\u2007\u2009\u202f\u3000\u200b\u200e\u200f\u2060\ufeff\x1a", " ")
    | dict.fromkeys("\u2010\u2011\u2012\u2013\u2014\u2212", "-")
    | {"\u2019": "'"}
)
_NINES = str.maketrans("012345678", "9" * 9)


def plain(text: str) -> str:
    """Replace typographic spaces, dashes and digits with their ASCII forms."""
    return text.translate(_PLAIN)


def shape_of(cell: str) -> str:
    """The cell with every digit written as 9."""
    return plain(cell).translate(_NINES)


def by_shape(cells: Cells) -> Iterator[tuple[str, Ints, Codes]]:
    """Each shape, with the rows that have it and their characters."""
    for first in range(0, len(cells), _CHUNK_ROWS):
        chunk = cells[first : first + _CHUNK_ROWS]
        dtype = f"U{np.clip(np.strings.str_len(chunk).max(), 1, _MAX_WIDTH)}"
        codes = chunk.astype(dtype).view(np.uint32).reshape(len(chunk), -1)
        for code in set(codes[(codes > 127) | ((codes > 0) & (codes < 32))].tolist()):
            codes[codes == code] = ord(plain(chr(code)))
        masked = codes.copy()
        masked[(codes >= ord("0")) & (codes <= ord("9"))] = ord("9")
        shapes, numbers = factorise(masked.view(dtype).ravel())
        groups = np.split(np.argsort(numbers, kind="stable"), np.cumsum(np.bincount(numbers))[:-1])
        for shape, rows in zip(shapes, groups, strict=True):
            yield shape, rows + first, codes[rows]


def whole_numbers(digits: Codes) -> Ints:
    """The number that each row of digits spells."""
    return np.asarray((digits.astype(np.int64) - ord("0")) @ 10 ** np.arange(digits.shape[1])[::-1])


def where_shape(cells: Cells, test: Callable[[str], bool]) -> Mask:
    """Which cells have a shape that passes the test."""
    passed = np.zeros(len(cells), bool)
    for shape, rows, _ in by_shape(cells):
        passed[rows] = test(shape)
    return passed


def factorise(cells: Cells) -> tuple[list[str], Ints]:
    """The distinct texts in order of appearance, and for each cell the number of its text."""
    changes = np.flatnonzero(np.append(len(cells) > 0, cells[1:] != cells[:-1]))
    known: dict[str, int] = {}
    numbers = np.array([known.setdefault(text, len(known)) for text in cells[changes].tolist()], np.int64)
    return list(known), np.repeat(numbers, np.diff(changes, append=len(cells)))


def sample_of(cells: Cells, count: int = 40) -> list[str]:
    """A sample of the filled cells: the first few, and some from all over the column."""
    filled = np.flatnonzero(cells != "")
    rows = sorted({*filled[:8].tolist(), *filled[:: len(filled) // count + 1].tolist()})
    return [plain(cells[row]).strip() for row in rows]
