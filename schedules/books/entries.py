"""What is booked for one partition in one step, singly and as columns."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from math import isnan, nan
from operator import attrgetter

import numpy as np
from numpy.typing import NDArray

from schedules.time.series import HOUR_S, Floats, Instant


@dataclass(slots=True)
class Entry:
    """One partition's energy and time in one step. Entries for the same step add up, and the latest SoC counts."""

    start: int
    soc_kwh: float = nan
    charge_kwh: float = 0.0
    discharge_kwh: float = 0.0
    planned_kwh: float = 0.0
    demand_kwh: float = 0.0
    generation_kwh: float = 0.0
    metered_s: float = 0.0
    available_s: float = 0.0
    covered_kwh: float = 0.0
    """The part of a pooled community's charge and discharge that the market took, as the cells could not."""
    estimated_s: float = 0.0
    """The time whose energy was estimated from the SoC, as its power was not measured."""
    fcr_held_kwh: float = 0.0
    """The FCR power that was held, times the hours for which it was."""
    fcr_response_kwh: float = 0.0
    """The part of the net energy that answered the frequency."""

    def add(self, later: "Entry") -> None:
        if not isnan(later.soc_kwh):
            self.soc_kwh = later.soc_kwh
        for name in SUMMED:
            if amount := getattr(later, name):
                setattr(self, name, getattr(self, name) + amount)


COLUMNS = tuple(field.name for field in fields(Entry))
SUMMED = COLUMNS[2:]
row_of = attrgetter(*COLUMNS)
Entries = dict[tuple[str, int], Entry]
"""By partition and step."""


@dataclass(frozen=True)
class Transfer:
    """Stored energy that moved between a community and the operator with no power flowing. Positive is a gain."""

    time: Instant
    community: str
    energy_kwh: float
    reason: str


@dataclass(frozen=True)
class Estimate:
    """The battery's mean power over a time in which it was not truly measured, worked out from its SoC."""

    since: Instant
    until: Instant
    power_kw: float
    in_place_of_kw: float | None = None
    """The stale power that was booked for that time, if any was."""


@dataclass(frozen=True, eq=False)
class Books:
    """One partition's consecutive steps. A step with no entry holds zeros, and NaN for its SoC."""

    start: int
    step_s: int
    soc_kwh: Floats
    charge_kwh: Floats
    discharge_kwh: Floats
    planned_kwh: Floats
    demand_kwh: Floats
    generation_kwh: Floats
    metered_s: Floats
    available_s: Floats
    covered_kwh: Floats
    estimated_s: Floats
    fcr_held_kwh: Floats
    fcr_response_kwh: Floats

    @classmethod
    def from_rows(cls, start: int, end: int, step_s: int, rows: Floats) -> "Books":
        """The rows hold `COLUMNS`, in the order that they were booked."""
        count = -((start - end) // step_s)
        rows = rows.reshape(-1, len(COLUMNS))
        rows = rows[(rows[:, 0] >= start) & (rows[:, 0] < end)]
        steps = ((rows[:, 0] - start) // step_s).astype(np.intp)
        soc_kwh, measured = np.full(count, np.nan), ~np.isnan(rows[:, 1])
        soc_kwh[steps[measured]] = rows[measured, 1]
        sums = (np.bincount(steps, column, count).astype(np.float64) for column in rows.T[2:])
        return cls(start, step_s, soc_kwh, *sums)

    @classmethod
    def of_energy(cls, start: int, step_s: int, net_kwh: Floats) -> "Books":
        """Books that hold nothing but each step's energy, positive when charging."""
        empty = cls.from_rows(start, start + len(net_kwh) * step_s, step_s, np.empty(0))
        return replace(empty, charge_kwh=net_kwh.clip(min=0), discharge_kwh=-net_kwh.clip(max=0))

    def __len__(self) -> int:
        return len(self.soc_kwh)

    @property
    def step_starts(self) -> NDArray[np.int64]:
        return self.start + self.step_s * np.arange(len(self))

    def steps_between(self, start: Instant, end: Instant) -> slice:
        """The steps that start between two instants. A step belongs to the period that it starts in."""
        first, last = np.searchsorted(self.step_starts, (start, end))
        return slice(int(first), int(last))

    def seconds_between(self, since: Instant, until: Instant) -> Floats:
        """How many seconds of each step lie between two instants."""
        starts = self.step_starts
        seconds: Floats = np.maximum(np.minimum(starts + self.step_s, until) - np.maximum(starts, since), 0.0)
        return seconds

    def sums_between(self, columns: Mapping[str, Floats], start: Instant, end: Instant) -> dict[str, float]:
        """Add up columns that have a value for each step, over the steps that start between two instants."""
        steps = self.steps_between(start, end)
        return {name: float(column[steps].sum()) for name, column in columns.items()}

    def between(self, start: Instant, end: Instant) -> "Books":
        steps = self.steps_between(start, end)
        columns = (getattr(self, name)[steps] for name in COLUMNS[1:])
        return Books(self.start + steps.start * self.step_s, self.step_s, *columns)

    def in_steps_of(self, step_s: int) -> "Books":
        """These books on steps that are at least as long."""
        if step_s == self.step_s:
            return self
        rows = np.column_stack([self.step_starts, *(getattr(self, name) for name in COLUMNS[1:])])
        return Books.from_rows(self.start, self.start + len(self) * self.step_s, step_s, rows)

    @property
    def net_kwh(self) -> Floats:
        return self.charge_kwh - self.discharge_kwh

    @property
    def power_kw(self) -> Floats:
        return self.net_kwh * (HOUR_S / self.step_s)

    def metered_kw(self, energy_kwh: Floats) -> Floats:
        """The mean power while the meter was read; NaN where it never was."""
        unread = np.full(len(self), np.nan)
        power_kw: Floats = np.divide(energy_kwh * HOUR_S, self.metered_s, out=unread, where=self.metered_s > 0)
        return power_kw
