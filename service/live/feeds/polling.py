"""When to ask one feed for which days."""

from collections.abc import Callable, Collection, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from math import inf
from typing import Generic, Protocol, TypeVar

from adapters.errors import FeedError
from adapters.web import ThrottledError
from schedules.time.calendar import Day
from schedules.time.series import Instant

_FIRST_WAIT_S = 5
_LONGEST_WAIT_AFTER_FAULT_S = 600
_LASTING_FAULT_TRIES = 3
Prices = TypeVar("Prices")
Prices_co = TypeVar("Prices_co", covariant=True)


class DayFeed(Protocol[Prices_co]):
    """What day-ahead and imbalance feeds have in common: they answer for each day by itself."""

    poll_s: float

    def fetch_days(self, days: Sequence[Day], now: Instant) -> Iterator[tuple[Day, Prices_co | FeedError | None]]: ...

    def version(self) -> Hashable: ...


@dataclass(frozen=True)
class Need:
    """How often a day is asked for. Waits double from five seconds while it is missing, up to `wait_s`."""

    wait_s: float
    is_missing: bool = True
    most_misses: float = inf
    """How often a feed may answer that it lacks the day, each `wait_s` apart, before it is left in peace."""


@dataclass
class _Tries:
    last_at: Instant = -inf
    misses: int = 0
    failures: int = 0
    fault: str | None = None

    def is_due(self, need: Need, now: Instant) -> bool:
        if self.misses >= need.most_misses:
            return False
        if self.failures and need.is_missing:
            wait_s = min(_doubled_s(self.failures), need.wait_s, _LONGEST_WAIT_AFTER_FAULT_S)
        elif need.is_missing and need.most_misses == inf:
            wait_s = min(_doubled_s(self.misses), need.wait_s)
        else:
            wait_s = need.wait_s
        return not 0 <= now - self.last_at < wait_s

    def missed(self, need: Need, fault: str | None, now: Instant) -> None:
        """The feed answered without the day, or with prices that cannot be trusted."""
        self.last_at, self.misses, self.failures = now, self.misses + 1, 0
        self._keep_fault(need, fault if self.misses < need.most_misses else None)

    def failed(self, need: Need, fault: str, now: Instant) -> None:
        self.last_at, self.failures = now, self.failures + 1
        self._keep_fault(need, fault)

    def _keep_fault(self, need: Need, fault: str | None) -> None:
        """Record a failed try. While the day's prices are held, only a fault that lasts gives a warning."""
        if need.is_missing or self.fault or self.misses + self.failures >= _LASTING_FAULT_TRIES:
            self.fault = fault


class Poller(Generic[Prices]):
    """Asks one feed for the days that are due, and remembers how each try went. For one thread at a time."""

    def __init__(
        self, name: str, feed: DayFeed[Prices], on_prices: Callable[[str, Day, Prices, Instant], None]
    ) -> None:
        self.name, self.feed, self._on_prices = name, feed, on_prices
        self._tries: dict[Day, _Tries] = {}
        self._asked_at = -inf
        self._version = feed.version()

    def start_again(self) -> None:
        """Make every day due at the next poll."""
        self._asked_at = -inf
        for tries in self._tries.values():
            tries.last_at, tries.misses = -inf, 0

    def poll(self, needs: Mapping[Day, Need], now: Instant) -> None:
        """Ask for those of these days that are due, and forget all others."""
        if (version := self.feed.version()) != self._version:
            self._version = version
            self.start_again()
        self._tries = {day: self._tries.get(day) or _Tries() for day in needs}
        due = {day: need for day, need in needs.items() if self._tries[day].is_due(need, now)}
        if due and not 0 <= now - self._asked_at < self.feed.poll_s:
            self._ask(due, now)

    def fault(self, days: Collection[Day]) -> str | None:
        """Why the feed fails for any of these days."""
        faults = (tries.fault for day, tries in self._tries.items() if day in days and tries.fault)
        return next((f"{self.name}: {fault}" for fault in faults), None)

    def _ask(self, needs: dict[Day, Need], now: Instant) -> None:
        try:
            for day, answer in self.feed.fetch_days(list(needs), now):
                if answer is None or isinstance(answer, FeedError):
                    self._tries[day].missed(needs[day], str(answer) if answer else None, now)
                else:
                    self._tries[day] = _Tries(now)
                    self._on_prices(self.name, day, answer, now)
                del needs[day]
        except ThrottledError:
            return  # the days stay due
        except Exception as error:  # a defect in one feed must not silence the others
            fault = str(error) if isinstance(error, FeedError) else f"failed unexpectedly ({type(error).__name__})"
            for day, need in needs.items():
                self._tries[day].failed(need, fault, now)
        self._asked_at = now


def _doubled_s(count: int) -> float:
    return float(_FIRST_WAIT_S * 2 ** min(count - 1, 20))
