"""Past prices, released as they would have been."""

from math import inf
from zoneinfo import ZoneInfo

from adapters.prices.market_day import publication_time
from schedules.time.series import Instant, Series


class ReplayPrices:
    """A backtest's price feed. It withholds each day until its publication, unless `published_in` is None."""

    def __init__(self, prices: Series, published_in: ZoneInfo | None) -> None:
        self._prices, self._zone = prices, published_in

    def known_from(self, day_start: int) -> Instant:
        """When the prices of the day that starts then are released."""
        return publication_time(day_start, self._zone) if self._zone else -inf

    def fetch(self, start: int, end: int, now: Instant) -> Series | None:
        if now < self.known_from(start):
            return None
        return self._prices.between(start, end) if self._prices.start <= start and end <= self._prices.end else None
