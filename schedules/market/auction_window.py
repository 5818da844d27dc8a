"""The time each day in which tomorrow's bid or FCR offer is to be made."""

from abc import ABC, abstractmethod
from math import inf

from schedules.books.balances import Balances
from schedules.site.plan import RETRY_S
from schedules.time.auction import next_auction_day, time_before
from schedules.time.calendar import Day
from schedules.time.series import HOUR_S, Instant

_WARNS_AHEAD_S = HOUR_S


class AuctionWindow(ABC):
    """Makes one submission for each auction day, between its set time and the auction's close."""

    def __init__(self, minute: int, closing_minute: int) -> None:
        self._minute, self._closing_minute = minute, closing_minute
        self._tried_at = self._looked_at = -inf
        self._found: str | None = None

    @abstractmethod
    def is_made(self, day: Day) -> bool: ...

    @abstractmethod
    def _obstacle(self, day: Day) -> str | None:
        """Why nothing can be made for this day as things stand, if that is so."""

    def time_for(self, day: Day) -> Instant:
        """When the submission for an auction day is made."""
        return time_before(day, self._minute)

    def invalidate(self) -> None:
        """Make a failed submission due again at once. One that was made is never changed."""
        self._tried_at = self._looked_at = -inf

    def is_near(self, now: Instant) -> bool:
        """Whether tomorrow still lacks its submission, and its time is close or past."""
        day = next_auction_day(now)
        return now >= self.time_for(day) - _WARNS_AHEAD_S and not self.is_made(day)

    def is_overdue(self, now: Instant) -> bool:
        day = next_auction_day(now)
        return now >= self.time_for(day) and not self.is_made(day)

    def is_due(self, now: Instant, balances: Balances | None = None) -> bool:
        """Whether it is to be made now. After a failure it is tried again each minute, until the close."""
        return self.is_overdue(now) and self._is_open(now) and not 0 <= now - self._tried_at < RETRY_S

    def why_none(self, now: Instant) -> str | None:
        """Why tomorrow has no submission although it should have one by now, or is about to miss it."""
        if not self.is_near(now):
            return None
        day = next_auction_day(now)
        if not 0 <= now - self._looked_at < RETRY_S:
            self._looked_at, self._found = now, self._obstacle(day)
        if obstacle := self._found:
            return obstacle
        if not self._is_open(now):
            return "the auction closed before one was made"
        closes = f"{self._closing_minute // 60:02}:00 Central European time"
        return f"it is due, and the auction closes at {closes}" if self.is_overdue(now) else None

    def _is_open(self, now: Instant) -> bool:
        return now < time_before(next_auction_day(now), self._closing_minute)
