"""What a community's planner asks of a controller."""

from typing import NamedTuple, Protocol

from schedules.forecasts.forecast import Forecast
from schedules.lp.problem import Problem
from schedules.plan import Plan
from schedules.timegrid import TimeGrid


class Horizon(NamedTuple):
    end: int
    replan_at: int


class Controller(Protocol):
    def horizon(self, grid: TimeGrid, start: int) -> Horizon:
        """How far a plan from `start` looks, and when the next one is due."""

    def plan(self, problem: Problem, forecast: Forecast) -> Plan: ...
