"""Day-ahead prices from the ENTSO-E Transparency Platform."""

from functools import partial
from typing import ClassVar, Literal

from pydantic import Field

from adapters.errors import FeedError
from adapters.prices.entsoe.auction import read_auction
from adapters.prices.entsoe.client import TIMEOUT_S, EntsoeClient
from adapters.prices.feed import PriceSource
from adapters.prices.market_day import whole_market_days
from adapters.prices.web_feed import RequestTimeout, WebPriceFeed, WebPriceSettings
from adapters.prices.zones import ZONES
from schedules.time.series import DAY_S, HOUR_S, Instant, Series

CREDIT = "Day-ahead prices: ENTSO-E Transparency Platform (transparency.entsoe.eu)"
MOST_SERIES_PER_REPLY = 100
REQUEST_SPAN_S = 32 * DAY_S


class EntsoeSettings(WebPriceSettings):
    """The ENTSO-E Transparency Platform: any zone that trades in euros, with a token in STACKWATT_ENTSOE_TOKEN."""

    credit: ClassVar[str] = CREDIT
    kind: Literal["entsoe"] = Field(default="entsoe", description="Selects this feed.")
    timeout_seconds: RequestTimeout = TIMEOUT_S

    def open(self, timezone: str) -> PriceSource:
        return EntsoeFeed(self)


class EntsoeFeed(WebPriceFeed):
    """Asks ENTSO-E for a zone's day-ahead prices, about a month at a time."""

    credit = CREDIT
    days_per_request = 31

    def __init__(self, settings: EntsoeSettings) -> None:
        super().__init__(settings)
        self._eic = ZONES[settings.zone].eic
        self._client = EntsoeClient(settings.url, settings.timeout_seconds)

    def _request(self, start: int, end: int, now: Instant) -> list[Series]:
        parts = []
        last = end + -end % HOUR_S
        for since in range(start - start % HOUR_S, last, REQUEST_SPAN_S):
            parts += self._parts(since, min(since + REQUEST_SPAN_S, last), now)
        return parts

    def _parts(self, start: int, end: int, now: Instant) -> list[Series]:
        """Request a window's prices. A reply with 100 series may be cut short, so its halves are requested again."""
        query = {
            "documentType": "A44",
            "in_Domain": self._eic,
            "out_Domain": self._eic,
            "contract_MarketAgreement.type": "A01",
        }
        read = partial(read_auction, eic=self._eic, window=whole_market_days(start, end))
        auction = self._client.get(query, start, end, now, read)
        if auction.series_count < MOST_SERIES_PER_REPLY:
            return auction.parts
        if end - start <= DAY_S:
            raise FeedError(f"{self._client.host} has more series for one day than fit in a reply")
        middle = start + (end - start) // HOUR_S // 2 * HOUR_S
        return self._parts(start, middle, now) + self._parts(middle, end, now)
