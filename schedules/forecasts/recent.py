"""The last weeks of a quantity, and what they suggest for the same time on another day."""

from math import ceil

import numpy as np

from schedules.time.series import Floats, Instant, Series


class Recent:
    """The mean reading in each of the last steps.

    The means are kept in a ring. Each slot knows its step, so a gap or a jump of the clock leaves no stale value.
    """

    def __init__(self, step_s: int, span_s: int) -> None:
        self._step_s = step_s
        self._size = span_s // step_s
        self._step = np.full(self._size, -1)
        self._sum = np.zeros(self._size)
        self._count = np.ones(self._size)

    def add(self, instant: Instant, value: float) -> None:
        """Count a reading towards the mean of its step."""
        step = int(instant // self._step_s)
        slot = step % self._size
        if self._step.item(slot) == step:
            self._sum[slot] += value
            self._count[slot] += 1
        else:
            self._step[slot], self._sum[slot], self._count[slot] = step, value, 1

    def overwrite(self, series: Series) -> None:
        """Take the values of a series on the same steps."""
        known = np.isfinite(series.values).nonzero()[0]
        steps = series.start // self._step_s + known
        slots = steps % self._size
        self._step[slots], self._sum[slots], self._count[slots] = steps, series.values[known], 1

    def window(self, start: int, count: int) -> Floats:
        """The means of `count` steps from `start`, with NaN for a step that had no reading."""
        first = start // self._step_s
        first_slot = first % self._size
        wrapped = max(first_slot + count - self._size, 0)
        step, total, readings = (
            np.concatenate([ring[first_slot : first_slot + count], ring[:wrapped]])
            for ring in (self._step, self._sum, self._count)
        )
        return np.where(step == np.arange(first, first + count), total / readings, np.nan)


def mean_of_earlier_days(values: Floats, steps_per_day: int, days: int) -> Floats:
    """For each step, the mean of what is known at the same time on the days before. NaN where nothing is."""
    # One row for each day, after enough empty rows that the first day has `days` before it and one to subtract.
    known, first = np.isfinite(values), (days + 1) * steps_per_day
    tables = np.zeros((2, days + 1 + ceil(len(values) / steps_per_day), steps_per_day))
    tables.reshape(2, -1)[:, first : first + len(values)] = np.where(known, values, 0.0), known
    running = tables.cumsum(axis=1)
    total, count = running[:, days:-1] - running[:, : -days - 1]
    mean: Floats = total / np.where(count > 0, count, np.nan)
    return mean.ravel()[: len(values)]
