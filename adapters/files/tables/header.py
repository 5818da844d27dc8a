"""Find the names of the columns in up to three rows above the data."""

from dataclasses import dataclass

from adapters.files.times.spellings import is_timestamp
from adapters.files.values.numbers import is_number
from adapters.files.values.units import unit_in
from adapters.files.words import TIME_WORDS, folded, says

_MAX_STRAYS = 3


@dataclass(frozen=True)
class Header:
    """A name for each column. `rows` are the header's rows in lower case, to recognise it if it is repeated."""

    names: list[str]
    rows: list[list[str]]
    preamble: list[list[str]]
    strays: int
    """How many rows stand between the header and the first row with a time."""


def is_names(row: list[str]) -> bool:
    """Whether the row can be a header: it has several cells, and no number or date."""
    cells = [cell for cell in row if cell]
    return len(cells) > 1 and not any(is_number(cell) or is_timestamp(cell) for cell in cells)


def header_above(rows: list[list[str]], time: int, width: int) -> Header:
    """Find the header among the rows above the data. `time` is the index of the column of times."""
    strays = _strays(rows, time)
    rows = rows[: len(rows) - strays]
    if not rows or not any(cell for number, cell in enumerate(rows[-1]) if number != time):
        return Header([""] * width, [], rows, 0)
    count = 1
    while count < min(len(rows), 3) and _belong_together(rows[-count - 1], rows[-count], time):
        count += 1
    own = rows[-count:]
    if count > 1 and _has_repeated_names(own[-1]) and not own[0][-1]:
        own = [_with_merged_cells_filled(own[0], time), *own[1:]]
    names = [" ".join(" ".join(cells).lstrip("#").split()) for cells in zip(*own, strict=True)]
    return Header(names, [[folded(cell) for cell in row] for row in rows[-count:]], rows[:-count], strays)


def _strays(rows: list[list[str]], time: int) -> int:
    """How many rows stand between the header and the data: totals, lines of dashes, remarks or a damaged row."""
    for count, row in enumerate(reversed(rows[-_MAX_STRAYS - 1 :])):
        if is_names(row) and any(says(TIME_WORDS, cell) for cell in row):
            below = rows[len(rows) - count :]
            if not any(_may_be_header(other, time) for other in below):
                return count
            # The header has a second row, and a damaged row with numbers may stand below that.
            return int(any(map(is_number, below[-1])) and not says(TIME_WORDS, " ".join(below[-1])))
    return 0


def _may_be_header(row: list[str], time: int) -> bool:
    if row[0].startswith("#") and not any(row[1:]):
        return False
    words = [cell for number, cell in enumerate(row) if number != time and any(map(str.isalpha, cell))]
    return says(TIME_WORDS, row[time]) or (bool(words) and not any(map(is_number, row)))


def _belong_together(upper: list[str], lower: list[str], time: int) -> bool:
    """Whether two rows form one header: names above their units, or names of groups above names that repeat."""
    if any(is_number(cell) or is_timestamp(cell) for cell in upper) or not any(upper[1:]):
        return False
    values = [cell for number, cell in enumerate(lower) if cell and number != time]
    bare_units = any(len(folded(cell).split(" per ")[0].split()) == 1 and unit_in(cell) for cell in values)
    as_wide = is_names(upper) and 2 * sum(map(bool, upper)) > sum(map(bool, lower))
    names_time = as_wide and says(TIME_WORDS, upper[time]) and len(upper[time].split()) < 5
    return (names_time and not says(r"^(time|date|datum)", lower[time])) or bare_units or _has_repeated_names(values)


def _has_repeated_names(row: list[str]) -> bool:
    cells = [cell for cell in row if cell and not says(TIME_WORDS + "|^hh$", cell)]
    return len(set(cells)) < len(cells)


def _with_merged_cells_filled(groups: list[str], time: int) -> list[str]:
    """Repeat each group's name over its columns, since a merged cell is saved in its first column only."""
    spanned = list(groups)
    for number in range(1, len(spanned)):
        if not spanned[number] and time not in (number, number - 1):
            spanned[number] = spanned[number - 1]
    return spanned
