"""The market by itself on a perfect battery, through the dispatcher's own planner but with no ticks or books.

This is several times faster than a backtest, and a test holds the two equal. `shortcuts.py` names what it supports.
"""

from dataclasses import replace

import numpy as np

from schedules.books.entries import Books
from schedules.books.peak import Peak
from schedules.books.sums import Sums
from schedules.forecasts.prices import PriceForecast, PriceForecaster
from schedules.market.day_planner import PlanningStart
from schedules.market.peak_cap import DayEarnings
from schedules.market.planner import MarketPlanner
from schedules.site.plan import PartitionState, Plan, Planned
from schedules.site.site import Site
from schedules.time.auction import auction_calendar
from schedules.time.calendar import Calendar, Day
from schedules.time.series import DAY_S, NO_VALUES, Floats, Instant, Series
from service.replay.backtest import replay_outlook, replay_prices
from service.replay.history import Foresight, History
from service.replay.money import market_series, operator_months


class _RememberedForecasts(PriceForecaster):
    """A price forecaster that makes each forecast once, for runs that differ only in their connection."""

    def __init__(self, calendar: Calendar) -> None:
        super().__init__(calendar)
        self._made: dict[Day, PriceForecast | None] = {}

    def forecast(self, day: Day) -> PriceForecast | None:
        if day not in self._made:
            self._made[day] = super().forecast(day)
        return self._made[day]


class MarketAlone:
    """Runs a market that has the whole battery, behind one import limit or several."""

    def __init__(self, site: Site, history: History, foresight: Foresight) -> None:
        self._site, self._history = replace(site, communities=()), history
        self._feed = replay_prices(history, foresight)
        forecaster = _RememberedForecasts(auction_calendar(site.calendar.step_s))
        self._outlook = replay_outlook(history, foresight)._replace(forecaster=forecaster)
        self._earnings = DayEarnings(self._site)

    def months(self, import_limit_kw: float | None = None) -> list[Sums]:
        """The operator's sums for each month, behind this import limit or behind the site's own."""
        site = self._site if import_limit_kw is None else self._site.with_import_limit(import_limit_kw)
        history, calendar, power_kw = self._history, site.calendar, self._power_kw(site)
        books = Books.of_energy(history.start, calendar.step_s, power_kw * calendar.step_hours)
        bid_kw = Series(history.start, calendar.step_s, power_kw) if site.operator.bids else NO_VALUES
        return operator_months(site, history, books, books, market_series(history, bid_kw))

    def _power_kw(self, site: Site) -> Floats:
        history, power_kw = self._history, np.zeros(self._history.steps)
        planner = MarketPlanner(site, {}, (), self._outlook, self._earnings)
        bidding = planner.bidding
        unknown = planner.past_days(site.calendar.day_at(history.start)) + site.calendar.days(
            history.start, history.end
        )
        soc_kwh, peak = site.initial_soc * site.battery.capacity_kwh, Peak()
        for day in (auction_calendar(site.calendar.step_s) if bidding else site.calendar).days(
            history.start + DAY_S / 2, history.end
        ):
            now = bidding.time_for(day) if bidding else day.start
            while unknown and self._is_out(unknown[0], day, now):
                known = unknown.pop(0)
                if prices := self._feed.fetch(known.start, known.end, now):
                    planner.learn(known, prices)
            running = planner.schedule.at(now)
            at = PartitionState(running.soc_at_kwh(site.battery, now) if running else soc_kwh)
            for planned in planner.plan(now, PlanningStart(at, site.connection, peak)):
                assert isinstance(planned, Planned)
                planned.plan.copy_into(planned.plan.power_kw, history.start, into=power_kw)
                soc_kwh = float(planned.plan.soc_kwh[-1])
            peak = _peak_after(site.calendar, peak, day, planner.schedule.at(day.start))
        return power_kw

    def _is_out(self, priced: Day, planned: Day, now: Instant) -> bool:
        return priced.start < planned.end and now >= self._feed.known_from(priced.start)


def _peak_after(calendar: Calendar, peak: Peak, day: Day, plan: Plan | None) -> Peak:
    peak = peak.with_import(calendar, day.start, 0.0)
    if plan is None:
        return peak
    highest = int(plan.power_kw.argmax())
    import_kwh = max(plan.power_kw.item(highest), 0.0) * calendar.step_hours
    return peak.with_import(calendar, plan.start + highest * plan.step_s, import_kwh)
