"""Parse numbers with either decimal mark, thousands marks, and a unit or currency beside them."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from adapters.files.options import ask_for
from adapters.files.tables.cells import Codes, Ints, by_shape, shape_of
from adapters.files.tables.table import Column, Table
from adapters.files.values.units import EUROS, HZ, unit_in
from adapters.files.words import quoted
from schedules.time.series import Floats

_MISSING = re.compile(
    r"(?i)|-+|\.|\?|n/?[ae]|n\.?[av]\.?|nan|null|none|nil|missing|undefined|unknown|unavailable|#.*|<na>"
)
_NUMBER = re.compile(
    r"""(?i)[ '="]*(?P<open>\()?(?P<sign>[-+])? ?(?P<before>[€£$]|[a-z]{3} )? *(?P<late_sign>-)?"""
    r"""(?P<body>[.,]?9(?:[9.,' ]*9)?[.,]?)(?P<exponent>e[-+]?9{1,3})?(?P<last_sign>-)?"""
    r""" *(?P<after>[a-z€£$][a-z€£$/ ²]{0,12}9?)?(?(open)\))[ "]*"""
)
_OTHER_MARK = {".": ",", ",": "."}
_ENOUGH_NUMBERS = 20


@dataclass(frozen=True)
class _Form:
    """Where the parts of a number are in a shape, which is a cell with every digit written as 9."""

    body: range
    exponent: range
    negative: bool
    unit: str
    marks: str
    """The decimal marks under which the shape is a number."""


def is_missing(cell: str) -> bool:
    """Whether the cell is empty, or says that it has no value."""
    return _MISSING.fullmatch(cell.strip(' "')) is not None


def is_number(cell: str) -> bool:
    return _form_of(cell) is not None


def is_negative(values: Floats) -> bool:
    """Whether some values are below zero and none above, as where a file gives export its own sign."""
    return bool((values < 0).any() and not (values > 0).any())


def unit_in_cells(column: Column) -> str:
    """The unit written in the cells, as in "12,5 kWh"."""
    return next((form.unit for cell in column.sample if (form := _form_of(cell)) and form.unit), "")


def read_numbers(table: Table, column: Column, decimal: str | None) -> Floats:
    """The number in each cell, or NaN where a cell is empty or says that it has no value."""
    values = np.full(len(column.cells), np.nan)
    given = {"comma": ",", "point": ".", None: ""}[decimal]
    settled: set[str] = set()
    doubtful: list[tuple[str, _Form, Ints, Codes]] = []
    whole = 0
    for shape, form, rows, codes in _checked_forms(table, column, given):
        marks = given or _marks_for(shape, form, bool((codes[:, form.body.start] == ord("0")).any()))
        if len(marks) == 1:
            settled.update(marks)
        elif _mark_in(shape, form):
            doubtful.append((shape, form, rows, codes))
        else:
            whole += len(rows)
        values[rows] = _converted(shape, form, codes, marks[0])
    if doubtful:
        seen = {_mark_in(shape, form) for shape, form, _, _ in doubtful}
        mark = _doubtful_mark(table, column, settled, seen, np.concatenate([rows for _, _, rows, _ in doubtful]), whole)
        for shape, form, rows, codes in doubtful if mark != "." else ():  # they were read with a point
            values[rows] = _converted(shape, form, codes, mark)
    return values


def _checked_forms(table: Table, column: Column, decimal_mark: str) -> Iterator[tuple[str, _Form, Ints, Codes]]:
    stated, beside = unit_in(column.header), unit_in(unit_in_cells(column))
    is_uniform = all(unit_in(form.unit) == beside for form in map(_form_of, column.sample) if form)
    units = (stated if stated and stated.factor and not (beside and is_uniform) else beside, stated, EUROS)
    for shape, rows, codes in by_shape(column.cells):
        if is_missing(shape):
            continue
        form, cell = _form(shape), quoted(column.cells[rows[0]])
        if form is None or decimal_mark not in form.marks:
            advice = f" with the mark {decimal_mark!r}; check {ask_for('decimal')}" if form else ""
            raise table.error(f"{cell} in {quoted(column.name)} is not a number{advice}", rows[0])
        if form.unit and unit_in(form.unit) not in units:
            raise table.error(f"{cell} is not in the unit of {quoted(column.name)}", rows[0])
        yield shape, form, rows, codes


def _form_of(cell: str) -> _Form | None:
    return _form(shape_of(cell)) if len(cell) < 100 else None


@lru_cache(maxsize=4096)
def _form(shape: str) -> _Form | None:
    match = _NUMBER.fullmatch(shape)
    if match is None:
        return None
    unit = f"{match['before'] or ''} {match['after'] or ''}".replace("m9", "m2").strip()
    marks = "".join(mark for mark in ".," if _is_well_formed(match["body"], mark, bool(match["exponent"])))
    if not marks or (unit and unit_in(unit) is None):
        return None
    negative = "-" in (match["sign"], match["late_sign"], match["last_sign"]) or bool(match["open"])
    return _Form(range(*match.span("body")), range(*match.span("exponent")), negative, unit, marks)


def _is_well_formed(body: str, decimal_mark: str, has_exponent: bool) -> bool:
    whole = "9*" if has_exponent else rf"9*|9{{1,3}}([{_OTHER_MARK[decimal_mark]}' ]999)+"
    return re.fullmatch(rf"({whole})([{decimal_mark}]9*)?", body) is not None


def _mark_in(shape: str, form: _Form) -> str:
    return next((shape[position] for position in form.body if shape[position] in ".,"), "")


def _marks_for(shape: str, form: _Form, leading_zero: bool) -> str:
    """The decimal marks that are possible for a shape. After a leading zero, as in 0,294, no mark is for thousands."""
    return (_mark_in(shape, form) or form.marks) if leading_zero and len(form.marks) == 2 else form.marks


def _converted(shape: str, form: _Form, codes: Codes, decimal_mark: str) -> Floats:
    kept = [position for position in form.body if shape[position] in ("9", decimal_mark)]
    text = np.ascontiguousarray(codes[:, [*kept, *form.exponent]], np.uint8)
    text[text == ord(",")] = ord(".")
    with np.errstate(over="ignore"):
        values = text.view(f"S{text.shape[1]}").ravel().astype(np.float64)
    return 0.0 - values if form.negative else values


def _doubtful_mark(table: Table, column: Column, settled: set[str], seen: set[str], rows: Ints, whole: int) -> str:
    """The decimal mark for numbers like 1.234: that of the other cells, or of the other columns, or by custom."""
    if not settled and len(seen) == 1 and unit_in(column.meaning) == HZ:  # no grid runs at 49,987 Hz
        return min(seen)
    if not settled and len(seen) == 1:
        settled = _marks_elsewhere(table) or _customary_mark(table, column, min(seen), len(rows), whole)
    if len(settled) == 1:
        return min(settled)
    advice = f"say which is the decimal mark with {ask_for('decimal')}: comma or point"
    row = rows.min()
    raise table.error(f"{quoted(column.cells[row])} can have a decimal mark or a thousands mark; {advice}", row)


def _marks_elsewhere(table: Table) -> set[str]:
    cells = (cell for column in table.columns for cell in column.sample)
    forms = ((cell, form) for cell in cells if (form := _form_of(cell)))
    marks = (_marks_for(shape_of(cell), form, cell[form.body.start] == "0") for cell, form in forms)
    return {mark for mark in marks if len(mark) == 1}


def _customary_mark(table: Table, column: Column, mark: str, marked: int, whole: int) -> set[str]:
    if table.separator == "," and mark == ".":
        return {"."}
    if whole:
        # If 12 and 12.345 both had decimals, some numbers would look like 12.34, and none does.
        if marked < 3 * _ENOUGH_NUMBERS or whole < _ENOUGH_NUMBERS:
            return set()
        table.note(f"The {mark!r} in numbers like 1{mark}234 is taken as a thousands mark: no number has decimals.")
        return {_OTHER_MARK[mark]}
    unit = unit_in(column.meaning)
    dotted_dates = any(re.match(r"\d\d?\.\d\d?\.\d\d", cell) for other in table.columns for cell in other.sample[:1])
    if (unit and unit.name in ("W", "Wh")) or (dotted_dates if mark == "." else table.separator == ","):
        return set()
    table.note(f"Every number is like 1{mark}234; the {mark!r} is taken as the decimal mark.")
    return {mark}
