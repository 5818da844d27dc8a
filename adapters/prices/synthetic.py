"""Made-up prices for any day, so that a trial needs no network."""

from typing import ClassVar, Literal
from zoneinfo import ZoneInfo

from pydantic import Field

from adapters.prices.feed import PriceSource
from adapters.prices.market_day import day_of
from adapters.prices.replay import ReplayPrices
from adapters.section import Section
from adapters.synthetic import synthetic_years
from schedules.time.series import Instant, Series


class SyntheticPriceSettings(Section):
    """Synthetic prices, out at 13:00 for the next day. Only beside a simulated battery."""

    credit: ClassVar[str] = "Day-ahead prices: synthetic"
    kind: Literal["synthetic"] = Field(default="synthetic", description="Selects this feed.")

    def open(self, timezone: str) -> PriceSource:
        return SyntheticPriceFeed(ZoneInfo(timezone))


class SyntheticPriceFeed(PriceSource):
    """Made-up prices, held back until the hour at which real ones would be out."""

    credit, has_licence = SyntheticPriceSettings.credit, False

    def __init__(self, zone: ZoneInfo) -> None:
        self._zone = zone

    def fetch(self, start: int, end: int, now: Instant) -> Series | None:
        first, last = (day_of(instant, self._zone.key).year for instant in (start, end - 1))
        prices = synthetic_years(first, last, self._zone).price_eur_per_mwh
        return ReplayPrices(prices, self._zone).fetch(start, end, now)
