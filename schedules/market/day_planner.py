"""One day's plan for the market, on whatever prices it is given."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from math import inf
from typing import NamedTuple

import numpy as np

from schedules.books.peak import Peak
from schedules.lp.checks import checked_plan
from schedules.lp.optimiser import Optimiser
from schedules.market.peak_cap import PeakCap
from schedules.market.problem import market_problem
from schedules.site.connection import Connection
from schedules.site.plan import PartitionState, Plan, Schedule
from schedules.site.site import Site
from schedules.time.calendar import Day
from schedules.time.series import HOUR_S, Floats, Instant

# Of a pooled community's planned power: what the market leaves free for it. Its plan is only an expectation, and
# power that it then does not use is lost in the best hours. All of it costs more than it brings.
_POOLED_HEADROOM = 0.3


class PlanningStart(NamedTuple):
    """All that a market plan starts from."""

    state: PartitionState
    connection: Connection
    peak: Peak = Peak()
    displaced_kwh: float = 0.0
    unavailable_kwh: float = 0.0


class DayPlanner:
    """Plans the market for the rest of a day, or for the next from where the present plan leads."""

    def __init__(self, site: Site, communities: Mapping[str, Schedule], peak_cap: PeakCap | None) -> None:
        self.schedule = Schedule()
        self._site, self._communities, self._peak_cap = site, communities, peak_cap
        self._optimiser = Optimiser()

    def plan(self, day: Day, now: Instant, origin: PlanningStart, price_eur_per_mwh: Floats) -> Plan:
        """The prices are for the whole day. The plan is checked, but not yet put in the schedule."""
        if origin.unavailable_kwh != self._site.unavailable_kwh:
            self._site = replace(self._site, unavailable_kwh=origin.unavailable_kwh)
        site, calendar = self._site, self._site.calendar
        start = max(day.start, calendar.step_start(now))
        count = (day.end - start) // calendar.step_s
        cap_kw = self.cap_kw(day, now, origin, price_eur_per_mwh)
        import_kw, export_kw = self._limits_kw(start, count, origin.connection, cap_kw)
        at = self.state_at_start(day, now, origin.state)
        problem = market_problem(site, start, at, price_eur_per_mwh[-count:], import_kw, export_kw)
        plan = checked_plan(self._optimiser.plan, problem, now)
        return plan if cap_kw == inf else replace(plan, peak_cap_kw=cap_kw)

    def cap_kw(self, day: Day, now: Instant, origin: PlanningStart, price_eur_per_mwh: Floats) -> float:
        """The day's cap on the month's peak; infinite where the peak costs nothing."""
        if self._peak_cap is None:
            return inf
        peak = origin.peak
        if now < day.start and (today := self.schedule.at(now)):
            coming_kw = today.power_kw[int((now - today.start) // today.step_s) :]
            peak = peak._replace(reached_kw=max(peak.reached_kw, float(coming_kw.max())))
        return self._peak_cap.choose_kw(day, price_eur_per_mwh, peak)

    def state_at_start(self, day: Day, now: Instant, at: PartitionState) -> PartitionState:
        """For a day to come: where the present plan leads from the SoC as it is, drift included."""
        if now >= day.start:
            return at
        pool, soc_kwh = self._site.pool, at.soc_kwh
        if plan := self.schedule.at(now):
            first = int((now - plan.start) // plan.step_s)
            seconds = plan.start + (first + 1) * plan.step_s - now
            for power_kw in plan.power_kw[first:].tolist():
                soc_kwh = min(max(soc_kwh + pool.stored_kwh(power_kw, seconds / HOUR_S), 0.0), pool.capacity_kwh)
                seconds = plan.step_s
        return PartitionState(soc_kwh)

    def _limits_kw(self, start: int, count: int, connection: Connection, cap_kw: float) -> tuple[Floats, Floats]:
        """The power that is left for the market in each step, each way, once the communities have what they plan."""
        site = self._site
        import_kw, export_kw = connection.per_step(site.calendar, start, count)
        import_kw = import_kw.clip(max=cap_kw)
        if cap_kw < inf or connection.ever_below(site.battery.highest_kw):
            charging_kw, discharging_kw = self._planned_kw(set(self._communities) - set(site.pooled), start, count)
            import_kw, export_kw = import_kw - charging_kw, export_kw - discharging_kw
        if site.pooled:
            charging_kw, discharging_kw = self._planned_kw(site.pooled, start, count)
            import_kw = import_kw.clip(max=site.pool.max_charge_kw) - _POOLED_HEADROOM * charging_kw
            export_kw = export_kw.clip(max=site.pool.power_kw) - _POOLED_HEADROOM * discharging_kw
        return import_kw, export_kw

    def _planned_kw(self, names: Iterable[str], start: int, count: int) -> tuple[Floats, Floats]:
        charging_kw, discharging_kw = np.zeros((2, count))
        for name in sorted(names):
            planned_kw = self._communities[name].power_kw(start, into=np.zeros(count))
            charging_kw += planned_kw.clip(min=0)
            discharging_kw -= planned_kw.clip(max=0)
        return charging_kw, discharging_kw
