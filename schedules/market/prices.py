"""All that the market knows and expects of day-ahead and FCR prices."""

from collections.abc import Callable
from datetime import timedelta
from math import inf
from typing import NamedTuple

import numpy as np

from schedules.forecasts.fcr_prices import block_prices, forecast_fcr_prices
from schedules.forecasts.prices import HISTORY_DAYS, PriceForecaster
from schedules.forecasts.published_prices import PublishedPrices
from schedules.site.site import Site
from schedules.time.auction import auction_calendar, next_auction_day
from schedules.time.calendar import Day
from schedules.time.series import DAY_S, NO_VALUES, Floats, Instant, Series, Weather

FORECAST, FORECAST_WITH_WEATHER, FORESIGHT = "price forecast", "price forecast with weather", "perfect foresight"
"""What a bid or an offer can rest on."""
_MOST_HOURS_EAST = 3


class PriceOutlook(NamedTuple):
    """What the market may know beside past day-ahead prices. Each source must answer at once."""

    weather: Callable[[Instant], Weather] | None = None
    """Gives the weather forecast that is out at a moment."""
    has_foresight: bool = False
    """Whether it may use prices that are not out yet, as in a backtest with perfect foresight."""
    forecaster: PriceForecaster | None = None
    """For a study that shares one between its runs."""
    fcr_prices: Callable[[], Series] = lambda: NO_VALUES
    """Gives the FCR prices that have come, by the hour."""


class MarketPrices(PublishedPrices):
    """The published prices of local days, and forecasts for the auctions' days."""

    def __init__(self, site: Site, history_days: int, outlook: PriceOutlook) -> None:
        super().__init__(site.calendar, kept_days=history_days + 4)
        self._auctions, self._outlook = auction_calendar(site.calendar.step_s), outlook
        self._forecaster = outlook.forecaster or PriceForecaster(self._auctions)
        self._learns, self._weather_until = site.forecasts_prices, -inf

    def publish(self, day: Day, prices: Series) -> bool:
        is_news = super().publish(day, prices)
        for auction_day in self._auctions.days(day.start, day.end) if is_news and self._learns else ():
            self._forecaster.learn_prices(auction_day, self._completed(auction_day))
        return is_news

    def learn_weather(self, now: Instant) -> None:
        """Take in the weather forecast for the next auction day, and for any earlier days that it has missed."""
        if self._outlook.weather is not None:
            weather, tomorrow = self._outlook.weather(now), next_auction_day(now)
            oldest = self._auctions.day(tomorrow.date - timedelta(days=HISTORY_DAYS))
            for day in self._auctions.days(min(max(self._weather_until, oldest.start), tomorrow.start), tomorrow.end):
                self._forecaster.learn_weather(day, weather)
            self._weather_until = tomorrow.start

    def can_bid_on(self, day: Day) -> bool:
        """Whether `before_auction` has prices for a day."""
        return self._outlook.has_foresight or self._forecaster.can_forecast(day)

    def before_auction(self, day: Day) -> tuple[Floats, str] | None:
        """A day's prices as expected before its auction, and what that rests on. None with too little history."""
        if self._outlook.has_foresight:
            prices = self.published(day.start, self._auctions.steps_of(day))
            known = prices[np.isfinite(prices)]  # the data may end within an auction day
            return np.nan_to_num(prices, nan=known.mean() if known.size else 0.0), FORESIGHT
        if (forecast := self._forecaster.forecast(day)) is None:
            return None
        return forecast.price_eur_per_mwh, FORECAST_WITH_WEATHER if forecast.uses_weather else FORECAST

    def best_known(self, start: int, end: int) -> Floats:
        """Published prices, then forecasts, and with too little history a blend of the last days. NaN with none."""
        step_s = self._auctions.step_s
        prices = self.published(start, (end - start) // step_s)
        for day in self._auctions.days(start, end) if np.isnan(prices).any() else ():
            if forecast := self._forecaster.forecast(day):
                expected = Series(day.start, step_s, forecast.price_eur_per_mwh).resampled(start, step_s, len(prices))
                prices = np.where(np.isnan(prices), expected, prices)
        if np.isnan(prices).any() and np.isfinite(self.published(start - 2 * DAY_S, 2 * DAY_S // step_s)).any():
            prices = np.where(np.isnan(prices), self.expected(start, len(prices)), prices)
        return prices

    def fcr_eur_per_mw(self, day: Day) -> Floats | None:
        """The price that each of an auction day's FCR blocks is expected to get. None with no recent prices."""
        prices = self._outlook.fcr_prices()
        if self._outlook.has_foresight and np.isfinite(known := block_prices(prices, day)).all():
            return known
        return forecast_fcr_prices(prices, day)

    def _completed(self, day: Day) -> Floats:
        """An auction day's prices. East of Central Europe its last hours lie in a local day that is not out yet.

        Until it is, they go on from the last known price as they did in the last week.
        """
        count = self._auctions.steps_of(day)
        prices = self.published(day.start, count)
        missing = int(np.isnan(prices).sum())
        if 0 < missing <= self._auctions.steps_in(_MOST_HOURS_EAST) and np.isnan(prices[-missing:]).all():
            week = self.published(day.end - 8 * DAY_S, 7 * DAY_S // self._auctions.step_s).reshape(7, -1)
            changes = week[:, -missing:] - week[:, [-missing - 1]]
            changes = changes[np.isfinite(changes).all(axis=1)]
            prices[-missing:] = prices[-missing - 1] + (changes.mean(axis=0) if len(changes) else 0.0)
        return prices
