"""What the feeds of imbalance prices and of FCR prices share: they are asked for days, and answer for each."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Generic, TypeVar

from adapters.errors import FeedError
from adapters.prices.feed import answers_by_day
from adapters.prices.market_day import in_batches
from adapters.watched_files import WatchedFiles
from schedules.time.calendar import Day
from schedules.time.series import Instant

Prices = TypeVar("Prices")


class DailyFeed(ABC, Generic[Prices]):
    """A source of prices that may have gaps. One subclass checks a day's prices, and a further one gets the data."""

    name: str
    """The source under which its prices are stored."""
    days_per_request: int
    poll_s: float = 0.0
    """The shortest time between two routine requests."""

    def fetch_days(self, days: Sequence[Day], now: Instant) -> Iterator[tuple[Day, Prices | FeedError | None]]:
        """Answer for each day: its prices with NaN in their gaps, why they cannot be trusted, or None if it has none.

        Raises FeedError where the feed fails.
        """
        for batch in in_batches(days, self.days_per_request):
            prices = self._request(batch[0].start, batch[-1].end, now)
            yield from answers_by_day(batch, partial(self._prices_of_day, prices))

    def version(self) -> Hashable:
        """A value that changes with the prices, for a feed that can tell without a request."""
        return None

    @abstractmethod
    def _request(self, start: int, end: int, now: Instant) -> Prices:
        """Whatever the source has for the window, unchecked. Raises FeedError."""

    @abstractmethod
    def _prices_of_day(self, prices: Prices, day: Day) -> Prices | None:
        """The day's part of the prices, or None if it has none. Raises FeedError if they cannot be trusted."""


class DailyFileFeed(DailyFeed[Prices]):
    """Gets its prices from files, as they are now."""

    name = "file"
    days_per_request = 366

    def __init__(self, paths: Sequence[Path], read: Callable[[], Prices]) -> None:
        self._files = WatchedFiles(paths, read)

    def version(self) -> Hashable:
        return self._files.version()

    def _request(self, start: int, end: int, now: Instant) -> Prices:
        return self._files.content()
