"""The interface of a source of FCR prices."""

import numpy as np

from adapters.daily_feed import DailyFeed
from adapters.prices.market_day import on_day
from schedules.time.calendar import Day
from schedules.time.series import Series


class FcrFeed(DailyFeed[Series]):
    """A source of FCR prices. Each hour of a series holds the price of its whole block, in EUR per MW."""

    def _prices_of_day(self, prices: Series, day: Day) -> Series | None:
        part = on_day(prices, day)
        return (
            part if np.nansum(abs(part.values)) else None
        )  # a day of zeros means that the prices are not published yet
