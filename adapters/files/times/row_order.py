"""Place the rows around a change of the clock by their order, where their labels do not fit."""

from collections.abc import Iterator

import numpy as np

from adapters.files.tables.cells import Ints, Mask
from schedules.time.series import DAY_S, HOUR_S

_WINDOW_S = 4 * HOUR_S


def placed_by_order(wall_s: Ints, instants: Ints, exists: Mask, filled: Mask) -> tuple[Ints, Mask]:
    """The corrected instants, and which rows were placed by their order.

    `instants` are what the labels give, and `exists` is false for a label that the clock skips. If the labels around
    a change leave a hole or a clash, but there is exactly one row for each step, each row gets its step.
    """
    offset_changes = (np.diff(wall_s - instants) != 0) & (abs(np.diff(instants)) <= _WINDOW_S)
    changes = np.flatnonzero(offset_changes)
    corrected, placed = instants.copy(), np.zeros(len(instants), bool)
    for change in changes[np.unique(wall_s[changes] // DAY_S, return_index=True)[1]].tolist():
        for rows in _windows(wall_s, instants, filled, change):
            steps = _one_step_each(wall_s[rows], instants[rows])
            if steps is None or not exists[rows[[0, -1]]].all():
                continue
            if not (exists[rows].all() and np.array_equal(np.sort(instants[rows]), steps)):
                corrected[rows], placed[rows] = steps, (steps != instants[rows]) | ~exists[rows]
            break
    return corrected, placed


def _windows(wall_s: Ints, instants: Ints, filled: Mask, change: int) -> Iterator[Ints]:
    """Runs of rows around the row `change`, oldest first: a few hours, those of them with values, and the whole day."""
    hours = _adjacent(abs(instants - instants[change]) <= _WINDOW_S, instants)
    yield hours
    yield hours[filled[hours]]
    # Some files count on from midnight, so that a short day ends at 22:00 and a long one at 24:00.
    midnight_s = wall_s[change] // DAY_S * DAY_S
    day = _adjacent((wall_s >= midnight_s) & (wall_s <= midnight_s + DAY_S), instants)
    if len(np.unique(np.diff(wall_s[day[:-1]]))) == 1:
        yield day


def _adjacent(chosen: Mask, instants: Ints) -> Ints:
    """The chosen rows, oldest first. Empty if other rows stand between them."""
    rows = np.flatnonzero(chosen)
    if (np.diff(rows) != 1).any():
        return rows[:0]
    return rows if instants[rows[0]] <= instants[rows[-1]] else rows[::-1]


def _one_step_each(wall_s: Ints, instants: Ints) -> Ints | None:
    """Even steps from the first row to the last, if the rows fill them and none moves by over an hour."""
    distances_s = np.diff(wall_s)
    if len(wall_s) < 3 or (distances_s == 0).sum() > 1:  # rows that are sorted by label have lost their order
        return None
    step_s = int(np.sort(abs(distances_s))[(len(distances_s) - 1) // 2])
    steps: Ints = instants[0] + step_s * np.arange(len(instants))
    fits = 0 < step_s <= HOUR_S and steps[-1] == instants[-1] and abs(steps - instants).max() <= HOUR_S
    return steps if fits else None
