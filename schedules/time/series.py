"""Values at equal steps of time, and how they are moved to other steps."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from math import gcd

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Instant = float
"""Seconds since 1970-01-01T00:00:00Z."""

QUARTER_S = 900
HOUR_S = 3600
DAY_S = 24 * HOUR_S


def iso_utc(instant: Instant) -> str:
    """Spell an instant as 2023-01-01T00:00:00Z, rounded down to the second."""
    return datetime.fromtimestamp(instant // 1, UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


@dataclass(frozen=True, eq=False)
class Series:
    """Value i is the mean over the `step_s` seconds from `start + i * step_s`. NaN is a missing value."""

    start: int
    step_s: int
    values: Floats

    @property
    def end(self) -> int:
        return self.start + len(self.values) * self.step_s

    def at(self, instant: Instant) -> float:
        index = int((instant - self.start) // self.step_s)
        return self.values.item(index) if 0 <= index < len(self.values) else np.nan

    def resampled(self, start: int, step_s: int, count: int) -> Floats:
        """Hold values over shorter steps and average them over longer ones. A step with any part missing is NaN."""
        first, offset_s = divmod(start - self.start, self.step_s)
        if step_s == self.step_s and offset_s == 0 and 0 <= first <= len(self.values) - count:
            return self.values[first : first + count].copy()
        fine_s = gcd(step_s, self.step_s, start - self.start)
        per_step = step_s // fine_s
        index = (start - self.start + fine_s * np.arange(count * per_step)) // self.step_s
        inside = (index >= 0) & (index < len(self.values))
        fine = np.full(len(index), np.nan)
        fine[inside] = self.values[index[inside]]
        return fine if per_step == 1 else fine.reshape(count, per_step).mean(axis=1)

    def gaps(self) -> list[list[int]]:
        """For each run of missing values, the index of its first and the index after its last."""
        edges = np.flatnonzero(np.diff(np.isnan(self.values), prepend=False, append=False))
        runs: list[list[int]] = edges.reshape(-1, 2).tolist()
        return runs

    def trimmed(self) -> "Series":
        """Without the missing values at its start and its end."""
        known = self.start + self.step_s * np.flatnonzero(~np.isnan(self.values))
        return self.between(int(known[0]), int(known[-1]) + self.step_s) if len(known) else self

    def between(self, start: Instant, end: Instant) -> "Series":
        """The steps that overlap the window."""
        first = max(0, int((start - self.start) // self.step_s))
        last = max(first, -int((self.start - end) // self.step_s))
        return Series(self.start + first * self.step_s, self.step_s, self.values[first:last])


NO_VALUES = Series(0, HOUR_S, np.empty(0))


def overlay(parts: Sequence[Series]) -> Series:
    """Join one or more series on the shortest of their steps. Where two hold a value, the later part wins."""
    start = min(part.start for part in parts)
    step_s = gcd(*(part.step_s for part in parts), *(part.start - start for part in parts))
    values = np.full((max(part.end for part in parts) - start) // step_s, np.nan)
    for part in parts:
        held = np.repeat(part.values, part.step_s // step_s)
        first = (part.start - start) // step_s
        np.copyto(values[first : first + len(held)], held, where=~np.isnan(held))
    return Series(start, step_s, values)


@dataclass(frozen=True)
class Weather:
    """Wind speed near the ground and global horizontal irradiance, measured or forecast."""

    wind_m_per_s: Series | None = None
    ghi_w_per_m2: Series | None = None


@dataclass(frozen=True)
class ImbalancePrices:
    """What is paid for taking more than was bid (short), and received for taking less (long).

    A price that is not known is NaN. The two series need not cover the same time.
    """

    short_eur_per_mwh: Series
    long_eur_per_mwh: Series
