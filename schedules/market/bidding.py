"""Trading by bid: tomorrow's schedule is fixed on a price forecast before the auction closes, and never changed."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from datetime import timedelta
from math import inf
from typing import NamedTuple

import numpy as np

from schedules.books.balances import Balances
from schedules.forecasts.prices import HISTORY_DAYS, LEAST_DAYS, PriceForecast, PriceForecaster
from schedules.forecasts.published_prices import PublishedPrices
from schedules.market.day_planner import DayPlanner, PlanningStart
from schedules.site.battery import MARKET
from schedules.site.plan import RETRY_S, Planned
from schedules.site.site import Site
from schedules.time.auction import CLOSING_MINUTE, auction_calendar, time_before
from schedules.time.calendar import Day
from schedules.time.series import HOUR_S, Instant, Weather

FORECAST, FORECAST_WITH_WEATHER, FORESIGHT = "price forecast", "price forecast with weather", "perfect foresight"
"""What a bid can rest on."""
_WARNS_AHEAD_S = HOUR_S
_TOO_LITTLE_HISTORY = (
    f"fewer than {LEAST_DAYS} recent days have prices, which is too little history to forecast from. "
    "Give past prices in history.prices"
)


class PriceOutlook(NamedTuple):
    """What bids may know beside past prices."""

    weather: Callable[[Instant], Weather] | None = None
    """Gives the weather forecast that is out at a moment. It must answer at once."""
    has_foresight: bool = False
    """Whether a bid may use prices that are not out yet, as in a backtest with perfect foresight."""
    forecaster: PriceForecaster | None = None
    """For a study that shares one between its runs."""


class Bidding:
    """Makes one bid for each auction day, between `bid_time` and the auction's close."""

    def __init__(
        self,
        site: Site,
        history: PublishedPrices,
        days: DayPlanner,
        stored: Sequence[Planned],
        outlook: PriceOutlook,
    ) -> None:
        assert site.operator.bid_minute is not None
        self.calendar = auction_calendar(site.calendar.step_s)
        self._bid_minute, self._history, self._days = site.operator.bid_minute, history, days
        self._weather, self._has_foresight = outlook.weather, outlook.has_foresight
        self._forecaster = outlook.forecaster or PriceForecaster(self.calendar)
        self._bid_days = {each.plan.start for each in stored if each.is_bid}
        self._uncapped = [each.plan for each in stored if each.is_bid]
        self._weather_until = -inf
        self._tried_at = -inf
        self._lacks_history: dict[int, bool] = {}

    def learn(self, local_day: Day) -> None:
        """Take note that a day's prices are new or corrected."""
        for day in self.calendar.days(local_day.start, local_day.end):
            self._forecaster.learn_prices(day, self._history.published(day.start, self.calendar.steps_of(day)))
        self._tried_at, self._lacks_history = -inf, {}

    def bid_time(self, day: Day) -> Instant:
        """When the bid for an auction day is made."""
        return time_before(day, self._bid_minute)

    def tomorrow(self, now: Instant) -> Day:
        return self.calendar.day_at(self.calendar.day_at(now).end)

    def has_bid(self, day: Day) -> bool:
        return day.start in self._bid_days

    def is_near(self, now: Instant) -> bool:
        """Whether tomorrow lacks a bid, and its time is close or past."""
        day = self.tomorrow(now)
        return not self.has_bid(day) and now >= self.bid_time(day) - _WARNS_AHEAD_S

    def invalidate(self) -> None:
        """A bid stands whatever happens. Only one that could not be made is tried again."""
        self._tried_at = -inf

    def is_due(self, now: Instant, balances: Balances) -> bool:
        """Whether tomorrow's bid is to be made now, or a bid from before a restart is to be taken up."""
        return bool(self._uncapped) or (self._is_open(now) and not 0 <= now - self._tried_at < RETRY_S)

    def plan(self, now: Instant, origin: PlanningStart) -> Iterator[Planned]:
        """If this raises or makes no bid, the next try is soon."""
        while self._uncapped:
            self._restore_cap(now, origin)
        if not self._is_open(now):
            return
        day, self._tried_at = self.tomorrow(now), now
        self._learn_weather(now, day)
        if forecast := self._forecast(day):
            plan = self._days.plan(day, now, origin, forecast.price_eur_per_mwh)
            self._days.schedule.add(plan, now)
            self._bid_days.add(day.start)
            basis = FORESIGHT if self._has_foresight else FORECAST_WITH_WEATHER if forecast.uses_weather else FORECAST
            yield Planned(MARKET, MARKET, now, plan, basis=basis, is_bid=True)

    def why_no_bid(self, now: Instant) -> str | None:
        """Why tomorrow has no bid although it should have one by now, or is about to miss it."""
        day = self.tomorrow(now)
        if not self.is_near(now):
            return None
        if day.start not in self._lacks_history:
            self._lacks_history = {day.start: self._forecast(day) is None}
        if self._lacks_history[day.start]:
            return _TOO_LITTLE_HISTORY
        if now >= time_before(day, CLOSING_MINUTE):
            return "the auction closed before one was made, so the market will idle"
        return "it is due, and the auction closes at 12:00 Central European time" if now >= self.bid_time(day) else None

    def _is_open(self, now: Instant) -> bool:
        day = self.tomorrow(now)
        return not self.has_bid(day) and self.bid_time(day) <= now < time_before(day, CLOSING_MINUTE)

    def _forecast(self, day: Day) -> PriceForecast | None:
        if not self._has_foresight:
            return self._forecaster.forecast(day)
        prices = self._history.published(day.start, self.calendar.steps_of(day))
        known = prices[np.isfinite(prices)]  # the data may end within an auction day
        return PriceForecast(np.nan_to_num(prices, nan=known.mean() if known.size else 0.0), uses_weather=False)

    def _learn_weather(self, now: Instant, tomorrow: Day) -> None:
        if self._weather is not None:
            weather, oldest = self._weather(now), self.calendar.day(tomorrow.date - timedelta(days=HISTORY_DAYS))
            for day in self.calendar.days(min(max(self._weather_until, oldest.start), tomorrow.start), tomorrow.end):
                self._forecaster.learn_weather(day, weather)
            self._weather_until = tomorrow.start

    def _restore_cap(self, now: Instant, origin: PlanningStart) -> None:
        """The store holds a bid without its cap, so that is chosen again as it was."""
        plan = self._uncapped.pop(0)
        day = self.calendar.day_at(plan.start)
        forecast = self._forecast(day)
        chosen_kw = self._days.cap_kw(day, now, origin, forecast.price_eur_per_mwh) if forecast else inf
        self._days.schedule.add(replace(plan, peak_cap_kw=max(chosen_kw, float(plan.power_kw.max()))), now)
