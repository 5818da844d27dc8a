"""What a planner is told of a community's coming steps."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from schedules.series import Floats, Instant, Series

_EDGE = 0.004  # shares nearer to 0 or 1 than this say nothing more about the weather


def to_logit(generation_kw: Floats, ceiling_kw: Floats) -> Floats:
    """The scale on which errors are about normal. For a sigmoid turbine it is linear in wind speed."""
    share = np.clip(generation_kw / np.maximum(ceiling_kw, 1e-9), _EDGE, 1 - _EDGE)
    return np.log(share / (1 - share))


def from_logit(logit: Floats, ceiling_kw: Floats) -> Floats:
    generation_kw: Floats = ceiling_kw / (1 + np.exp(-logit))
    return generation_kw


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """logit(generation / ceiling) = centre + spread · z, where the error z is a standard normal AR(1) process."""

    ceiling_kw: Floats
    centre: Floats
    spread: Floats
    persistence: Floats
    """The correlation of each step's z with the one before."""


@dataclass(frozen=True, eq=False)
class Forecast:
    start: int
    demand_kw: Floats
    generation_kw: Floats
    uncertainty: Uncertainty | None = None


class Forecaster(Protocol):
    def observe(self, now: Instant, demand_kw: float, generation_kw: float) -> None:
        """Take in a meter reading."""

    def forecast(self, now: Instant, start: int, count: int) -> Forecast | None:
        """Up to `count` steps from `start` as seen now, or None where there is nothing to go on."""


@dataclass(frozen=True)
class PerfectForesight:
    """The true demand and generation, as far as they go. Both are on the site's grid."""

    demand_kw: Series
    generation_kw: Series

    def observe(self, now: Instant, demand_kw: float, generation_kw: float) -> None:
        """It knew that already."""

    def forecast(self, now: Instant, start: int, count: int) -> Forecast | None:
        end = start + count * self.demand_kw.step_s
        demand_kw = self.demand_kw.between(start, end).values
        return Forecast(start, demand_kw, self.generation_kw.between(start, end).values) if len(demand_kw) else None
