"""Rewrite tables that give each date only once, so that every row has its date."""

import re
from dataclasses import replace

import numpy as np

from adapters.files.tables.cells import TEXT, Cells, Ints, Mask, sample_of, where_shape
from adapters.files.tables.raw_table import RawTable
from adapters.files.times.spellings import is_clock, is_timestamp, spellings_of
from adapters.files.words import folded

_HEAD_ROWS = 50
_HOURS_A_DAY = 23
_NUMBERED = re.compile(r"(?:hour|uur|stunde|heure|hora|h)? ?(\d{1,3})(?:[ab]|q([1-4]))?")


def with_date_on_each_row(raw: RawTable) -> RawTable:
    """Give each time a row with its date. A table that already has that stays the same."""
    return _from_day_rows(raw) or _from_day_headings(raw) or raw


def _is_date(cell: str) -> bool:
    """Whether the cell is a date with no time of day. A workbook writes such a date as midnight."""
    return is_timestamp(cell) and "hour" not in spellings_of(cell.removesuffix("T00:00:00"))[0].spans


def _from_day_headings(raw: RawTable) -> RawTable | None:
    """Copy each date down, where it stands above its times of day or beside the first. None for other layouts."""
    for number, cells in enumerate(raw.columns[:3]):
        if sum(map(is_clock, cells[:_HEAD_ROWS].tolist())) < 2:
            continue
        clocks = where_shape(cells, is_clock)
        for side in dict.fromkeys((max(number - 1, 0), number)):
            if dated := _dated(raw, clocks, side, number):
                return dated
    return None


def _dated(raw: RawTable, clocks: Mask, side: int, number: int) -> RawTable | None:
    cells = raw.columns[side].copy()
    dates = where_shape(cells, is_timestamp)
    latest = np.maximum.accumulate(np.where(dates, np.arange(len(cells)), -1))
    bare = clocks & (latest >= 0) & ((cells == "") | (side == number))
    if bare.sum() < max(dates.sum(), 1) or not all(map(_is_date, sample_of(cells[latest[bare]]))):
        return None
    days = np.strings.replace(cells[latest[bare]], "T00:00:00", "")
    cells[bare] = days + " " + cells[bare] if side == number else days
    cells[dates & ~clocks] = ""
    return replace(raw, columns=[*raw.columns[:side], cells, *raw.columns[side + 1 :]])


def _from_day_rows(raw: RawTable) -> RawTable | None:
    """Turn columns of hours or quarter-hours into rows. None for other layouts.

    Each row of such a table is a day, or one quantity on the day that the title names.
    """
    for top in range(min(len(raw.lines) - 1, _HEAD_ROWS) if len(raw.columns) > _HOURS_A_DAY else 0):
        if len(hours := _hours_in(raw.row(top))) < _HOURS_A_DAY:
            continue
        block = np.stack([raw.columns[number][top + 1 :] for number in hours], axis=1)
        titled = [cell for index in range(top) for cell in raw.row(index) if _is_date(cell)]
        side = next((number for number, cell in enumerate(raw.row(top + 1)) if _is_date(cell)), None)
        if side is not None:
            days = top + 1 + np.flatnonzero(where_shape(raw.columns[side][top + 1 :], is_timestamp))
            dates = np.append(raw.columns[side][top] or "date", raw.columns[side][days])
            return _stacked(raw, top, days, dates, hours, {"value": block[days - top - 1].ravel()})
        named = {name: cells for name, cells in zip(raw.columns[0][top + 1 :], block, strict=True) if name}
        if titled and named and 0 not in hours:
            return _stacked(raw, top, np.array([top + 1]), np.array(["date", titled[-1]], TEXT), hours, named)
    return None


def _hours_in(header: list[str]) -> dict[int, str]:
    clocks = {number: cell for number, cell in enumerate(header) if is_clock(cell)}
    matches = {number: match for number, cell in enumerate(header) if (match := _NUMBERED.fullmatch(folded(cell)))}
    counts = [4 * int(match[1]) + int(match[2]) - 4 if match[2] else int(match[1]) for match in matches.values()]
    counts_up = bool(counts) and counts[0] <= 1 and set(np.diff(counts).tolist()) <= {0, 1}
    is_day = counts_up and (counts[-1] <= 25 or 46 <= counts[-1] <= 50 or 92 <= counts[-1] <= 100)
    return clocks or (dict(zip(matches, map(str, counts), strict=True)) if is_day else {})


def _stacked(
    raw: RawTable, top: int, days: Ints, dates: Cells, hours: dict[int, str], values: dict[str, Cells]
) -> RawTable:
    """Build a table with a row for each hour of each day. The first item of `dates` is their column's name."""
    filled = np.any([cells != "" for cells in values.values()], axis=0)
    body = [np.repeat(dates[1:], len(hours)), np.tile(np.array([*hours.values()], TEXT), len(days)), *values.values()]
    titles = [" ".join(raw.row(index)).strip() for index in range(top)]
    hour = "hour ending" if next(iter(hours.values())) == "1" else "hour"
    heads = [[*titles, dates[0]], *([""] * top + [name] for name in (hour, *values))]
    columns = [np.concatenate([np.array(head, TEXT), cells[filled]]) for head, cells in zip(heads, body, strict=True)]
    lines = np.concatenate([raw.lines[: top + 1], np.repeat(raw.lines[days], len(hours))[filled]])
    return replace(raw, columns=columns, lines=lines)
