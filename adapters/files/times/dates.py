"""Convert dates to days since 1970, and decide whether the day or the month comes first."""

import re

import numpy as np
from numpy.typing import NDArray

from adapters.files.options import ask_for
from adapters.files.tables.cells import Ints
from adapters.files.tables.table import Column, Table
from adapters.files.times.spellings import is_clock
from adapters.files.words import quoted, says

NO_DAY = -(10**9)
_STATED_ORDERS = {"day-first": r"\b(dd|tt|jj)\W?mm", "month-first": r"(?<!y\W)\bmm\W?dd"}
Fields = NDArray[np.void]
"""A record for each cell. `first` and `second` are day and month, or as written if `is_order_unknown`."""
FIELDS = np.dtype(
    [(name, np.int32) for name in ("year", "first", "second", "clock_s", "offset_s")]
    + [(name, np.bool_) for name in ("has_date", "is_order_unknown", "short_year")]
)


def calendar_days(year: Ints, month: Ints, day: Ints) -> Ints:
    """Days since 1970, or NO_DAY where there is no such date."""
    months = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    dates = months.astype("datetime64[D]") + (day - 1)
    exists = (year >= 1900) & (year <= 2200) & (month >= 1) & (month <= 12) & (dates.astype(months.dtype) == months)
    return np.where(exists, dates.astype(np.int64), NO_DAY)


def days_since_1970(table: Table, column: Column, sides: Fields, order: str | None) -> Ints:
    """The day of each date. `sides` and the result have a row for the starts, and for intervals one for the ends."""
    is_unknown = sides[0]["is_order_unknown"]
    orders = [order] if order else ["day-first", "month-first"] if is_unknown.any() else ["day-first"]
    if not order and (is_unknown & sides[0]["short_year"]).all():
        orders.append("year-first")
    readings = {name: _days(sides.ravel(), name) for name in orders}
    possible = {name: days for name, days in readings.items() if (days != NO_DAY).all()}
    if not possible:
        row = max(int(np.argmax(days == NO_DAY)) for days in readings.values()) % len(is_unknown)
        reading = f" when read {order}" if order else " in the order of the other rows" if is_unknown[row] else ""
        raise table.error(f"{quoted(column.cells[row])} is not a date that exists{reading}", row)
    days = _choose(table, column, possible, bool(sides[0]["clock_s"].any())).reshape(sides.shape)
    # A spreadsheet with the other order swaps day and month up to the 12th, and leaves later dates as text.
    if is_unknown.any() and not is_unknown.all() and ((jumps := np.diff(days[0])) > 20).any() and (jumps < -20).any():
        row = int(np.argmax(abs(jumps) > 20)) + 1
        cause = "a spreadsheet has probably swapped day and month in some; use the file as it was downloaded"
        raise table.error(f"the dates jump to {quoted(column.cells[row])} and are spelled in two ways: {cause}", row)
    return days


def _days(dates: Fields, order: str) -> Ints:
    year, day, month = (dates[name].astype(np.int64) for name in ("year", "first", "second"))
    if order == "year-first":
        year, day = day, year
    elif order == "month-first":
        day, month = np.where(dates["is_order_unknown"], month, day), np.where(dates["is_order_unknown"], day, month)
    century = np.where(dates["short_year"], np.where(year < 70, 2000, 1900), 0)
    return calendar_days(year + century, month, day)


def _choose(table: Table, column: Column, possible: dict[str, Ints], has_clock: bool) -> Ints:
    if len(possible) == 1:
        return next(iter(possible.values()))
    for order, pattern in _STATED_ORDERS.items():
        if order in possible and says(pattern, column.header):
            return possible[order]
    has_clock = has_clock or any(is_clock(other.sample[0]) for other in table.columns if other.sample)
    has_clock = has_clock or len(np.unique(next(iter(possible.values())))) * 4 < len(column.cells)
    unbroken = [name for name, days in possible.items() if np.ptp(days) + 1 == len(np.unique(days))]
    if has_clock and len(unbroken) == 1:
        table.note(f"Dates are read {unbroken[0]}: only then does each day follow the one before.")
        return possible[unbroken[0]]
    if "day-first" in possible:
        days = possible["day-first"]
        if np.array_equal(days, possible.get("month-first", days)):
            return days
        if says(_STATED_ORDERS["day-first"], column.meaning) or re.search(r"\d\. ?\d\d?\. ?\d", column.sample[0]):
            table.note("Dates are read day-first, as is usual for this spelling.")
            return days
    else:
        table.note("Dates are read month-first.")
        return possible["month-first"]
    row = int(np.argmax(possible["day-first"] != possible["month-first"])) % len(column.cells)
    advice = f"say which with {ask_for('date_order')}: day-first or month-first"
    raise table.error(f"{quoted(column.cells[row])} can have the day or the month first; {advice}", row)
