"""The market's planner: it trades on published prices or by bid, as the settings say."""

from collections.abc import Mapping, Sequence
from datetime import timedelta

from schedules.forecasts.prices import HISTORY_DAYS
from schedules.forecasts.published_prices import PublishedPrices
from schedules.market.bidding import Bidding, PriceOutlook
from schedules.market.day_planner import DayPlanner
from schedules.market.peak_cap import PAST_DAYS, DayEarnings, PeakCap
from schedules.market.published import PublishedTrading
from schedules.site.plan import Planned, Schedule
from schedules.site.site import Site
from schedules.time.calendar import Day
from schedules.time.series import Series


class MarketPlanner:
    """Puts the market's parts together, and passes each day's prices to those that learn from them."""

    def __init__(
        self,
        site: Site,
        communities: Mapping[str, Schedule],
        stored: Sequence[Planned],
        outlook: PriceOutlook,
        earnings: DayEarnings | None = None,
    ) -> None:
        tariff, self._calendar = site.operator.grid_tariff, site.calendar
        has_peak_charge = tariff is not None and tariff.peak_eur_per_kw_month > 0
        self._history_days = HISTORY_DAYS if site.operator.bids else PAST_DAYS if has_peak_charge else 0
        self._prices = PublishedPrices(site.calendar, kept_days=self._history_days + 4)
        self._peak_cap = PeakCap(site, self._prices, earnings) if has_peak_charge else None
        days = DayPlanner(site, communities, self._peak_cap)
        self.schedule = days.schedule
        self.schedule.plans = tuple(each.plan for each in stored if each.is_bid)
        self.trading: Bidding | PublishedTrading = (
            Bidding(site, self._prices, days, stored, outlook)
            if site.operator.bids
            else PublishedTrading(site, self._prices, days, stored)
        )

    def take_up_bids(self, bids: Sequence[Planned]) -> None:
        pass

    def past_days(self, today: Day) -> list[Day]:
        """The days before today whose prices it can use, oldest first."""
        return [self._calendar.day(today.date - timedelta(days=back)) for back in range(self._history_days, 0, -1)]

    def learn(self, day: Day, prices: Series) -> None:
        """Take a local day's prices: past or coming, new or corrected."""
        if self._prices.publish(day, prices):
            if self._peak_cap:
                self._peak_cap.learn(day)
            self.trading.learn(day)
