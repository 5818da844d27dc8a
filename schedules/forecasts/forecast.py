"""What a planner is told of a community's coming steps."""

from dataclasses import dataclass
from math import log
from typing import Protocol

import numpy as np

from schedules.time.series import Floats, Instant, Series

_EDGE = 0.004  # shares nearer to 0 or 1 than this say nothing more about the weather
_LEAST_KW = 1e-9


def to_logit(generation_kw: Floats, ceiling_kw: Floats) -> Floats:
    """Put generation on the scale where forecast errors are about normal: the logit of its share of the ceiling.

    For a turbine with a sigmoid power curve, this scale is linear in wind speed.
    """
    share: Floats = (generation_kw / np.maximum(ceiling_kw, _LEAST_KW)).clip(_EDGE, 1 - _EDGE)
    return np.log(share / (1 - share))


def from_logit(logit: Floats, ceiling_kw: Floats) -> Floats:
    """The generation that `to_logit` maps to these values."""
    generation_kw: Floats = ceiling_kw / (1 + np.exp(-logit))
    return generation_kw


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """How far generation may be from its forecast, step by step.

    logit(generation / ceiling) = centre + spread · z, where the error z is a standard normal AR(1) process.
    """

    ceiling_kw: Floats
    centre: Floats
    spread: Floats
    persistence: Floats
    """The correlation of each step's z with the one before."""

    def errors(self, generation_kw: Floats) -> Floats:
        """The z that each step's generation stands for."""
        return (to_logit(generation_kw, self.ceiling_kw) - self.centre) / self.spread

    def error(self, step: int, generation_kw: float) -> float:
        """The same for one step. Every tick asks, and plain numbers are ten times as quick as arrays."""
        share = min(max(generation_kw / max(self.ceiling_kw.item(step), _LEAST_KW), _EDGE), 1 - _EDGE)
        return (log(share / (1 - share)) - self.centre.item(step)) / self.spread.item(step)


@dataclass(frozen=True, eq=False)
class Forecast:
    """A community's expected demand and generation for consecutive steps, and how far generation may be off."""

    start: int
    demand_kw: Floats
    generation_kw: Floats
    uncertainty: Uncertainty | None = None


class Forecaster(Protocol):
    """The source of one community's forecasts."""

    def observe(self, now: Instant, demand_kw: float, generation_kw: float) -> None:
        """Take in a meter reading."""

    def forecast(self, now: Instant, start: int, count: int) -> Forecast | None:
        """Up to `count` steps from `start` as seen now, or None where there is nothing to go on."""


@dataclass(frozen=True)
class PerfectForesight:
    """A forecaster that knows the true demand and generation, which must be on the site's steps."""

    demand_kw: Series
    generation_kw: Series

    def observe(self, now: Instant, demand_kw: float, generation_kw: float) -> None:
        """Ignore a reading, since the truth is already known."""

    def forecast(self, now: Instant, start: int, count: int) -> Forecast | None:
        end = start + count * self.demand_kw.step_s
        demand_kw = self.demand_kw.between(start, end).values
        return Forecast(start, demand_kw, self.generation_kw.between(start, end).values) if len(demand_kw) else None
