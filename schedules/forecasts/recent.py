"""The last weeks of a quantity, and what they suggest for the same time on another day."""

import numpy as np

from schedules.series import Floats, Instant, Series


class Recent:
    """A ring of step means. Each slot knows its step, so a gap or a jump of the clock leaves no stale value."""

    def __init__(self, step_s: int, span_s: int) -> None:
        self._step_s = step_s
        self._size = span_s // step_s
        self._step = np.full(self._size, -1)
        self._sum = np.zeros(self._size)
        self._count = np.ones(self._size)

    def add(self, instant: Instant, value: float) -> None:
        step = int(instant // self._step_s)
        slot = step % self._size
        if self._step[slot] == step:
            self._sum[slot] += value
            self._count[slot] += 1
        else:
            self._step[slot], self._sum[slot], self._count[slot] = step, value, 1

    def overwrite(self, series: Series) -> None:
        """Take the values of a series on the same grid."""
        known = np.isfinite(series.values).nonzero()[0]
        steps = series.start // self._step_s + known
        slots = steps % self._size
        self._step[slots], self._sum[slots], self._count[slots] = steps, series.values[known], 1

    def window(self, start: int, count: int) -> Floats:
        steps = start // self._step_s + np.arange(count)
        slots = steps % self._size
        return np.where(self._step[slots] == steps, self._sum[slots] / self._count[slots], np.nan)


def mean_of_earlier_days(values: Floats, steps_per_day: int, days: int) -> Floats:
    """For each step, the mean of what is known at the same time on the days before. NaN where nothing is."""
    table = np.full((days + -(-len(values) // steps_per_day), steps_per_day), np.nan)
    table[days:].flat[: len(values)] = values
    known = np.isfinite(table)
    sums, counts = (
        np.vstack([np.zeros(steps_per_day), part.cumsum(axis=0)]) for part in (np.where(known, table, 0.0), known)
    )
    total, count = sums[days:-1] - sums[: -days - 1], counts[days:-1] - counts[: -days - 1]
    mean: Floats = np.divide(total, count, out=np.full(total.shape, np.nan), where=count > 0)
    return mean.ravel()[: len(values)]
