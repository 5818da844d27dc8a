"""What the service asks of a source of imbalance prices."""

import numpy as np

from adapters.daily_feed import DailyFeed
from adapters.errors import FeedError
from adapters.prices.checks import has_day_of_zeros
from adapters.prices.market_day import on_day
from schedules.time.calendar import Day
from schedules.time.series import ImbalancePrices, Series, iso_utc

LARGEST_PRICE_EUR_PER_MWH = 99_999  # the technical limit for balancing energy, in either direction


class ImbalanceFeed(DailyFeed[ImbalancePrices]):
    """A source of the short and the long imbalance price. A subclass gets the data; the checks are made here."""

    def _prices_of_day(self, prices: ImbalancePrices, day: Day) -> ImbalancePrices | None:
        short, long = (_checked(each, day) for each in (prices.short_eur_per_mwh, prices.long_eur_per_mwh))
        return None if np.isnan(short.values).all() and np.isnan(long.values).all() else ImbalancePrices(short, long)


def _checked(prices: Series, day: Day) -> Series:
    """The day's part of one price. A day of zeros stands for prices that are not out, so it becomes a gap."""
    part = on_day(prices, day)
    for index in np.flatnonzero(np.abs(part.values) > LARGEST_PRICE_EUR_PER_MWH)[:1]:
        time = iso_utc(part.start + int(index) * part.step_s)
        raise FeedError(f"the imbalance price at {time}, {part.values[index]:g} EUR/MWh, is beyond any market's limit")
    if has_day_of_zeros([prices], day.start, day.end):
        part.values[:] = np.nan
    return part
