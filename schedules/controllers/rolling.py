"""The plain LP, solved every hour over the next 24."""

from schedules.controllers.controller import Horizon, next_due
from schedules.forecasts.forecast import Forecast
from schedules.lp.optimiser import Optimiser
from schedules.lp.problem import Problem
from schedules.plan import Plan
from schedules.series import DAY_S, HOUR_S
from schedules.timegrid import TimeGrid


class Rolling:
    def __init__(self) -> None:
        self._optimiser = Optimiser()

    def horizon(self, grid: TimeGrid, start: int) -> Horizon:
        return Horizon(start + DAY_S, next_due(grid, start, HOUR_S))

    def plan(self, problem: Problem, forecast: Forecast) -> Plan:
        return self._optimiser.plan(problem)
