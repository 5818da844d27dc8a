"""What a community's planner asks of a controller."""

from typing import NamedTuple, Protocol

from schedules.forecasts.forecast import Forecast
from schedules.lp.problem import Problem
from schedules.site.plan import Plan
from schedules.time.calendar import Calendar


class Horizon(NamedTuple):
    """The instant up to which a plan looks ahead, and the instant at which the next plan is due."""

    end: int
    replan_at: int


class Controller(Protocol):
    """A way to run a community's partition: it says when to plan, and makes each plan."""

    def horizon(self, calendar: Calendar, start: int) -> Horizon:
        """How far a plan from `start` looks, and when the next one is due."""

    def plan(self, problem: Problem, forecast: Forecast) -> Plan:
        """The plan for a problem whose net load is this forecast's demand less its generation."""
