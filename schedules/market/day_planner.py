"""One day's plan for the market, on whatever prices it is given."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from math import inf
from typing import NamedTuple

import numpy as np

from schedules.books.peak import Peak
from schedules.lp.checks import checked_plan
from schedules.lp.optimiser import Optimiser
from schedules.lp.problem import Problem
from schedules.market.peak_cap import PeakCap
from schedules.market.prices import MarketPrices
from schedules.market.problem import fcr_room_kw, market_problem, most_fcr_kw
from schedules.site.connection import Connection, Limit, OneOffLimit
from schedules.site.fcr import SoldFcr
from schedules.site.maintenance import Outage
from schedules.site.plan import PartitionState, Plan, Schedule
from schedules.site.site import Site
from schedules.time.auction import auction_day_at
from schedules.time.calendar import Day
from schedules.time.series import DAY_S, HOUR_S, Floats, Instant

# The share of a pooled community's planned power that the market leaves free for it. That plan is only an expectation,
# and power that goes unused is lost in the best hours. Keeping 100% free loses more in trading than it saves.
_POOLED_HEADROOM = 0.3


class PlanningStart(NamedTuple):
    """All that a market plan starts from."""

    state: PartitionState
    connection: Connection
    peak: Peak = Peak()
    """The month's peak as far as trading has caused it."""
    displaced_kwh: float = 0.0
    unavailable_kwh: float = 0.0
    maintenance: tuple[Outage, ...] = ()
    stopped_until: Instant = -inf
    """The end of the operator's stop or of a halt, if one stands."""

    def with_stop_as_outage(self) -> "PlanningStart":
        """This start with a standing stop counted as an outage, so that no bid or offer covers that time."""
        return self._replace(maintenance=(*self.maintenance, Outage(-inf, self.stopped_until)))


class DayPlanner:
    """Plans the market for the rest of a day, or for the next from where the present plan leads."""

    def __init__(
        self, site: Site, communities: Mapping[str, Schedule], prices: MarketPrices, peak_cap: PeakCap | None
    ) -> None:
        self.site, self.schedule, self.sold_fcr = site, Schedule(), SoldFcr()
        self._communities, self._prices, self._peak_cap = communities, prices, peak_cap
        self._optimiser = Optimiser()

    def plan(self, day: Day, now: Instant, origin: PlanningStart, price_eur_per_mwh: Floats) -> Plan:
        """Plan a day on its prices. The plan is checked, but not yet put in the schedule."""
        cap_kw = self.cap_kw(day, now, origin, price_eur_per_mwh)
        problem = self.problem(day, now, origin, price_eur_per_mwh, cap_kw, self.site.looks_ahead)
        if self.site.operator.fcr:
            problem = self._around_fcr(problem, origin)
        plan, count = checked_plan(self._optimiser.plan, problem, now), problem.day_steps[0]
        return replace(plan, power_kw=plan.power_kw[:count], soc_kwh=plan.soc_kwh[:count], peak_cap_kw=cap_kw)

    def problem(
        self, day: Day, now: Instant, origin: PlanningStart, price_eur_per_mwh: Floats, cap_kw: float, looks_ahead: bool
    ) -> Problem:
        """The trading problem for what is left of a day, and with `looks_ahead` for the 24 hours after it."""
        if origin.unavailable_kwh != self.site.unavailable_kwh:
            self.site = replace(self.site, unavailable_kwh=origin.unavailable_kwh)
        site, calendar = self.site, self.site.calendar
        start = max(day.start, calendar.step_start(now))
        count = (day.end - start) // calendar.step_s
        prices = price_eur_per_mwh[-count:]
        if looks_ahead and np.isfinite(later := self._prices.best_known(day.end, day.end + DAY_S)).all():
            prices = np.append(prices, later)
        import_kw, export_kw = self._limits_kw(start, len(prices), origin, cap_kw)
        problem = market_problem(site, start, self.state_at_start(day, now, origin), prices, import_kw, export_kw)
        if len(prices) > count:
            problem = replace(problem, day_steps=(count, len(prices) - count))
            if site.market_end_soc != (0.0, 1.0):
                problem = problem.with_soc_within(count - 1, problem.end_min_kwh, problem.end_max_kwh)
        for outage in origin.maintenance:
            if outage.is_full_charge and outage.end > start:
                problem = _full_for(problem, outage)
        return problem

    def adopt(self, bid: Plan, now: Instant, origin: PlanningStart) -> Plan:
        """Give a stored bid what the store lacks: its cap on the peak, and its SoC from where the battery is."""
        pool, day = self.site.pool, auction_day_at(bid.start)
        expected = self._prices.before_auction(day)
        cap_kw = self.cap_kw(day, now, origin, expected[0]) if expected else inf
        changes_kwh = [pool.stored_kwh(power_kw, bid.step_s / HOUR_S) for power_kw in bid.power_kw.tolist()]
        path = replace(bid, start_soc_kwh=0.0, soc_kwh=np.cumsum(changes_kwh))
        moment = min(max(now, bid.start), bid.end - 1)
        start_kwh = self.state_at_start(day, now, origin).soc_kwh - path.soc_at_kwh(pool, moment)
        return replace(
            path,
            start_soc_kwh=start_kwh,
            soc_kwh=start_kwh + path.soc_kwh,
            peak_cap_kw=max(cap_kw, float(bid.power_kw.max())),
        )

    def cap_kw(self, day: Day, now: Instant, origin: PlanningStart, price_eur_per_mwh: Floats) -> float:
        """The day's cap on the month's peak; infinite where the peak costs nothing."""
        if self._peak_cap is None:
            return inf
        peak = origin.peak
        if now < day.start and (today := self.schedule.at(now)):
            coming_kw = today.power_kw[int((now - today.start) // today.step_s) :]
            peak = peak._replace(reached_kw=max(peak.reached_kw, float(coming_kw.max())))
        return self._peak_cap.choose_kw(day, price_eur_per_mwh, peak)

    def state_at_start(self, day: Day, now: Instant, origin: PlanningStart) -> PartitionState:
        """The state now, or for a day to come where the present plan leads from the SoC as it is.

        While FCR is sold, steering takes any drift away, so the plan's own end stands.
        """
        if now >= day.start:
            return origin.state
        pool, soc_kwh = self.site.pool, origin.state.soc_kwh
        outages = [each for each in origin.maintenance if each.overlaps(now, day.start)]
        if (plan := self.schedule.at(now)) and self.sold_fcr.at_kw(plan.end - 1) and not outages:
            soc_kwh = min(max(plan.soc_kwh.item(-1), 0.0), pool.capacity_kwh)
        elif plan:
            first = int((now - plan.start) // plan.step_s)
            since, until = now, plan.start + (first + 1) * plan.step_s
            for power_kw in plan.power_kw[first:].tolist():
                if not (out := [each for each in outages if each.overlaps(since, until)]):
                    soc_kwh = min(
                        max(soc_kwh + pool.stored_kwh(power_kw, (until - since) / HOUR_S), 0.0), pool.capacity_kwh
                    )
                elif any(each.is_full_charge for each in out):
                    soc_kwh = pool.capacity_kwh
                since, until = until, until + plan.step_s
        return PartitionState(soc_kwh)

    def connection_kw(self, start: int, count: int, origin: PlanningStart) -> tuple[Floats, Floats]:
        """The import and the export that the connection allows in each step, and none in an outage."""
        connection = origin.connection
        if origin.maintenance:
            outages = (OneOffLimit(each.start, each.end, Limit(0.0, 0.0)) for each in origin.maintenance)
            connection = replace(connection, one_off=(*connection.one_off, *outages))
        return connection.per_step(self.site.calendar, start, count)

    def _around_fcr(self, problem: Problem, origin: PlanningStart) -> Problem:
        """Keep free the power and the energy of the FCR that is sold."""
        site, terms, start, count = self.site, self.site.operator.fcr, problem.start, problem.steps
        assert terms is not None
        sold_kw, day_steps = self.sold_fcr.per_step_kw(start, problem.step_s, count + 1), problem.day_steps[0]
        day_end = start + day_steps * problem.step_s
        if not self.sold_fcr.is_settled(day_end):  # the next day is expected to be like this one
            same_kw = self.sold_fcr.per_step_kw(day_end - DAY_S, problem.step_s, DAY_S // problem.step_s + 1)
            sold_kw[day_steps:] = same_kw[: count + 1 - day_steps]
            sold_kw[day_steps] = most_fcr_kw(site) if same_kw.any() else 0.0
        if not sold_kw.any():
            return problem
        room_kw = fcr_room_kw(site, *self.connection_kw(start, count, origin))
        spare_kw = np.where(sold_kw[:-1] > 0, (room_kw - terms.power_factor * sold_kw[:-1]).clip(min=0), inf)
        held_kw = np.maximum(sold_kw[:-1], sold_kw[1:])  # a step's end is also the next one's start
        drawn, stored = (site.pool.stored_kwh(way, terms.energy_hours) for way in (-1, 1))
        return replace(
            problem.with_soc_within(slice(None), -drawn * held_kw, site.pool.capacity_kwh - stored * held_kw),
            charge_limit_kw=np.minimum(problem.charge_limit_kw, spare_kw[0]),
            discharge_limit_kw=np.minimum(problem.discharge_limit_kw, spare_kw[1]),
        )

    def _limits_kw(self, start: int, count: int, origin: PlanningStart, cap_kw: float) -> tuple[Floats, Floats]:
        """The power that is left for the market in each step, each way, once the communities have what they plan."""
        site = self.site
        import_kw, export_kw = self.connection_kw(start, count, origin)
        import_kw = import_kw.clip(max=cap_kw)
        if cap_kw < inf or origin.connection.ever_below(site.battery.highest_kw):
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


def _full_for(problem: Problem, outage: Outage) -> Problem:
    """Require a full battery when a full charge begins, or an end within reach of that if it begins later."""
    pool, step = problem.partition, int((outage.start - problem.start) // problem.step_s) - 1
    if step < 0:
        return replace(problem, soc_kwh=pool.capacity_kwh)
    hours_beyond = max(step + 1 - problem.steps, 0) * problem.hours
    least_kwh = pool.capacity_kwh - pool.stored_kwh(float(problem.charge_limit_kw.max()), hours_beyond)
    return problem.with_soc_within(min(step, problem.steps - 1), least_kwh, inf) if least_kwh > 0 else problem
