"""The dispatcher's slow half: keeps every partition's plans up to date. A tick only ever reads its results."""

from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from time import perf_counter

from schedules.books.balances import Balances
from schedules.community.planner import CommunityPlanner
from schedules.forecasts.forecast import Forecaster
from schedules.forecasts.published_prices import PublishedPrices
from schedules.lp.problem import PlanningError
from schedules.market.bidding import Bidding
from schedules.market.day_planner import PlanningStart
from schedules.market.planner import MarketPlanner
from schedules.site.battery import MARKET
from schedules.site.connection import Connection, Limit
from schedules.site.plan import Planned
from schedules.site.site import Site
from schedules.time.calendar import Day
from schedules.time.series import Instant
from service.dispatch.health import FaultKind, Health
from service.dispatch.inputs import Feeds
from service.dispatch.journal import Journal

REPLAN, NEW_WEATHER, NEW_PRICES = "replan", "weather", "prices"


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
        self._market = MarketPlanner(site, dict(self.schedules), stored, feeds.outlook)
        self.schedules[MARKET] = self._market.schedule
        self.bidding = self._market.trading if isinstance(self._market.trading, Bidding) else None
        self.has_run = False
        self.on_solve: Callable[[float], None] = lambda seconds: None
        self._news: deque[str] = deque([NEW_PRICES])
        self._has_new_prices = False
        self._today = site.calendar.day_at(0)
        self._unpriced: list[Day] = []
        self._connection, self._derating, self._unavailable_kwh = site.connection, Limit(), 0.0

    def request_replan(self, news: str) -> None:
        """Queue a reason to plan again. Any thread may call this."""
        self._news.append(news)

    def plan(
        self, now: Instant, balances: Balances, connection: Connection, derating: Limit, unavailable_kwh: float
    ) -> None:
        """Make the plans that are due, within the lasting limit and the capacity that the battery itself reports."""
        self._take_news(now)
        if unavailable_kwh != self._unavailable_kwh:
            self._unavailable_kwh = unavailable_kwh
            self._market.trading.invalidate()
        if connection is not self._connection or derating != self._derating:
            self._take_limits(connection, derating)
        states = None
        for name, planner in self.communities.items():
            if planner.is_due(now):
                states = states or balances.states(self._site, now)
                self._attempt(now, name, planner.plan(now, states[name], connection))
                fallback = planner.fallback and f"{name} runs greedy: {planner.fallback}."
                self._health.report(now, FaultKind.FALLBACK, fallback, subject=name)
        market_is_due = self._market.trading.is_due(now, balances)
        if states or market_is_due or self._has_new_prices:
            for name, planner in self.communities.items():
                self._attempt(now, name, planner.draft_tomorrow(now, connection), is_draft=True)
        if market_is_due:
            self._plan_market(now, balances)
        self.has_run = True

    def bid(self, now: Instant, balances: Balances, connection: Connection) -> None:
        """Make only the bid, if it is due. It cannot wait for the battery, so the last known SoC will do."""
        if self.bidding is None or not self.bidding.is_near(now):
            return
        if not self.has_run:
            today = self._site.calendar.day_at(now)
            self._teach_market([*self._market.past_days(today), today, self._site.calendar.day_at(today.end)], now)
        self._take_limits(connection, self._derating)
        if balances.battery_soc_kwh is not None and self.bidding.is_due(now, balances):
            self._plan_market(now, balances)

    def take_up_bids(self, bids: Sequence[Planned]) -> None:
        """Follow these stored bids, in place of any held for their days."""
        self._market.take_up_bids(bids)

    def _teach_market(self, days: Sequence[Day], now: Instant) -> None:
        for day in days:
            if prices := self._feed.fetch(day.start, day.end, now):
                self._market.learn(day, prices)

    def _plan_market(self, now: Instant, balances: Balances) -> None:
        connection = replace(self._connection, standing=self._connection.standing.tightened(self._derating))
        state = balances.states(self._site, now)[MARKET]
        origin = PlanningStart(state, connection, balances.peak, balances.displaced_kwh, self._unavailable_kwh)
        self._attempt(now, MARKET, self._market.trading.plan(now, origin))

    def _take_news(self, now: Instant) -> None:
        self._has_new_prices, is_new_day = False, not self._today.start <= now < self._today.end
        if is_new_day:
            self._today = self._site.calendar.day_at(now)
            self._unpriced = [day for day in self._today_and_tomorrow() if not self.prices.knows(day)]
        news = {self._news.popleft() for _ in range(len(self._news))} if self._news else ()
        if REPLAN in news:
            self._replan_all()
        if NEW_PRICES in news:
            self._teach_market(self._market.past_days(self._today), now)
        for day in self._today_and_tomorrow() if NEW_PRICES in news else self._unpriced:
            prices = self._feed.fetch(day.start, day.end, now)
            if prices is not None and self.prices.publish(day, prices):
                self._market.learn(day, prices)
                self._has_new_prices, self._unpriced = True, [each for each in self._unpriced if each != day]
                if day == self._today:
                    self._replan_all()
        if NEW_WEATHER in news or self._has_new_prices:
            for planner in self.communities.values():
                planner.take_notice(now)
        if is_new_day or self._has_new_prices:
            market = "the market follows its bid" if self.bidding else "the market idles"
            no_prices = f"There are no prices for {self._today.date}: {market}, and bills wait for them."
            self._health.report(
                now, FaultKind.PRICES, None if self.prices.knows(self._today) else no_prices, blocks=True
            )

    def _today_and_tomorrow(self) -> tuple[Day, Day]:
        return self._today, self._site.calendar.day_at(self._today.end)

    def _take_limits(self, connection: Connection, derating: Limit) -> None:
        """Plans are compared with the limits that they were made on, so none can miss a change."""
        if connection is not self._connection:
            self._replan_all()
        elif derating != self._derating:
            self._market.trading.invalidate()
        self._connection, self._derating = connection, derating

    def _replan_all(self) -> None:
        self._market.trading.invalidate()
        for planner in self.communities.values():
            planner.invalidate()

    def is_bid_missing(self, now: Instant) -> bool:
        """Whether tomorrow's bid is overdue or cannot be made. It also answers while planning is stuck."""
        if (bidding := self.bidding) is None:
            return False
        tomorrow = bidding.tomorrow(now)
        is_overdue = now >= bidding.bid_time(tomorrow) and not bidding.has_bid(tomorrow)
        return is_overdue or FaultKind.BID in self._health.faults()

    def report_bids(self, now: Instant) -> None:
        """Warn of a bid that is missing, or about to be."""
        if (bidding := self.bidding) is not None:
            today, why = bidding.calendar.day_at(now), bidding.why_no_bid(now)
            self._health.report(now, FaultKind.BID, why and f"There is no bid for {bidding.tomorrow(now).date}: {why}.")
            idles = f"No bid was made for {today.date}, so its position is zero and the market idles."
            self._health.report(now, FaultKind.NO_BID_TODAY, None if bidding.has_bid(today) else idles)

    def _attempt(self, now: Instant, name: str, plans: Iterator[Planned], is_draft: bool = False) -> None:
        """Whatever goes wrong in one partition's planning, the others are planned."""
        started, fault, warnings = perf_counter(), None, list[str]()
        try:
            for planned in plans:
                self.on_solve(perf_counter() - started)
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
            leaves_market_idle = name == MARKET and not self._market.schedule.at(now)
            self._health.report(now, FaultKind.SOLVER, fault, blocks=leaves_market_idle, subject=name)
            self._health.report(
                now, FaultKind.PLAN, f"The plan for {name}: {warnings[0]}." if warnings else None, subject=name
            )
