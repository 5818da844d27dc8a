"""Find the columns that give the time of each row, and combine them."""

import re
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from adapters.errors import InputError
from adapters.files.options import ReadOptions, ask_for
from adapters.files.tables.cells import Ints, factorise
from adapters.files.tables.table import Column, Table
from adapters.files.times.dates import NO_DAY, calendar_days
from adapters.files.times.spellings import ABBREVIATION_HOURS, is_clock, is_timestamp, numeric_style, spellings_of
from adapters.files.times.timestamps import NO_OFFSET, Timestamps, past_midnight, read_timestamps, without_offset
from adapters.files.times.zones import ZONE_WORDS, zone_in
from adapters.files.values.numbers import is_number, read_numbers
from adapters.files.words import TIME_WORDS, folded, quoted, says
from schedules.time.series import DAY_S, HOUR_S

_SHORT_ROWS = 3000
_END = r"\b(end|ending|ends|until|till|to|stop|bis|ende|tot|eind\w*|fin|jusqu\w*|au|hasta)\b|end(time|date|zeit|datum)"
_START = r"\b(start\w*|begin\w*|from|van|von|debut)\b"
_NOT_THE_INTERVAL = r"creat|updat|modif|issue|publish|export|retriev|download|intraday|\b(run|init)\b"
_HOUR = r"^(delivery |settlement )?(hh?|hr|he|hour|uur|stunde|heure|hora|ora|period\w*|ptu|isp|kwartier|quarter)\b"
_CALENDAR = (r"^(year|yr|yyyy|jaar|jahr|annee)$", r"^(month|mo|mm?|maand|monat|mois)$", r"^(day|dy|dd?|dag|tag|jour)$")
_REPEAT_MARKS = "abxABX* "  # on the number of the hour that occurs twice, as in 3A and 3B
_MINUTE = r"^(minute|min|minuut)s?$"
_ABOUT_TIME = "|".join((ZONE_WORDS, _MINUTE, *_CALENDAR))


@dataclass(frozen=True)
class Times:
    """The time of each row as the table gives it, before any zone is applied."""

    stamps: Timestamps
    ends: Timestamps | None
    """The ends, if the file gives both sides of each interval. `stamps` are then the starts."""
    stamp: str | None
    """Whether `stamps` are the "start" or the "end" of their intervals, if that is known."""
    header: str
    """What the file states about the columns of time."""
    meaning: str
    """The same, or what is usual for the publisher."""
    midnight_s: Ints | None = None
    """Each row's midnight, where the rows of a day are numbered from 1."""
    has_local_copy: bool = False
    """Whether another column repeats these times with no zone, as HourDK does beside HourUTC."""

    @property
    def is_stamp_stated(self) -> bool:
        """Whether the file's own header calls the times starts or ends."""
        return self.stamp is not None and says(_END if self.stamp == "end" else _START, self.header)

    def only(self, rows: Ints) -> "Times":
        """The times of some of the rows."""
        midnight_s = None if self.midnight_s is None else self.midnight_s[rows]
        return replace(self, stamps=self.stamps[rows], ends=self.ends and self.ends[rows], midnight_s=midnight_s)


def time_columns(table: Table) -> frozenset[int]:
    """The numbers of all columns about time, used or not, which cannot be values or labels."""
    groups = (column for group in _groups(table) for column in group)
    others = (column for column in table.columns if _is_clock(column) or says(_ABOUT_TIME, column.meaning))
    return frozenset(column.number for column in (*groups, *others))


def read_times(table: Table, options: ReadOptions) -> Times:
    """Choose the columns that give each row's interval, and read them."""
    groups = _groups(table)
    if not groups:
        raise table.error("no column holds a date on every row")
    groups = [group for group in groups if not says(_NOT_THE_INTERVAL, _meaning(group))] or groups
    starts = [group for group in groups if not _is_end(group)]
    chosen = max(starts or groups, key=_rank)
    ends = [
        group for group in groups if _is_end(group) and zone_in(_meaning(group)) in (zone_in(_meaning(chosen)), None)
    ]
    if starts and ends and not options.date_order:
        options = options.model_copy(update={"date_order": _order_by_ends(table, chosen[0], ends[0][0])})
    has_local_copy = any(group is not chosen and _rank(group) == (True, False) for group in starts or groups)
    times = replace(_read_group(table, chosen, options), has_local_copy=has_local_copy)
    if not starts:
        return replace(times, stamp="end") if times.midnight_s is None and times.ends is None else times
    if ends and times.ends is None and all((column.cells != "").all() for column in ends[0]):
        end = _read_group(table, ends[0], options).stamps
        return replace(times, ends=past_midnight(times.stamps, end) if len(ends[0]) > 1 else end, stamp="start")
    return times


def _meaning(group: list[Column]) -> str:
    return " ".join(column.meaning for column in group)


def _is_end(group: list[Column]) -> bool:
    return says(_END, _meaning(group)) and not says(_START, group[-1].meaning)


def _rank(group: list[Column]) -> tuple[bool, bool]:
    """Whether the columns have a time of day, and whether they state a zone. Higher is preferred."""
    sample = group[-1].sample
    fields = {name for cell in sample for spelling in spellings_of(cell) for name in spelling.words}
    is_unix = numeric_style(sample[0]) == "unix"
    varies = len(set(sample)) > 1 and (len(group) > 1 or not _is_date_only(group[0]))
    return varies, is_unix or bool(fields & {"zone", "sign"}) or zone_in(_meaning(group)) is not None


def _groups(table: Table) -> list[list[Column]]:
    """Each set of columns that makes a time: one alone, a date with a time of day, or year, month, day and hour."""
    filled = [column for column in table.columns if column.sample]
    dated = [column for column in filled if _is_dated(column)]
    dates = [column for column in dated if _is_date_only(column)]
    clocks = [column for column in filled if _is_clock(column) and column not in dated]
    calendar = [column for pattern in _CALENDAR for column in _named(filled, pattern)[:1]]
    groups = [[column] for column in dated if not clocks or column not in dates]
    if dates:
        nearest = [min(dates, key=lambda date: abs(clock.number - 0.5 - date.number)) for clock in clocks]
        paired = dates if len(dates) == len(clocks) else nearest
        return groups + [[date, clock] for date, clock in zip(paired, clocks, strict=False)]
    return [*groups, calendar + clocks[:1]] if len(calendar) == 3 and not groups else groups


def _named(columns: list[Column], pattern: str) -> list[Column]:
    return [column for column in columns if says(pattern, column.meaning)]


def _is_dated(column: Column) -> bool:
    if 2 * sum(map(is_timestamp, column.sample)) > len(column.sample):
        return True
    styles = {numeric_style(cell) for cell in column.sample}
    is_named = says(TIME_WORDS, column.meaning) and not says(r"wh\b|\bk?w\b", column.meaning)
    return (is_named and not styles & {None, "year"}) or (column.number == 1 and styles in ({"compact"}, {"unix"}))


def _is_date_only(column: Column) -> bool:
    if numeric_style(column.sample[0]):
        return all(re.fullmatch(r"(\d{5}|\d{8})([.,]0+)?", cell) for cell in column.sample)
    hours = (
        cell[slice(*spelling.spans.get(field, (0, 0)))] + "".join(spelling.words.keys() & {"zone", "sign"})
        for cell in column.sample
        for spelling in spellings_of(cell)
        for field in ("hour", "minute")
    )
    return not any(digits.strip("0") for digits in hours)


def _is_clock(column: Column) -> bool:
    if column.sample and 2 * sum(map(is_clock, column.sample)) > len(column.sample):
        return True
    counts = all(re.fullmatch(rf"\d{{1,3}}([.,]0)?[{_REPEAT_MARKS}]*", cell) for cell in column.sample)
    return bool(column.sample) and counts and says(_HOUR + "|^(time|tijd|zeit)$", column.meaning)


def _read_group(table: Table, group: list[Column], options: ReadOptions) -> Times:
    if len(group) >= 3:
        days = calendar_days(*(_whole_numbers(table, column) for column in group[:3]))
        if len(wrong := np.flatnonzero(days == NO_DAY)):
            raise table.error("this date does not exist", wrong[0])
        stamps, ends = without_offset(days * DAY_S), None
    else:
        stamps, ends = read_timestamps(table, group[0], options.date_order)
    stamp = "start" if ends or says(_START, _meaning(group)) else None
    times = Times(stamps, ends, stamp, " ".join(column.header for column in group), _meaning(group))
    if len(group) in (2, 4):
        times = _with_time_of_day(table, times, group[-1], options)
    return _with_zone_column(table, times)


def _order_by_ends(table: Table, start: Column, end: Column) -> str | None:
    """The only order of day and month in which each row ends within a day of its start. For short files only."""
    if len(table.lines) > _SHORT_ROWS:
        return None
    fitting = []
    for order in ("day-first", "month-first"):
        with suppress(InputError):
            starts, ends = (read_timestamps(table, column, order)[0].wall_s for column in (start, end))
            fitting += [order] * bool((abs(ends - starts) <= DAY_S).all())
    return fitting[0] if len(fitting) == 1 else None


def _whole_numbers(table: Table, column: Column) -> Ints:
    numbers = read_numbers(table, column, None)
    if len(wrong := np.flatnonzero(~((numbers >= 0) & (numbers < 10_000)))):
        raise table.error(f"{quoted(column.cells[wrong[0]])} in {quoted(column.name)} is not part of a time", wrong[0])
    return numbers.astype(np.int64)


def _with_time_of_day(table: Table, times: Times, column: Column, options: ReadOptions) -> Times:
    midnight_s = times.stamps.wall_s // DAY_S * DAY_S
    if is_number(column.sample[0].rstrip(_REPEAT_MARKS)):
        unmarked = replace(column, cells=np.strings.rstrip(column.cells, _REPEAT_MARKS))
        return _with_numbered_steps(table, times, unmarked, options)
    clock, end = read_timestamps(table, column, None)
    stamps = Timestamps(midnight_s + clock.wall_s, clock.offset_s)
    if end:
        return replace(times, stamps=stamps, ends=Timestamps(midnight_s + end.wall_s, end.offset_s), stamp="start")
    to_midnight = (clock.wall_s == DAY_S).any() and not (clock.wall_s == 0).any()
    return replace(times, stamps=stamps, stamp=times.stamp or ("end" if to_midnight else None))


def _with_numbered_steps(table: Table, times: Times, column: Column, options: ReadOptions) -> Times:
    """Add a column of numbers to the dates. Hours 0 to 23 are starts; 1 to 24, or 1 to 96, number a day's steps."""
    numbers = _whole_numbers(table, column)
    low, high = int(numbers.min()), int(numbers.max())
    minutes = _named(table.columns, _MINUTE)
    step_s = HOUR_S if high <= 25 else HOUR_S // 2 if 46 <= high <= 50 else HOUR_S // 4 if 92 <= high <= 100 else 0
    is_hours = step_s == HOUR_S and not says("period|ptu|isp|kwartier|quarter", column.meaning)
    if not is_hours and (not step_s or high + 1 - low < DAY_S // step_s - 4):
        raise table.error(f"{quoted(column.name)} runs from {low} to {high}, which gives no length of a step")
    from_one = low > 0 and not minutes and (high >= 24 or says(_END + "|^he$", column.meaning))
    if not (from_one or low == 0 or minutes or times.stamp or options.stamp):
        raise table.error(f"hour {low} can start or end at {low}:00; say which with {ask_for('stamp')}: start or end")
    wall_s = times.stamps.wall_s + (numbers - from_one) * step_s
    if from_one:
        table.note(f"Number 1 in {quoted(column.name)} is the step that starts at midnight.")
        return replace(times, stamps=without_offset(wall_s), stamp="start", midnight_s=times.stamps.wall_s)
    for minute in minutes[:1]:
        wall_s += 60 * _whole_numbers(table, minute)
    return replace(times, stamps=without_offset(wall_s))


def _with_zone_column(table: Table, times: Times) -> Times:
    """Apply a column that gives the zone of each row, such as CET or CEST, or one zone for all rows."""
    for column in _named(table.columns, ZONE_WORDS)[:1]:
        names, numbers = factorise(column.cells)
        if all(folded(name) in ABBREVIATION_HOURS for name in names) and len(names) > 1:
            offset_s = HOUR_S * np.array([ABBREVIATION_HOURS[folded(name)] for name in names])[numbers]
            own = times.stamps.offset_s
            return replace(times, stamps=Timestamps(times.stamps.wall_s, np.where(own == NO_OFFSET, offset_s, own)))
        if len(names) == 1:
            return replace(times, header=f"{times.header} {names[0]}")
    return times


def has_time_of_day(table: Table) -> bool:
    """Whether the rows are finer than whole days."""
    return any(_rank(group)[0] for group in _groups(table))
