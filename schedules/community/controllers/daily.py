"""One LP a day, followed to the letter: the paper's controllers."""

from dataclasses import dataclass, field, replace

from schedules.community.controllers.controller import Horizon
from schedules.forecasts.forecast import Forecast
from schedules.lp.optimiser import Optimiser
from schedules.lp.problem import Problem
from schedules.site.plan import Plan
from schedules.time.calendar import Calendar


@dataclass(frozen=True)
class Daily:
    """A controller that solves the LP once for each day, with these penalties and this least SoC at the day's end."""

    l1_eur_per_kw: float = 0.0
    l2_eur_per_kwh: float = 0.0
    end_soc: float = 0.0
    optimiser: Optimiser = field(default_factory=Optimiser)

    def horizon(self, calendar: Calendar, start: int) -> Horizon:
        midnight = calendar.day_at(start).end
        return Horizon(midnight, midnight)

    def plan(self, problem: Problem, forecast: Forecast) -> Plan:
        end_min_kwh = self.end_soc * problem.partition.capacity_kwh
        return self.optimiser.plan(
            replace(
                problem, l1_eur_per_kw=self.l1_eur_per_kw, l2_eur_per_kwh=self.l2_eur_per_kwh, end_min_kwh=end_min_kwh
            )
        )
