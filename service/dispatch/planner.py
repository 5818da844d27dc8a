"""The dispatcher's slow half: keeps every partition's plans up to date. A tick only ever reads its results."""

from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from time import perf_counter

from adapters.prices.feed import PriceFeed
from schedules.battery import MARKET
from schedules.books.balances import Balances
from schedules.connection import Connection
from schedules.forecasts.forecast import Forecaster
from schedules.forecasts.prices import PriceCalendar
from schedules.lp.problem import PlanningError
from schedules.planning.community import CommunityPlanner
from schedules.planning.market import MarketPlanner
from schedules.planning.schedule import Planned
from schedules.series import Instant
from schedules.site import Site
from service.dispatch.health import Health
from service.dispatch.journal import Journal

REPLAN, NEW_WEATHER, NEW_PRICES = "replan", "weather", "prices"


class Planner:
    def __init__(
        self,
        site: Site,
        feed: PriceFeed,
        forecasters: Mapping[str, Forecaster],
        journal: Journal,
        health: Health,
        stored: Sequence[Planned] = (),
    ) -> None:
        self._site, self._feed, self._journal, self._health = site, feed, journal, health
        self.prices = PriceCalendar(site.grid)
        self.communities = {
            each.name: CommunityPlanner(site, each, forecasters[each.name], self.prices) for each in site.communities
        }
        self.schedules = {name: planner.schedule for name, planner in self.communities.items()}
        self._market = MarketPlanner(site, self.prices, list(self.schedules.values()), stored)
        self.schedules[MARKET] = self._market.schedule
        self.has_run = False
        self.on_solve: Callable[[float], None] = lambda seconds: None
        self._news: deque[str] = deque()

    def tell(self, news: str) -> None:
        """From any thread. The next `plan` acts on it."""
        self._news.append(news)

    def plan(self, now: Instant, balances: Balances, connection: Connection) -> None:
        self._take_news(now)
        due = [name for name, planner in self.communities.items() if planner.is_due(now)]
        market_is_due = self._market.is_due(now)
        if due or market_is_due:
            positions = balances.positions(self._site, now)
            for name, planner in self.communities.items():
                if name in due:
                    self._attempt(now, name, planner.plan(now, positions[name], connection))
                    fallback = planner.fallback and f"{name} runs greedy: {planner.fallback}."
                    self._health.report(now, f"fallback:{name}", fallback)
                self._attempt(now, name, planner.draft_tomorrow(now, connection), is_draft=True)
            if market_is_due:
                self._attempt(now, MARKET, self._market.plan(now, positions[MARKET], connection))
        self.has_run = True

    def _take_news(self, now: Instant) -> None:
        news = {self._news.popleft() for _ in range(len(self._news))}
        if REPLAN in news:
            self._replan_all()
        today = self._site.grid.day_at(now)
        for day in (today, self._site.grid.day_at(today.end)):
            if self.prices.knows(day) and NEW_PRICES not in news:
                continue
            prices = self._feed.fetch(day.start, day.end, now)
            if prices is not None and self.prices.publish(day, prices):
                self._market.invalidate(since=day.start)
                news.add(NEW_WEATHER)
                if day == today:
                    self._replan_all()
        if NEW_WEATHER in news:
            for planner in self.communities.values():
                planner.take_notice(now)
        no_prices = f"There are no prices for {today.date}: the market idles, and bills wait for them."
        self._health.report(now, "prices", None if self.prices.knows(today) else no_prices, blocks=True)

    def _replan_all(self) -> None:
        self._market.invalidate()
        for planner in self.communities.values():
            planner.invalidate()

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
            fault = f"Planning for {name} failed, so its last good plan stands: {cause}."
        if fault or not is_draft:
            self._health.report(
                now, f"solver:{name}", fault, blocks=name == MARKET and not self._market.schedule.at(now)
            )
            self._health.report(now, f"plan:{name}", f"The plan for {name}: {warnings[0]}." if warnings else None)
