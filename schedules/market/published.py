"""Trading on published prices: a plan for each day, which stands until the battery departs from it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from hashlib import sha256
from math import inf
from typing import NamedTuple

import numpy as np

from schedules.books.balances import Balances
from schedules.forecasts.published_prices import PublishedPrices
from schedules.market.day_planner import DayPlanner, PlanningStart
from schedules.site.battery import MARKET
from schedules.site.plan import RETRY_S, Plan, Planned
from schedules.site.site import Site
from schedules.time.calendar import Day
from schedules.time.series import Floats, Instant

_STILL_FITS_SHARE = 0.02  # of the partition: how far the SoC may be from a plan that is kept
_LEAST_PLAN_AGE_S = 900


class _Made(NamedTuple):
    time: Instant
    displaced_kwh: float


class PublishedTrading:
    """Keeps a plan for today, and for tomorrow once its prices are out."""

    def __init__(self, site: Site, prices: PublishedPrices, days: DayPlanner, stored: Sequence[Planned] = ()) -> None:
        self._site, self._prices, self._days, self._schedule = site, prices, days, days.schedule
        self._stored = {site.calendar.day_at(each.plan.start).start: each for each in stored if not each.is_bid}
        self._bid_until = -inf
        self._made: dict[int, _Made] = {}
        """By the start of each day that has a plan."""
        self._failed_at = -inf
        self._today, self._may_lack_a_plan = site.calendar.day_at(0), True

    def follow(self, bids: Sequence[Planned]) -> None:
        """Take note of the bids that stand. They are owed even though the market no longer bids."""
        self._bid_until = max((each.plan.end for each in bids), default=-inf)

    def learn(self, day: Day) -> None:
        """Take note that a day's prices are new or corrected. That day and the next are planned again."""
        self._made.pop(day.start, None)
        self._made.pop(day.end, None)
        if self._site.looks_ahead:
            self._made.pop(self._site.calendar.day_at(day.start - 1).start, None)
        self._failed_at, self._may_lack_a_plan = -inf, True

    def invalidate(self) -> None:
        """Plan today and tomorrow again."""
        self._made, self._failed_at, self._may_lack_a_plan = {}, -inf, True

    def is_due(self, now: Instant, balances: Balances) -> bool:
        """Whether a day lacks a plan, or the battery has left today's."""
        if 0 <= now - self._failed_at < RETRY_S:
            return False
        if not self._today.start <= now < self._today.end:
            self._today, self._may_lack_a_plan = self._site.calendar.day_at(now), True
        if self._today.start in self._made and self._has_left_its_plan(self._today, now, balances):
            del self._made[self._today.start]  # tomorrow's plan is judged when its day has come
            self._may_lack_a_plan = True
        self._may_lack_a_plan = self._may_lack_a_plan and bool(self._open_days(self._today, now))
        return self._may_lack_a_plan

    def plan(self, now: Instant, origin: PlanningStart) -> Iterator[Planned]:
        """Make the plans that are due. If this raises, the last good plans stand and the next try is soon."""
        self._failed_at = now
        today = self._site.calendar.day_at(now)
        for day in self._open_days(today, now):
            prices = self._prices.published(day.start, self._site.calendar.steps_of(day))
            basis = self._basis(day, prices, origin)
            if plan := self._stored_plan(day, basis, now, origin):
                cap_kw = max(self._days.cap_kw(day, now, origin, prices), float(plan.power_kw.max()))
                self._schedule.add(replace(plan, peak_cap_kw=cap_kw), now)
            else:
                self._stored.clear()
                plan = self._days.plan(day, now, origin, prices)
                self._schedule.add(plan, now)
                yield Planned(MARKET, MARKET, now, plan, basis=basis)
            self._made = {start: made for start, made in self._made.items() if start >= today.start}
            self._made[day.start] = _Made(now, origin.displaced_kwh)
        self._failed_at = -inf

    def _open_days(self, today: Day, now: Instant) -> list[Day]:
        days = (today, self._site.calendar.day_at(today.end))
        return [
            day for day in days if day.start not in self._made and self._prices.knows(day) and day.end > self._bid_until
        ]

    def _has_left_its_plan(self, today: Day, now: Instant, balances: Balances) -> bool:
        """Whether the market's SoC is too far off its plan, apart from what it yielded to reserved communities."""
        plan, made, order = self._schedule.at(now), self._made[today.start], balances.order
        if plan is None:
            return True  # the clock was set back to before its plan
        if order is None or not order.serves_communities or not max(made.time, plan.start) <= order.time < plan.end:
            return False
        if now - made.time < _LEAST_PLAN_AGE_S or not order.may_steer:
            return False
        departure_kwh = self._departure_kwh(plan, order.time, balances.pool_soc_kwh(self._site))
        displaced_kwh = balances.displaced_kwh - made.displaced_kwh
        return departure_kwh - displaced_kwh > _STILL_FITS_SHARE * self._site.pool.capacity_kwh

    def _departure_kwh(self, plan: Plan, instant: Instant, soc_kwh: float) -> float:
        pool = self._site.pool
        return abs(min(max(soc_kwh, 0.0), pool.capacity_kwh) - plan.soc_at_kwh(pool, instant))

    def _basis(self, day: Day, price_eur_per_mwh: Floats, origin: PlanningStart) -> str:
        """A digest of all that a day's plan rests on."""
        site, count = self._site, len(price_eur_per_mwh)
        sold_kw = self._days.sold_fcr.per_step_kw(day.start, site.calendar.step_s, count + 1)
        arrays = np.array(
            [price_eur_per_mwh, *self._days.connection_kw(day.start, count, origin), sold_kw[:-1], sold_kw[1:]]
        )
        settings = (
            site.pool,
            site.market_end_soc,
            site.wear_eur_per_kwh,
            site.operator,
            day.start,
            site.looks_ahead and self._prices.knows(site.calendar.day_at(day.end)),
        )
        return sha256(repr(settings).encode() + arrays.tobytes()).hexdigest()[:16]

    def _stored_plan(self, day: Day, basis: str, now: Instant, origin: PlanningStart) -> Plan | None:
        """A plan from before a restart, if its prices and settings still hold and the battery is where it expects."""
        stored, moment = self._stored.pop(day.start, None), max(now, day.start)
        if stored is None or stored.basis != basis or not stored.plan.start <= moment < stored.plan.end == day.end:
            return None
        soc_kwh = self._days.state_at_start(day, now, origin).soc_kwh
        departure_kwh = self._departure_kwh(stored.plan, moment, soc_kwh)
        return stored.plan if departure_kwh <= _STILL_FITS_SHARE * self._site.pool.capacity_kwh else None
