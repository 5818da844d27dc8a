"""Trading by bid: tomorrow's schedule is fixed on a price forecast before the auction closes."""

from collections.abc import Iterator, Sequence

from schedules.forecasts.prices import LEAST_DAYS
from schedules.market.auction_window import AuctionWindow
from schedules.market.day_planner import DayPlanner, PlanningStart
from schedules.market.prices import MarketPrices
from schedules.site.battery import MARKET
from schedules.site.plan import Planned
from schedules.time.auction import CLOSING_MINUTE, next_auction_day
from schedules.time.calendar import Day
from schedules.time.series import Instant

_TOO_LITTLE_HISTORY = (
    f"fewer than {LEAST_DAYS} recent days have prices, which is too little history to forecast from. "
    "Give past prices in history.prices"
)


class Bidding(AuctionWindow):
    """Makes the day-ahead bid for each auction day."""

    def __init__(self, bid_minute: int, prices: MarketPrices, days: DayPlanner) -> None:
        super().__init__(bid_minute, CLOSING_MINUTE)
        self._prices, self._days = prices, days
        self._bid_days: set[int] = set()

    def is_made(self, day: Day) -> bool:
        return day.start in self._bid_days

    def follow(self, bids: Sequence[Planned]) -> None:
        """Take note of the bids that stand. A day that is not among them is bid for while its auction is open."""
        self._bid_days = {each.plan.start for each in bids}
        self.invalidate()

    def learn(self, day: Day) -> None:
        """Take note that a day's prices are new or corrected."""
        self.invalidate()

    def plan(self, now: Instant, origin: PlanningStart) -> Iterator[Planned]:
        """Make tomorrow's bid if it is due."""
        if not self.is_due(now):
            return
        day, self._tried_at = next_auction_day(now), now
        self._prices.learn_weather(now)
        if expected := self._prices.before_auction(day):
            price_eur_per_mwh, basis = expected
            plan = self._days.plan(day, now, origin.with_stop_as_outage(), price_eur_per_mwh)
            self._days.schedule.add(plan, now)
            self._bid_days.add(day.start)
            yield Planned(MARKET, MARKET, now, plan, basis=basis, is_bid=True)

    def _obstacle(self, day: Day) -> str | None:
        return None if self._prices.can_bid_on(day) else _TOO_LITTLE_HISTORY
