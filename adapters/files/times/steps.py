"""Work out where each row's interval starts and how long it lasts, and tell gaps from longer steps."""

from dataclasses import replace

import numpy as np

from adapters.files.options import POWERS, Kind, ask_for
from adapters.files.samples import Samples
from adapters.files.tables.cells import Ints
from adapters.files.tables.table import Column, Table, on_lines
from adapters.files.times.time_columns import Times
from adapters.files.times.timestamps import NO_OFFSET
from adapters.files.words import says
from schedules.time.series import DAY_S, HOUR_S

_USUAL_STEPS_S = np.array([10, 30, 60, 120, 300, 600, 900, 1200, 1800, HOUR_S])
_JITTER = 0.1
_MIN_RUN_OF_FINEST_STEP = 3
_MIN_RUN_OF_LONGER_STEP = 12


def choose_stamp(
    table: Table, times: Times, column: Column, kind: Kind, given: str | None, by_readings: str | None
) -> tuple[str, str]:
    """Whether a row's time is the "start" or the "end" of its interval, and a note for the user, which may be empty.

    `given` is the user's option, and `by_readings` is what the meter readings beside the values show.
    """
    if times.ends is not None or times.midnight_s is not None:
        return "start", "The file gives each interval itself, so stamp = end is not used." if given == "end" else ""
    if given:
        return given, ""
    if times.is_stamp_stated and times.stamp == "start":
        return "start", ""
    if times.is_stamp_stated or says("preceding", column.header):
        return "end", "Each time is the end of its interval, as the file's header implies."
    if by_readings:
        return by_readings, f"Each time is the {by_readings} of its interval, as the meter readings beside it show."
    if times.stamp == "end" or (times.stamp is None and says("preceding", column.meaning)):
        reason = table.as_usual if table.publisher else "as each day runs to 24:00"
        return "end", f"Each time is taken as the end of its interval, {reason}."
    wall_s, offset_s = times.stamps.wall_s, times.stamps.offset_s
    step_s = int(np.median(abs(np.diff(wall_s)))) if len(wall_s) > 2 else 0
    if times.stamp or not step_s or wall_s.max() % DAY_S or wall_s.min() % DAY_S != step_s:
        return "start", ""
    # Hours from 01:00 to midnight can also be the starts of whole UTC days, written in Central European Time.
    may_be_utc_days = offset_s[wall_s.argmin()] == step_s and kind not in POWERS
    if step_s < HOUR_S or ((offset_s != NO_OFFSET).all() and not may_be_utc_days):
        return "end", "Each time is taken as the end of its interval: they run from just after midnight to midnight."
    return "start", f"Each time is taken as a start, though the last is midnight; {ask_for('stamp')} changes that."


def with_closing_midnights(table: Table, times: Times) -> Times:
    """Read 00:00 as 24:00 where it follows the last step of its own date."""
    if times.ends is not None or len(times.stamps.wall_s) < 3:
        return times
    wall_s = times.stamps.wall_s
    midnights = wall_s % DAY_S == 0
    closing = np.zeros(len(wall_s), bool)
    for direction in (1, -1):
        in_order_s = wall_s[::direction]
        rows = np.flatnonzero(midnights[::direction][2:]) + 2
        before_s, step_s = in_order_s[rows - 1], in_order_s[rows - 1] - in_order_s[rows - 2]
        starts_over = np.append(in_order_s, in_order_s.max() + 1)[rows + 1] <= before_s  # as a second series does
        fits = (step_s > 0) & (step_s <= HOUR_S) & (before_s + step_s == in_order_s[rows] + DAY_S)
        closing[::direction][rows[fits & ~starts_over]] = True
    if not closing.any():
        return times
    table.note(f"00:00 is read as 24:00 on {on_lines(table.lines[closing])}, as it follows the last step of its date.")
    stamp = times.stamp or ("end" if (closing == midnights).all() else None)
    return replace(times, stamps=replace(times.stamps, wall_s=wall_s + DAY_S * closing), stamp=stamp)


def rounded_to_step(samples: Samples, notes: list[str]) -> Samples:
    """Round the times of a logger that writes a few seconds early or late."""
    distances_s = np.diff(samples.instants)
    if not len(distances_s):
        return samples
    typical_s = np.median(distances_s)
    step_s = int(_USUAL_STEPS_S[np.argmin(abs(_USUAL_STEPS_S - typical_s))])
    rounded = (samples.instants + step_s // 2) // step_s * step_s
    error_s = int(abs(rounded - samples.instants).max())
    if not 0 < error_s <= min(_JITTER * step_s, 60) or abs(typical_s - step_s) > _JITTER * step_s:
        return samples
    notes.append(f"Times are rounded to steps of {step_s / 60:g} minutes, by {error_s} seconds at most.")
    return replace(samples, instants=rounded)


def with_durations(samples: Samples, are_ends: bool, notes: list[str]) -> Samples:
    """Give each of the rows, which are in order, its start and its duration."""
    if samples.durations_s.any():
        return _with_stated_durations(samples, notes)
    if len(samples.instants) < 2:
        raise samples.error("one row alone does not show how long a step is", 0)
    if are_ends:  # with time running backwards, an end is a start
        durations_s = _durations_s(replace(samples, instants=-samples.instants)[::-1])[::-1]
        return replace(samples, instants=samples.instants - durations_s, durations_s=durations_s)
    return replace(samples, durations_s=_durations_s(samples))


def with_hourly_prices_held(samples: Samples, notes: list[str]) -> Samples:
    """Make prices last an hour where they fill only every fourth row of a table of quarter-hours."""
    filled = np.flatnonzero(~np.isnan(samples.values))
    if len(filled) == len(samples.values) or len(filled) < _MIN_RUN_OF_LONGER_STEP:
        return samples
    distances_s = np.diff(samples.instants[filled])
    hourly = (distances_s == HOUR_S) & (samples.instants[filled[:-1]] % HOUR_S == 0) & (np.diff(filled) > 1)
    hourly &= _run_lengths(hourly.astype(np.int64)) >= _MIN_RUN_OF_LONGER_STEP - 1
    if not hourly.any():
        return samples
    durations_s = samples.durations_s.copy()
    durations_s[filled[np.append(hourly, hourly[-1])]] = HOUR_S
    notes.append("Prices that stand on the whole hour only, with empty rows between them, hold for the hour.")
    return replace(samples, durations_s=durations_s)


def _with_stated_durations(samples: Samples, notes: list[str]) -> Samples:
    """Check the lengths that the file gives. A row with an impossible end takes the length of the row it adjoins."""
    stated_s = samples.durations_s
    durations_s = stated_s + (stated_s % 60 == 59) + 60 * (stated_s % 300 == 240)  # 00:00 - 00:14 includes its end
    is_odd = (durations_s <= 0) | (durations_s > DAY_S + HOUR_S)
    for row in np.flatnonzero(is_odd).tolist():
        neighbour = row - 1 if row else min(1, len(is_odd) - 1)
        if is_odd[neighbour] or abs(samples.instants[row] - samples.instants[neighbour]) != durations_s[neighbour]:
            raise samples.error("the interval must end after it starts, and last a day at most", row)
        durations_s[row] = durations_s[neighbour]
    if is_odd.any():
        notes.append(f"The end on {on_lines(samples.lines[is_odd])} is impossible, so the row lasts one step.")
    return replace(samples, durations_s=durations_s)


def _run_lengths(numbers: Ints) -> Ints:
    """For each number, the length of the run of equal numbers that it is part of."""
    lengths = np.diff(np.flatnonzero(np.diff(numbers, prepend=-1, append=-1)))
    return np.repeat(lengths, lengths)


def _durations_s(samples: Samples) -> Ints:
    """Each row's length. A longer distance to the next row is a gap, unless it recurs often enough to be a step."""
    distances_s = np.diff(samples.instants)
    if distances_s.min() >= DAY_S - HOUR_S:
        if distances_s.min() > DAY_S + HOUR_S:  # a local day has 23, 24 or 25 hours
            raise samples.error("the rows are more than a day apart; a step can be a day at most", 1)
        return np.append(np.where(distances_s <= DAY_S + HOUR_S, distances_s, DAY_S), DAY_S)
    runs = _run_lengths(distances_s)
    sizes_s, counts = np.unique(distances_s, return_counts=True)
    finest_s = int(distances_s[runs >= _MIN_RUN_OF_FINEST_STEP].min(initial=sizes_s[np.argmax(counts)]))
    if len(wrong := np.flatnonzero(distances_s % finest_s)):
        if counts.max() >= _MIN_RUN_OF_FINEST_STEP or (sizes_s % sizes_s[0]).any():
            message = f"this time is off the step of {finest_s / 60:g} minutes that the other rows keep"
            raise samples.error(message, wrong[0] + 1)
        finest_s = int(sizes_s[0])
    at_an_edge = np.zeros(len(runs), bool)
    at_an_edge[: runs[0]] = at_an_edge[-runs[-1] :] = True
    long_enough = runs >= np.where(at_an_edge, _MIN_RUN_OF_FINEST_STEP, _MIN_RUN_OF_LONGER_STEP)
    settled = np.flatnonzero((distances_s == finest_s) | (long_enough & (distances_s <= HOUR_S)))
    steps_s = distances_s[settled[np.maximum(np.searchsorted(settled, np.arange(len(runs)), "right") - 1, 0)]]
    durations_s = np.minimum(steps_s, distances_s)
    return np.append(durations_s, durations_s[-1])
