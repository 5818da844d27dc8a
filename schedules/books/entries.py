"""What is booked for one partition in one step, singly and as columns."""

from dataclasses import dataclass, fields
from math import isnan, nan
from operator import attrgetter

import numpy as np

from schedules.time.series import HOUR_S, Floats, Instant


@dataclass(slots=True)
class Entry:
    """Entries for the same step add up, so a step can be booked a tick at a time. The latest SoC stands."""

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

    def add(self, later: "Entry") -> None:
        if not isnan(later.soc_kwh):
            self.soc_kwh = later.soc_kwh
        for name in SUMMED:
            setattr(self, name, getattr(self, name) + getattr(later, name))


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

    def __len__(self) -> int:
        return len(self.soc_kwh)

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
