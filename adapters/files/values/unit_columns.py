"""Columns whose cells give the unit or the currency of another column, and which column each belongs to."""

import re
from dataclasses import dataclass

import numpy as np

from adapters.files.options import PRICES, Kind, ask_for
from adapters.files.reading import NoSuchColumnError
from adapters.files.tables.cells import Ints, factorise
from adapters.files.tables.table import Column, Table, on_lines
from adapters.files.values.numbers import is_number
from adapters.files.values.units import MEASURES, unit_for, unit_in
from adapters.files.values.vocabulary import NAMES, PRICE
from adapters.files.words import folded, listed, quoted, says

_UNIT = r"\b(units?|eenheid|einheit|unite|uom)\b"
_CURRENCY = r"\b(currency|valuta|wahrung)\b"
_FILLER = rf"{_UNIT}|{_CURRENCY}|\b(name|code|of|measure\w*)\b"


@dataclass(frozen=True)
class UnitColumns:
    """The numbers of the columns that give one value column's currency and unit."""

    currency: int | None
    unit: int | None
    is_shared: bool
    """Whether the column of units may be about another value column."""

    def text(self, table: Table) -> str:
        """What these columns say, as in "EUR MWh". Raises InputError if that differs between rows."""
        texts = []
        for column in (
            each for number in (self.currency, self.unit) for each in table.columns if each.number == number
        ):
            names = [name for name in factorise(column.cells)[0] if name]
            if other := next((name for name in names if unit_in(name) != unit_in(names[0])), None):
                problem = f"the unit changes from {quoted(names[0])} to {quoted(other)}"
                advice = f"keep the rows in one of them with {ask_for('select')}"
                raise table.error(f"{problem}; {advice}", int(np.argmax(column.cells == other)))
            texts += names[:1]
        return " ".join(texts)

    def fitting_rows(self, table: Table, kind: Kind) -> Ints | None:
        """The rows in a unit of the kind, if others are not: a meter's export may also hold gas or reactive energy."""
        column = next((each for each in table.columns if each.number == self.unit), None)
        if column is None or kind in PRICES:
            return None
        names, numbers = factorise(column.cells)
        fitting = np.array([_fits(name, kind) for name in names])[numbers]
        if fitting.all() or not fitting.any():
            return None
        table.note(f"Skipped rows in another unit, on {on_lines(table.lines[~fitting])}.")
        return np.flatnonzero(fitting)


def unit_columns_of(
    table: Table, candidates: list[Column], values: Column, kind: Kind, is_unit_given: bool
) -> UnitColumns:
    """Find the columns that state the unit of `values`. Raises NoSuchColumnError if that is no unit of the kind."""
    numeric = [column for column in candidates if column is values or any(map(is_number, column.sample))]
    texts = [column for column in candidates if column not in numeric and any(map(unit_in, column.sample))]
    currencies = [column for column in texts if says(_CURRENCY, column.name)]
    units = [column for column in texts if says(_UNIT, column.name) and column not in currencies]
    currency = _belonging_to(values, numeric, currencies)[0] if kind in PRICES else None
    unit, is_shared = _belonging_to(values, numeric, units)
    if unit:
        # A bare "MWh" is what a price is per, but beside several values it may as well be a volume's unit.
        is_price = kind in PRICES and not is_shared and (currency or says(f"{PRICE}|{NAMES[kind]}", values.meaning))
        names = [name for name in factorise(unit.cells)[0] if name]
        if not is_price and not any(_fits(name, kind) for name in names):
            if not (is_shared or is_unit_given):
                problem = f"holds no {kind}: the values are in {listed(names)}"
                raise NoSuchColumnError(f"{table.source}: {problem}; if that is wrong, give {ask_for('unit')}")
            unit = None
    return UnitColumns(currency.number if currency else None, unit.number if unit else None, is_shared)


def _fits(text: str, kind: Kind) -> bool:
    unit = unit_in(text)
    if unit and kind == "fcr-price":
        unit = unit_for(kind, text)
    return unit is None or unit.quantity in MEASURES[kind].quantities


def _belonging_to(values: Column, numeric: list[Column], unit_columns: list[Column]) -> tuple[Column | None, bool]:
    """The unit column of `values`, by name or else by position, and whether other columns share it."""
    unnamed = []
    for column in unit_columns:
        words = set(re.findall(r"\w+", re.sub(_FILLER, "", folded(column.name))))
        shared = {other: len(words & set(re.findall(r"\w+", folded(other.name)))) for other in numeric}
        if not any(shared.values()):
            unnamed.append(column)
        elif shared[values] == max(shared.values()):
            return column, False
    if len(unnamed) < 2:
        return next(iter(unnamed), None), len(numeric) > 1
    # Each unit stands directly after its values, or each stands directly before them.
    numbers = {column.number for column in numeric}
    for side in (1, -1):
        if all(column.number - side in numbers for column in unnamed):
            return next((column for column in unnamed if column.number - side == values.number), None), False
    return None, False
