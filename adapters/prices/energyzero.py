"""Dutch day-ahead prices from EnergyZero."""

from datetime import date, timedelta
from decimal import Decimal
from typing import Any, ClassVar, Literal

import numpy as np
from pydantic import Field, field_validator

from adapters.prices.checks import check_grid, instant_of, whole_window
from adapters.prices.feed import PriceFeed
from adapters.prices.market_day import auction_step_s, day_of
from adapters.prices.web_settings import WebPriceSettings
from adapters.prices.zones import ZoneName
from adapters.web import WebClient, endpoint
from schedules.series import HOUR_S, Instant, Series

URL = "https://public.api.energyzero.nl/public/v1/prices"
CREDIT = "Day-ahead prices: EnergyZero (energyzero.nl)"
KWH_PER_MWH = 1000


class EnergyZeroSettings(WebPriceSettings):
    """EnergyZero: the Netherlands alone, with no key."""

    credit: ClassVar[str] = CREDIT
    kind: Literal["energyzero"] = Field(default="energyzero", description="Selects this feed.")
    zone: ZoneName = Field(default="NL", description="The bidding zone, which can only be NL.")

    @field_validator("zone")
    @classmethod
    def _is_dutch(cls, zone: str) -> str:
        if zone != "NL":
            raise ValueError(f"energyzero has prices for NL alone; for {zone}, use entsoe or energy-charts")
        return zone

    def open(self, timezone: str) -> PriceFeed:
        return EnergyZeroFeed(self)


class EnergyZeroFeed:
    credit = CREDIT

    def __init__(self, settings: EnergyZeroSettings) -> None:
        self._settings = settings
        self._web = WebClient(endpoint(settings.url, URL), settings.timeout_seconds)

    def fetch(self, start: int, end: int, now: Instant) -> Series | None:
        parts: list[Series] = []
        day = day_of(start)
        while day <= day_of(end - 1) and (slots := self._slots(day, now)):
            parts += slots
            day += timedelta(days=1)
        return whole_window(parts, start, end, self._settings)

    def _slots(self, day: date, now: Instant) -> list[Series]:
        """A reply holds the days on either side too, but at this day's step, which need not be theirs."""
        interval = "INTERVAL_HOUR" if auction_step_s(day) == HOUR_S else "INTERVAL_QUARTER"
        query = {"energyType": "ENERGY_TYPE_ELECTRICITY", "date": f"{day:%d-%m-%Y}", "interval": interval}
        reply = self._web.get(query, now)
        if reply.status == 404 and not reply.is_web_page:
            return []
        if reply.status != 200:
            raise self._web.refusal(reply)
        with self._web.parsing(reply):
            untaxed = reply.json()["base"]
            return [_slot(entry) for entry in untaxed if day_of(instant_of(entry["start"])) == day]


def _slot(entry: Any) -> Series:
    start = instant_of(entry["start"])
    step_s = instant_of(entry["end"]) - start
    check_grid(start, step_s)
    eur_per_kwh = Decimal(str(entry["price"]["value"]))  # so that 0.077495 becomes exactly 77.495
    return Series(start, step_s, np.array([float(eur_per_kwh * KWH_PER_MWH)]))
