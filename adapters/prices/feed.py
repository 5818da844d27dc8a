"""What the service asks of a source of day-ahead prices."""

from typing import Protocol

from schedules.series import Instant, Series


class PriceFeed(Protocol):
    def fetch(self, start: int, end: int, now: Instant) -> Series | None:
        """EUR/MWh for the whole window, with no hole; None while it is not published. Raises FeedError."""
