"""What the service asks of a source of day-ahead prices."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterator, Sequence
from typing import Protocol, TypeVar

from adapters.errors import FeedError
from schedules.time.calendar import Day
from schedules.time.series import Instant, Series

Prices = TypeVar("Prices")
DayAnswer = tuple[Day, Series | FeedError | None]
"""A day with its prices, or the reason why they cannot be trusted, or None while they are not published."""


class PriceFeed(Protocol):
    """Anything that a planner can ask for day-ahead prices."""

    def fetch(self, start: int, end: int, now: Instant) -> Series | None:
        """EUR/MWh for the whole window, with no hole; None while it is not published. Raises FeedError."""


class PriceSource(ABC):
    """A price feed that the settings can name: a web service, a file, or synthetic prices."""

    credit: str
    """Who supplies the prices, and under which licence. A reply may change it."""
    has_licence: bool = True
    """Whether the prices are someone else's, so that the log must say on which terms they are used."""
    warnings: tuple[str, ...] = ()
    """What the operator should know about using this feed, as whole sentences."""
    poll_s: float = 0.0
    """The shortest time between two routine requests."""

    @abstractmethod
    def fetch(self, start: int, end: int, now: Instant) -> Series | None:
        """EUR/MWh for the whole window, with no hole; None while it is not published. Raises FeedError."""

    def fetch_days(self, days: Sequence[Day], now: Instant) -> Iterator[DayAnswer]:
        """Give each day's prices or error, so that a bad day spoils no other. Raises FeedError where the feed fails."""
        return answers_by_day(days, lambda day: self.fetch(day.start, day.end, now))

    def version(self) -> Hashable:
        """A value that changes with the prices, for a feed that can tell without a request."""
        return None


def answers_by_day(
    days: Sequence[Day], prices_of: Callable[[Day], Prices | None]
) -> Iterator[tuple[Day, Prices | FeedError | None]]:
    """Give each day with its prices, or with the FeedError that `prices_of` raised for it."""
    for day in days:
        try:
            yield day, prices_of(day)
        except FeedError as error:
            yield day, error
