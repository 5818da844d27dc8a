"""The plain LP, solved every hour over the next 24."""

from schedules.community.controllers.controller import Horizon
from schedules.forecasts.forecast import Forecast
from schedules.lp.optimiser import Optimiser
from schedules.lp.problem import Problem
from schedules.site.plan import Plan
from schedules.time.calendar import Calendar
from schedules.time.series import DAY_S, HOUR_S


class Rolling:
    """A controller that solves the LP on every hour for the next 24, and follows it to the letter in between."""

    def __init__(self) -> None:
        self._optimiser = Optimiser()

    def horizon(self, calendar: Calendar, start: int) -> Horizon:
        into_hour_s = (start - calendar.day_at(start).start) % HOUR_S
        return Horizon(start + DAY_S, start - into_hour_s + HOUR_S)

    def plan(self, problem: Problem, forecast: Forecast) -> Plan:
        return self._optimiser.plan(problem)
