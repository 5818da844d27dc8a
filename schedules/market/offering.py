"""Selling FCR: tomorrow's six powers are chosen together with the trading, on forecasts of both prices."""

from dataclasses import replace

import numpy as np

from schedules.lp.fcr import FcrOptimiser
from schedules.market.auction_window import AuctionWindow
from schedules.market.day_planner import DayPlanner, PlanningStart
from schedules.market.prices import FORECAST, MarketPrices
from schedules.market.problem import fcr_problem, fcr_room_kw
from schedules.site.fcr import FcrSale, FcrTerms
from schedules.time.auction import FCR_CLOSING_MINUTE, fcr_blocks, hourly_by_block, next_auction_day
from schedules.time.calendar import Day
from schedules.time.series import Floats, Instant

_SOLD_EUR_PER_MW = 1e5  # a block that is sold already is worth more than any trading


class Offering(AuctionWindow):
    """Makes the FCR offer for each auction day. It counts as awarded until the operator says otherwise."""

    def __init__(self, terms: FcrTerms, prices: MarketPrices, days: DayPlanner) -> None:
        super().__init__(terms.offer_minute, FCR_CLOSING_MINUTE)
        self._terms, self._prices, self._days = terms, prices, days
        self._optimiser = FcrOptimiser()

    def is_made(self, day: Day) -> bool:
        return all(self._days.sold_fcr.is_settled(start) for start, _ in fcr_blocks(day))

    def offer(self, now: Instant, origin: PlanningStart) -> FcrSale | None:
        """Make tomorrow's offer, for the blocks that have no award yet. None where there are no prices to go by."""
        day, self._tried_at, days = next_auction_day(now), now, self._days
        self._prices.learn_weather(now)
        price_eur_per_mwh, basis = self._day_ahead(day)
        fcr_eur_per_mw = self._prices.fcr_eur_per_mw(day)
        if fcr_eur_per_mw is None or np.isnan(price_eur_per_mwh).any():
            return None
        origin = origin.with_stop_as_outage()
        cap_kw = days.cap_kw(day, now, origin, price_eur_per_mwh)
        trading = days.problem(day, now, origin, price_eur_per_mwh, cap_kw, looks_ahead=False)
        room_kw = fcr_room_kw(days.site, *days.connection_kw(day.start, trading.steps, origin))
        starts = [start for start, _ in fcr_blocks(day)]
        is_sold = np.array([days.sold_fcr.is_settled(start) for start in starts])
        problem = fcr_problem(days.site, day, trading, room_kw, np.where(is_sold, _SOLD_EUR_PER_MW, fcr_eur_per_mw))
        most_kw = np.where(
            is_sold, np.minimum(problem.most_kw, list(map(days.sold_fcr.at_kw, starts))), problem.most_kw
        )
        best_kw = self._optimiser.choose(replace(problem, most_kw=most_kw)).power_kw
        offered_kw = (best_kw + 1e-3) // self._terms.step_kw * self._terms.step_kw
        sale = FcrSale(now, hourly_by_block(day, np.where(is_sold, np.nan, offered_kw)), basis)
        days.sold_fcr = days.sold_fcr.after(sale)
        return sale

    def _day_ahead(self, day: Day) -> tuple[Floats, str]:
        return self._prices.before_auction(day) or (self._prices.best_known(day.start, day.end), FORECAST)

    def _obstacle(self, day: Day) -> str | None:
        if self._prices.fcr_eur_per_mw(day) is None:
            return "no recent FCR price is known. Give history.fcr_prices or [fcr.prices], or enter an award's price"
        if not self._prices.can_bid_on(day) and np.isnan(self._day_ahead(day)[0]).any():
            return "no recent day-ahead price is known"
        return None
