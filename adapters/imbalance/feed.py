"""What the service asks of a source of imbalance prices."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterator, Sequence
from functools import partial

import numpy as np

from adapters.errors import FeedError
from adapters.prices.checks import has_day_of_zeros
from adapters.prices.feed import answers_by_day
from adapters.prices.market_day import in_batches, on_day
from schedules.time.calendar import Day
from schedules.time.series import ImbalancePrices, Instant, Series, iso_utc

LARGEST_PRICE_EUR_PER_MWH = 99_999  # the technical limit for balancing energy, in either direction


class ImbalanceFeed(ABC):
    """A source of the short and the long imbalance price. A subclass gets the data; the checks are made here."""

    name: str
    """The source under which its prices are stored."""
    days_per_request: int
    poll_s: float = 0.0

    def fetch_days(self, days: Sequence[Day], now: Instant) -> Iterator[tuple[Day, ImbalancePrices | FeedError | None]]:
        """Answer for each day: its prices with NaN in their gaps, why they cannot be trusted, or None if it has none.

        Raises FeedError where the feed fails.
        """
        for batch in in_batches(days, self.days_per_request):
            prices = self._request(batch[0].start, batch[-1].end, now)
            yield from answers_by_day(batch, partial(_prices_of_day, prices))

    def version(self) -> Hashable:
        """A value that changes with the prices, for a feed that can tell without a request."""
        return None

    @abstractmethod
    def _request(self, start: int, end: int, now: Instant) -> ImbalancePrices:
        """Whatever the source has for the window, unchecked. Raises FeedError."""


def _prices_of_day(prices: ImbalancePrices, day: Day) -> ImbalancePrices | None:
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
