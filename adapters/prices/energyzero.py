"""Dutch day-ahead prices from EnergyZero."""

from datetime import date, timedelta
from decimal import Decimal
from typing import Any, ClassVar, Literal

import numpy as np
from pydantic import Field, field_validator

from adapters.prices.checks import check_grid, instant_of
from adapters.prices.feed import PriceSource
from adapters.prices.market_day import auction_step_s, day_of
from adapters.prices.web_feed import WebPriceFeed, WebPriceSettings
from adapters.prices.zones import ZoneName
from adapters.web import WebClient, endpoint
from schedules.time.series import HOUR_S, Instant, Series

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

    def open(self, timezone: str) -> PriceSource:
        return EnergyZeroFeed(self)


class EnergyZeroFeed(WebPriceFeed):
    """Asks EnergyZero for Dutch prices before tax. A reply holds the day asked for, and the day on either side."""

    credit = CREDIT
    days_per_request = 3

    def __init__(self, settings: EnergyZeroSettings) -> None:
        super().__init__(settings)
        self._web = WebClient(endpoint(settings.url, URL), settings.timeout_seconds)

    def _request(self, start: int, end: int, now: Instant) -> list[Series]:
        first = day_of(start)
        days = [first + timedelta(days=count) for count in range((day_of(end - 1) - first).days + 1)]
        found: dict[date, list[Series]] = {}
        for day in days[1:-1:3] + days:  # every third day first, since a reply covers three
            if day not in found:
                found = self._around(day, now) | found
                found.setdefault(day, [])
        return [slot for day in days for slot in found[day]]

    def _around(self, day: date, now: Instant) -> dict[date, list[Series]]:
        """Request a day and its two neighbours. A neighbour whose auction has another step is left out."""
        interval = "INTERVAL_HOUR" if auction_step_s(day) == HOUR_S else "INTERVAL_QUARTER"
        query = {"energyType": "ENERGY_TYPE_ELECTRICITY", "date": f"{day:%d-%m-%Y}", "interval": interval}
        reply = self._web.get(query, now)
        if reply.status == 404 and not reply.is_web_page:
            return {}
        if reply.status != 200:
            raise self._web.refusal(reply)
        slots: dict[date, list[Series]] = {}
        with self._web.parsing(reply):
            for entry in reply.json()["base"]:
                its_day = day_of(instant_of(entry["start"]))
                if auction_step_s(its_day) == auction_step_s(day):
                    slots.setdefault(its_day, []).append(_slot(entry))
        return slots


def _slot(entry: Any) -> Series:
    start = instant_of(entry["start"])
    step_s = instant_of(entry["end"]) - start
    check_grid(start, step_s)
    eur_per_kwh = Decimal(str(entry["price"]["value"]))  # so that 0.077495 becomes exactly 77.495
    return Series(start, step_s, np.array([float(eur_per_kwh * KWH_PER_MWH)]))
