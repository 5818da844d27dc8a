"""Convert local times to UTC, also in the hours that a change of the clock repeats or skips."""

import numpy as np

from adapters.files.samples import Samples
from adapters.files.tables.cells import Ints, Mask
from adapters.files.tables.table import Table, on_lines
from adapters.files.times.row_order import placed_by_order
from adapters.files.times.time_columns import Times
from adapters.files.times.timestamps import NO_OFFSET
from adapters.files.times.zones import Zone
from schedules.time.series import DAY_S, HOUR_S, Floats, iso_utc


def in_utc(table: Table, times: Times, values: Floats, zone: Zone, are_ends: bool) -> Samples:
    """Give each value its instant, and its duration where the file has ends. A time that does not exist is dropped."""
    instants, exists = _by_label(table, times, values, zone, are_ends)
    instants, placed = placed_by_order(times.stamps.wall_s, instants, exists, ~np.isnan(values))
    if placed.any():
        lines = on_lines(table.lines[placed])
        table.note(f"The times on {lines} do not fit the change of the clock, so the rows' order places them.")
    exists |= placed
    if len(dropped := np.flatnonzero(~exists & ~np.isnan(values))):
        table.note(f"Dropped {on_lines(table.lines[dropped])}: that time does not exist, as the clock skips it.")
    if not exists.any():
        raise table.error(f"this time does not exist in {zone.name}", 0)
    sources = np.broadcast_to(np.array(table.source, object), len(values))
    samples = Samples(instants, _durations_s(times, instants, zone, placed), values, table.lines, sources)
    return samples if exists.all() else samples[exists]


def _by_label(table: Table, times: Times, values: Floats, zone: Zone, are_ends: bool) -> tuple[Ints, Mask]:
    """The instant that each row's time stands for, and whether that time exists on the zone's clock."""
    wall_s, offset_s = times.stamps.wall_s, times.stamps.offset_s
    local = offset_s == NO_OFFSET
    if not local.any():
        return wall_s - offset_s, ~local
    early, late = zone.instants(wall_s)
    if times.midnight_s is not None:
        # Numbered steps count the time since midnight, unless the file numbers the short or long day by the clock.
        counted, doubled = zone.instants(times.midnight_s)[0] + wall_s - times.midnight_s, wall_s[early < late]
        if (counted < zone.instants(times.midnight_s + DAY_S)[0]).all() and len(np.unique(doubled)) == len(doubled):
            return counted, local
    if are_ends:  # the last step before a change may have its end on the old clock
        old, new = zone.instants(wall_s - 1)
        early, late = min((early, late), (old + 1, new + 1), key=lambda pair: _clashes(*pair))
    early, late = np.where(local, early, wall_s - offset_s), np.where(local, late, wall_s - offset_s)
    instants = early.copy()
    doubled = np.flatnonzero(early < late)
    for night in np.unique(wall_s[doubled] // DAY_S):
        rows = _in_time_order(table, wall_s, doubled[wall_s[doubled] // DAY_S == night])
        second = _second_occurrence(times, rows, values)
        instants[second] = late[second]
        if len(second):
            table.note(f"The hour that occurs twice on {iso_utc(night * DAY_S)[:10]} is told apart by the rows' order.")
    return instants, early <= late


def _clashes(early: Ints, late: Ints) -> int:
    """How many times do not exist, or repeat outside the hour that occurs twice."""
    ordinary = early[early == late]
    return int((early > late).sum()) + len(ordinary) - len(np.unique(ordinary))


def _in_time_order(table: Table, wall_s: Ints, rows: Ints) -> Ints:
    """The rows of an hour that occurs twice, reversed if the file has the newest first."""
    around = np.diff(wall_s[max(rows[0] - 12, 0) : rows[0] + 1]), np.diff(wall_s[rows[-1] : rows[-1] + 13])
    signs = np.sign(np.concatenate(around))
    if len(np.unique(wall_s[rows])) < len(rows) and abs(signs.sum()) < 0.5 * abs(signs).sum():
        raise table.error("this hour occurs twice, and cannot be placed as the rows are not in order of time", rows[0])
    return rows[::-1] if signs.sum() < 0 else rows


def _second_occurrence(times: Times, rows: Ints, values: Floats) -> Ints:
    """Of the rows in an hour that occurs twice, those of the second time. The two may be interleaved."""
    wall_s = times.stamps.wall_s[rows]
    turned_back: Mask = np.append(False, np.cumsum(np.diff(wall_s) < 0) > 0)
    if (np.diff(wall_s) < 0).sum() == 1 and len(rows) > 2 * HOUR_S:  # several rows a second
        return rows[turned_back]
    second: list[int] = []
    for stamp in np.unique(wall_s):
        same = rows[wall_s == stamp]
        if times.ends is not None:  # a row that ends before it starts contains the change, so it comes first
            same = same[np.argsort(times.ends.wall_s[same] > stamp, kind="stable")]
        if len(same) == 1:
            second.extend(same[turned_back[wall_s == stamp]])
        else:
            differs = ~np.isclose(values[same], values[same[0]], rtol=0, atol=0, equal_nan=True)
            second.extend(same[differs] if differs.any() else same[-1:])
    return np.array(second, np.int64)


def _durations_s(times: Times, starts: Ints, zone: Zone, placed: Mask) -> Ints:
    """The length of each row's interval, or zeros if the file gives no ends. `placed` rows have unreliable labels."""
    if times.ends is None:
        return np.broadcast_to(np.int64(0), len(starts))
    start, end = times.stamps, times.ends
    exact = (start.offset_s != NO_OFFSET) & (end.offset_s != NO_OFFSET)
    durations_s: Ints = end.wall_s - start.wall_s - np.where(exact, end.offset_s - start.offset_s, 0)
    shift_s = zone.offset_s(starts + np.maximum(durations_s, 0)) - zone.offset_s(starts)
    if np.median(durations_s) > 3 * HOUR_S:
        durations_s[~exact] -= shift_s[~exact]
        return durations_s
    # Publishers disagree on how to write the step that holds a change, so it is as long as its neighbours.
    near = placed | (~exact & (zone.offset_s(starts - HOUR_S) != zone.offset_s(starts + 2 * HOUR_S)))
    if near.any() and len(others := np.flatnonzero(~near)):
        durations_s[near] = durations_s[others[np.maximum(np.searchsorted(others, np.flatnonzero(near)) - 1, 0)]]
    return durations_s
