"""Parse a column of text as local times, with the UTC offset where a cell has one."""

import re
from dataclasses import dataclass

import numpy as np

from adapters.files.tables.cells import Codes, Ints, by_shape, whole_numbers
from adapters.files.tables.table import Column, Table
from adapters.files.times import spellings
from adapters.files.times.dates import FIELDS, Fields, days_since_1970
from adapters.files.values.numbers import read_numbers
from adapters.files.words import quoted
from schedules.time.series import DAY_S, HOUR_S

NO_OFFSET = 10**6
_SERIAL_OF_1970 = 25569


@dataclass(frozen=True)
class Timestamps:
    """Local times, as seconds since 1970-01-01 00:00 on the same clock. A time without a date is on that day."""

    wall_s: Ints
    offset_s: Ints

    def __getitem__(self, rows: Ints | slice) -> "Timestamps":
        return Timestamps(self.wall_s[rows], self.offset_s[rows])


def without_offset(wall_s: Ints) -> Timestamps:
    """Local times, whose zone is still to be found."""
    return Timestamps(wall_s, np.full(len(wall_s), NO_OFFSET))


def _fields(spelling: spellings.Spelling, codes: Codes) -> Fields:
    """The date, time of day and offset that the cells of one shape spell. A time that cannot exist is negative."""

    def digits(name: str) -> Ints:
        return whole_numbers(codes[:, slice(*spelling.spans.get(name, (0, 0)))])

    fields, words = np.zeros(len(codes), FIELDS), spelling.words
    fields["year"], fields["first"] = digits("year"), digits("first") + digits("day")
    fields["second"] = spellings.month_number(words.get("name", "")) or digits("second") + digits("month")
    fields["is_order_unknown"], fields["short_year"] = "first" in words, len(words.get("year", "")) == 2
    fields["has_date"] = spelling.has_date
    hour, minute, second = digits("hour"), digits("minute"), digits("sec")
    offset_s = digits("zone_hour") * HOUR_S + digits("zone_minute") * 60
    valid = (minute < 60) & (second < 60) & (hour <= (12 if "half" in words else 24)) & (offset_s <= 14 * HOUR_S)
    if "half" in words:
        hour = hour % 12 + 12 * (words["half"] == "p")
    fields["clock_s"] = np.where(valid, hour * HOUR_S + minute * 60 + second + (digits("tenth") >= 5), -1)
    fields["offset_s"] = spellings.ABBREVIATION_HOURS[words["zone"]] * HOUR_S if "zone" in words else NO_OFFSET
    if "sign" in words:
        fields["offset_s"] = -offset_s if words["sign"] == "-" else offset_s
    return fields


def read_timestamps(table: Table, column: Column, date_order: str | None) -> tuple[Timestamps, Timestamps | None]:
    """The timestamp in each cell, and the second one where every cell is an interval."""
    style = spellings.numeric_style(column.sample[0])
    if style in ("unix", "serial"):
        return _from_numbers(table, column, style), None
    dash_is_offset, dated = not _dash_is_range(column.sample), not spellings.is_clock(column.sample[0])
    both, intervals = np.zeros((2, len(column.cells)), FIELDS), 0
    for shape, rows, codes in by_shape(column.cells):
        found = spellings.spellings_in(shape, dash_is_offset)
        if not found or found[0].has_date != dated:
            raise table.error(f"{quoted(column.cells[rows[0]])} in {quoted(column.name)} is not a time", rows[0])
        intervals += len(rows) * (len(found) - 1)
        for side, spelling in zip(both, found, strict=False):
            side[rows] = _fields(spelling, codes)
    sides = both if intervals == len(column.cells) else both[:1]
    if len(wrong := np.flatnonzero(((sides["clock_s"] < 0) | (sides["clock_s"] > DAY_S)).any(axis=0))):
        raise table.error(f"{quoted(column.cells[wrong[0]])} is not a time that exists", wrong[0])
    with_dates = sides if sides["has_date"].all() else sides[:1]
    days = days_since_1970(table, column, with_dates, date_order) if dated else np.zeros((1, 1), np.int64)
    start, *ends = map(Timestamps, days * DAY_S + sides["clock_s"], sides["offset_s"].astype(np.int64))
    if not ends:
        return start, None
    return start, ends[0] if len(days) == 2 else past_midnight(start, ends[0])


def past_midnight(start: Timestamps, end: Timestamps) -> Timestamps:
    """Move ends to the next day where they are before their start, as in 23:00 - 00:00."""
    return Timestamps(end.wall_s + DAY_S * (end.wall_s < start.wall_s - HOUR_S), end.offset_s)


def _dash_is_range(sample: list[str]) -> bool:
    """Whether the -01:00 in "00:00-01:00" is an end and no UTC offset. An end moves along with its start."""
    pattern = r"(\d\d?)[:.](\d\d)(?::\d\d)? ?-(\d\d?)[:.](\d\d)(?::\d\d)?$"
    matches = [match for cell in sample if (match := re.search(pattern, cell))]
    minutes = {(int(match[1]) * 60 + int(match[2]), int(match[3]) * 60 + int(match[4])) for match in matches}
    return 2 * sum(0 < (end - start) % (24 * 60) <= 60 for start, end in minutes) > len(minutes)


def _from_numbers(table: Table, column: Column, style: str) -> Timestamps:
    """Read Unix time, which is UTC, or a spreadsheet's serial days, which are local."""
    numbers = read_numbers(table, column, None)
    unix_s = np.where(numbers > 1e11, numbers / 1000, numbers)
    seconds = (numbers - _SERIAL_OF_1970) * DAY_S if style == "serial" else unix_s
    if len(wrong := np.flatnonzero(~((seconds > 0) & (seconds < 2**32)))):
        raise table.error(f"{quoted(column.cells[wrong[0]])} in {quoted(column.name)} is not a time", wrong[0])
    if style == "serial":
        # A spreadsheet cuts off decimals, so times are rounded to the minute unless the rows are closer than that.
        resolution_s = 1 if len(seconds) > 1 and 0 < np.median(abs(np.diff(seconds))) < 45 else 60
        return without_offset(np.rint(seconds / resolution_s).astype(np.int64) * resolution_s)
    return Timestamps(np.rint(seconds).astype(np.int64), np.zeros(len(seconds), np.int64))
