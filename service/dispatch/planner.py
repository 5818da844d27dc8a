"""Keeps every partition's plans up to date, on a thread apart from the ticks."""

from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from math import inf
from time import perf_counter
from typing import NamedTuple

from schedules.books.balances import Balances
from schedules.community.planner import CommunityPlanner
from schedules.forecasts.forecast import Forecaster
from schedules.forecasts.published_prices import PublishedPrices
from schedules.lp.problem import PlanningError
from schedules.market.conflicts import Restrictions, bid_conflict, fcr_conflict
from schedules.market.day_planner import PlanningStart
from schedules.market.peak_cap import trading_peak
from schedules.market.planner import MarketPlanner
from schedules.setpoint.full_charge import with_lead
from schedules.site.battery import MARKET
from schedules.site.connection import Connection, Limit
from schedules.site.fcr import FcrSale
from schedules.site.maintenance import Outage
from schedules.site.plan import Planned
from schedules.site.site import Site
from schedules.time.auction import auction_day_at, next_auction_day
from schedules.time.calendar import Day
from schedules.time.series import Instant, Series
from service.dispatch.health import FaultKind, Health
from service.dispatch.inputs import Feeds
from service.dispatch.journal import Journal

REPLAN, NEW_WEATHER, NEW_PRICES = "replan", "weather", "prices"


class Conditions(NamedTuple):
    """What plans must work within, beside the site's settings."""

    connection: Connection
    derating: Limit = Limit()
    """The lasting limit that the battery itself reports."""
    unavailable_kwh: float = 0.0
    maintenance: tuple[Outage, ...] = ()
    stopped_until: Instant = -inf


class Planner:
    """Takes prices from the feed, and has each partition planned when its plan is due or no longer fits."""

    def __init__(
        self,
        site: Site,
        feeds: Feeds,
        forecasters: Mapping[str, Forecaster],
        journal: Journal,
        health: Health,
        stored: Sequence[Planned] = (),
    ) -> None:
        self._site, self._feed, self._journal, self._health = site, feeds.prices, journal, health
        self.prices = PublishedPrices(site.calendar)
        self.communities = {
            each.name: CommunityPlanner(site, each, forecasters[each.name], self.prices) for each in site.communities
        }
        self.schedules = {name: planner.schedule for name, planner in self.communities.items()}
        self.market = MarketPlanner(site, dict(self.schedules), stored, feeds.outlook)
        self.schedules[MARKET] = self.market.schedule
        self.has_run = False
        self.on_solve: Callable[[float], None] = lambda seconds: None
        self._news: deque[str] = deque([NEW_PRICES])
        self._has_new_prices = False
        self._today = site.calendar.day_at(0)
        self._unpriced: list[Day] = []
        self._conditions = Conditions(site.connection)

    def request_replan(self, news: str) -> None:
        """Queue a reason to plan again. Any thread may call this."""
        self._news.append(news)

    def plan(self, now: Instant, balances: Balances, conditions: Conditions) -> None:
        """Make the plans that are due."""
        self._take_news(now)
        self._take(conditions)
        connection = conditions.connection
        states = None
        for name, planner in self.communities.items():
            if planner.is_due(now):
                states = states or balances.states(self._site, now)
                self._attempt(now, name, planner.plan(now, states[name], connection))
                fallback = planner.fallback and f"{name} runs greedy: {planner.fallback}."
                self._health.report(now, FaultKind.FALLBACK, fallback, subject=name)
        market_is_due = self.market.is_due(now, balances)
        if states or market_is_due or self._has_new_prices:
            for name, planner in self.communities.items():
                self._attempt(now, name, planner.draft_tomorrow(now, connection), is_draft=True)
        if market_is_due:
            self._plan_market(now, balances)
        self.has_run = True

    def meet_auctions(self, now: Instant, balances: Balances, conditions: Conditions) -> None:
        """Make only the offer or the bid that is due. They cannot wait for the battery, so its last SoC will do."""
        if not any(auction.is_near(now) for auction in self.market.auctions):
            return
        if not self.has_run:
            today = self._site.calendar.day_at(now)
            self._teach_market([*self.market.past_days(today), today, self._site.calendar.day_at(today.end)], now)
        self._take(conditions)
        if balances.battery_soc_kwh is not None and any(auction.is_due(now) for auction in self.market.auctions):
            self._plan_market(now, balances, only_auctions=True)

    def _teach_market(self, days: Sequence[Day], now: Instant) -> None:
        for day in days:
            if prices := self._feed.fetch(day.start, day.end, now):
                self.market.learn(day, prices)

    def _plan_market(self, now: Instant, balances: Balances, only_auctions: bool = False) -> None:
        connection, derating, unavailable_kwh, maintenance, stopped_until = self._conditions
        origin = PlanningStart(
            state=balances.states(self._site, now)[MARKET],
            connection=replace(connection, standing=connection.standing.tightened(derating)),
            peak=trading_peak(self._site, balances.peak, balances.baseline_peak),
            displaced_kwh=balances.displaced_kwh,
            unavailable_kwh=unavailable_kwh,
            maintenance=tuple(with_lead(self._site, each) for each in maintenance),
            stopped_until=stopped_until,
        )
        self._attempt(now, MARKET, self.market.plan(now, origin, only_auctions))

    def _take_news(self, now: Instant) -> None:
        self._has_new_prices, is_new_day = False, not self._today.start <= now < self._today.end
        if is_new_day:
            self._today = self._site.calendar.day_at(now)
            self._unpriced = [day for day in self._today_and_tomorrow() if not self.prices.knows(day)]
        news = {self._news.popleft() for _ in range(len(self._news))} if self._news else ()
        if REPLAN in news:
            self._replan_all()
        if NEW_PRICES in news:
            self._teach_market(self.market.past_days(self._today), now)
        for day in self._today_and_tomorrow() if NEW_PRICES in news else self._unpriced:
            prices = self._feed.fetch(day.start, day.end, now)
            if prices is not None and self.prices.publish(day, prices):
                self.market.learn(day, prices)
                self._has_new_prices, self._unpriced = True, [each for each in self._unpriced if each != day]
                if day == self._today:
                    self._replan_all()
        if NEW_WEATHER in news or self._has_new_prices:
            for planner in self.communities.values():
                planner.take_notice(now)
        if is_new_day or self._has_new_prices:
            market = "the market follows its bid" if self.market.bidding else "the market idles"
            no_prices = f"There are no prices for {self._today.date}: {market}, and bills wait for them."
            self._health.report(
                now, FaultKind.PRICES, None if self.prices.knows(self._today) else no_prices, blocks=True
            )

    def _today_and_tomorrow(self) -> tuple[Day, Day]:
        return self._today, self._site.calendar.day_at(self._today.end)

    def _take(self, conditions: Conditions) -> None:
        """Plan again if the conditions differ from those that the plans were made on. A stop changes no plan."""
        earlier, self._conditions = self._conditions, conditions
        if conditions.connection is not earlier.connection:
            self._replan_all()
        elif conditions[:-1] != earlier[:-1]:
            self.market.invalidate()

    def _replan_all(self) -> None:
        self.market.invalidate()
        for planner in self.communities.values():
            planner.invalidate()

    def is_bid_missing(self, now: Instant) -> bool:
        """Whether tomorrow's bid is overdue or cannot be made. It also answers while planning is stuck."""
        bidding = self.market.bidding
        return bidding is not None and (bidding.is_overdue(now) or FaultKind.BID in self._health.faults())

    def report_auctions(self, now: Instant, conditions: Conditions) -> None:
        """Warn of a bid or an offer that is missing or about to be, and of one that cannot be delivered."""
        report = self._health.report
        report(now, FaultKind.CONFLICT, self._conflicts(now, conditions))
        if bidding := self.market.bidding:
            today, why = auction_day_at(now), bidding.why_none(now)
            report(now, FaultKind.BID, why and f"There is no bid for {next_auction_day(now).date}: {why}.")
            idles = f"No bid was made for {today.date}, so its position is zero and the market idles."
            report(now, FaultKind.NO_BID_TODAY, None if bidding.is_made(today) else idles)
        if offering := self.market.offering:
            why = offering.why_none(now)
            report(now, FaultKind.FCR_OFFER, why and f"There is no FCR offer for {next_auction_day(now).date}: {why}.")

    def _conflicts(self, now: Instant, conditions: Conditions) -> str | None:
        if not (conditions.connection.one_off or conditions.stopped_until > now):
            return None
        restrictions, found = Restrictions(conditions.connection, conditions.maintenance, conditions.stopped_until), []
        for day in (auction_day_at(now), next_auction_day(now)):
            bid = self.market.schedule.at(day.end - 1)
            if bid and self.market.bidding:
                found.append(bid_conflict(self._site, Series(bid.start, bid.step_s, bid.power_kw), now, restrictions))
            found.append(fcr_conflict(self._site, self.market.sold_fcr, day, now, restrictions))
        return " ".join(filter(None, found)) or None

    def _attempt(self, now: Instant, name: str, plans: Iterator[Planned | FcrSale], is_draft: bool = False) -> None:
        """Make one partition's plans. A failure becomes a fault, so that the others are still planned."""
        started, fault, warnings = perf_counter(), None, list[str]()
        try:
            for planned in plans:
                self.on_solve(perf_counter() - started)
                if isinstance(planned, FcrSale):
                    self._journal.offered(planned)
                else:
                    self._journal.planned(planned)
                    warnings += planned.plan.warnings
                started = perf_counter()
        except Exception as error:
            cause = str(error) if isinstance(error, PlanningError) else repr(error)
            outcome = "it idles" if name == MARKET else "it runs greedy"
            if self.schedules[name].at(now):
                outcome = "its last good plan stands"
            fault = f"Planning for {name} failed, so {outcome}: {cause}."
        if fault or not is_draft:
            leaves_market_idle = name == MARKET and not self.market.schedule.at(now)
            self._health.report(now, FaultKind.SOLVER, fault, blocks=leaves_market_idle, subject=name)
            self._health.report(
                now, FaultKind.PLAN, f"The plan for {name}: {warnings[0]}." if warnings else None, subject=name
            )
