"""What all price feeds on the web share: their settings, and how a reply becomes whole days."""

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Annotated

from pydantic import Field

from adapters.prices.checks import PriceLimits, whole_window
from adapters.prices.feed import DayAnswer, PriceSource, answers_by_day
from adapters.prices.market_day import in_batches
from adapters.prices.zones import ZoneName
from adapters.section import HttpUrl
from schedules.time.calendar import Day
from schedules.time.series import Instant, Series

RequestTimeout = Annotated[
    float, Field(gt=0, le=600, description="The longest that a request may take, retries included.")
]


class WebPriceSettings(PriceLimits):
    """A bidding zone's prices from a web service."""

    zone: ZoneName = Field(description="The bidding zone's short name, such as NL, DE-LU or SE3.")
    url: HttpUrl | None = Field(default=None, description="Another address for the service: an origin or the endpoint.")
    timeout_seconds: RequestTimeout = 30.0


class WebPriceFeed(PriceSource):
    """A web service's prices. A subclass makes the request and reads the reply; the checks are made here."""

    days_per_request: int

    def __init__(self, settings: WebPriceSettings) -> None:
        self._settings = settings

    def fetch(self, start: int, end: int, now: Instant) -> Series | None:
        return whole_window(self._request(start, end, now), start, end, self._settings)

    def fetch_days(self, days: Sequence[Day], now: Instant) -> Iterator[DayAnswer]:
        """Give each day's prices or error, in as few requests as the service allows and the newest days first."""
        for batch in in_batches(days, self.days_per_request):
            parts = self._request(batch[0].start, batch[-1].end, now)
            yield from answers_by_day(batch, partial(self._whole_day, parts))

    def _whole_day(self, parts: list[Series], day: Day) -> Series | None:
        return whole_window(parts, day.start, day.end, self._settings)

    @abstractmethod
    def _request(self, start: int, end: int, now: Instant) -> list[Series]:
        """Whatever the service has for the window, unchecked. Raises FeedError."""
