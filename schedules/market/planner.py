"""The market's planner: it trades on published prices or by bid, and offers FCR, as the settings say."""

from collections.abc import Iterator, Mapping, Sequence
from math import inf
from typing import NamedTuple

import numpy as np

from schedules.books.balances import Balances
from schedules.forecasts.prices import HISTORY_DAYS
from schedules.market.bidding import Bidding
from schedules.market.day_planner import DayPlanner, PlanningStart
from schedules.market.offering import Offering
from schedules.market.peak_cap import PAST_DAYS, DayEarnings, PeakCap
from schedules.market.prices import MarketPrices, PriceOutlook
from schedules.market.published import PublishedTrading
from schedules.site.fcr import FcrSale, SoldFcr
from schedules.site.plan import Plan, Planned, Schedule
from schedules.site.site import Site
from schedules.time.calendar import Day
from schedules.time.series import Instant, Series


class Positions(NamedTuple):
    """What has been bought and sold in the auctions, and is still to be delivered."""

    bids: Sequence[Planned] = ()
    fcr_sales: Sequence[FcrSale] = ()
    bid_to_redo: int | None = None
    """The start of a day whose bid the operator wants made again."""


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
        self._history_days = HISTORY_DAYS if site.forecasts_prices else PAST_DAYS if has_peak_charge else 0
        self._prices = prices = MarketPrices(site, self._history_days, outlook)
        self._peak_cap = PeakCap(site, prices, earnings) if has_peak_charge else None
        self._days = days = DayPlanner(site, communities, prices, self._peak_cap)
        self.schedule, terms = days.schedule, site.operator
        self.bidding = None if terms.bid_minute is None else Bidding(terms.bid_minute, prices, days)
        self.offering = Offering(terms.fcr, prices, days) if terms.fcr else None
        self.auctions = [each for each in (self.offering, self.bidding) if each]
        """In the order in which they close."""
        self._trading = self.bidding or PublishedTrading(site, prices, days, stored)
        self._bids_to_adopt: list[Plan] = []

    @property
    def sold_fcr(self) -> SoldFcr:
        return self._days.sold_fcr

    def follow(self, positions: Positions) -> None:
        """Take up the bids and the FCR that the store holds, in place of any that differ."""
        self._days.sold_fcr = SoldFcr().after(*positions.fcr_sales)
        for bid in (each.plan for each in positions.bids):
            held = self.schedule.at(bid.start)
            if held is None or held.start != bid.start or not np.array_equal(held.power_kw, bid.power_kw):
                self.schedule.add(bid, -inf)
                self._bids_to_adopt.append(bid)
        self._trading.follow([each for each in positions.bids if each.plan.start != positions.bid_to_redo])
        if self.offering:
            self.invalidate()

    def past_days(self, today: Day) -> list[Day]:
        """The days before today whose prices it can use, oldest first."""
        return self._calendar.days_before(today, self._history_days)[::-1]

    def learn(self, day: Day, prices: Series) -> None:
        """Take a local day's prices: past or coming, new or corrected."""
        if self._prices.publish(day, prices):
            if self._peak_cap:
                self._peak_cap.learn(day)
            if self.offering:
                self.offering.invalidate()
            self._trading.learn(day)

    def invalidate(self) -> None:
        """Plan again whatever is not fixed by a bid or an offer."""
        for each in (self._trading, *self.auctions):
            each.invalidate()

    def is_due(self, now: Instant, balances: Balances) -> bool:
        is_offer_due = self.offering is not None and self.offering.is_due(now)
        return bool(self._bids_to_adopt) or is_offer_due or self._trading.is_due(now, balances)

    def plan(self, now: Instant, origin: PlanningStart, only_auctions: bool = False) -> Iterator[Planned | FcrSale]:
        """Make the offer, the bid and the plans that are due."""
        while self._bids_to_adopt:
            self.schedule.add(self._days.adopt(self._bids_to_adopt.pop(0), now, origin), now)
        if self.offering and self.offering.is_due(now):
            if not (self.bidding or only_auctions):
                yield from self._trading.plan(now, origin)  # the offer starts from where today's plan ends
            if sale := self.offering.offer(now, origin):
                self._trading.invalidate()
                yield sale
        if self.bidding or not only_auctions:
            yield from self._trading.plan(now, origin)
