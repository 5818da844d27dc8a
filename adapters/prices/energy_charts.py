"""Day-ahead prices from Fraunhofer ISE's Energy-Charts."""

from itertools import groupby
from math import gcd
from typing import Any, ClassVar, Literal

import numpy as np
from pydantic import Field

from adapters.errors import FeedError
from adapters.prices.checks import check_grid, whole_window
from adapters.prices.feed import PriceFeed
from adapters.prices.market_day import day_of
from adapters.prices.web_settings import WebPriceSettings
from adapters.prices.zones import ZONES
from adapters.web import WebClient, endpoint, numbers
from schedules.series import HOUR_S, Instant, Series, iso_utc

URL = "https://api.energy-charts.info/price"
CREDIT = "Day-ahead prices: Energy-Charts (energy-charts.info), from Bundesnetzagentur | SMARD.de, CC BY 4.0"


class EnergyChartsSettings(WebPriceSettings):
    """Energy-Charts: most European bidding zones, with no key, at two requests a minute."""

    credit: ClassVar[str] = CREDIT
    kind: Literal["energy-charts"] = Field(default="energy-charts", description="Selects this feed.")

    def open(self, timezone: str) -> PriceFeed:
        return EnergyChartsFeed(self)


class EnergyChartsFeed:
    def __init__(self, settings: EnergyChartsSettings) -> None:
        self.credit = CREDIT
        self._settings = settings
        self._web = WebClient(endpoint(settings.url, URL), settings.timeout_seconds)

    def fetch(self, start: int, end: int, now: Instant) -> Series | None:
        reply = self._web.get(self._query(start, end), now)
        if reply.status == 404 and not reply.is_web_page:
            return None
        if reply.status != 200:
            raise self._web.refusal(reply)
        with self._web.parsing(reply):
            content = reply.json()
            parts = _market_days(content)
            if licence := content.get("license_info"):  # it differs by zone
                self.credit = f"Day-ahead prices: Energy-Charts (energy-charts.info); {self._web.fit_to_show(licence)}"
        return whole_window(parts, start, end, self._settings)

    def _query(self, start: int, end: int) -> dict[str, str]:
        """The dates are local and both included. They cover the window on the market's clock and on the zone's."""
        timezone = ZONES[self._settings.zone].timezone
        first = min(day_of(start), day_of(start, timezone))
        last = max(day_of(end - 1), day_of(end - 1, timezone))
        return {"bzn": self._settings.zone, "start": first.isoformat(), "end": last.isoformat()}


def _market_days(content: Any) -> list[Series]:
    if "".join(content["unit"].split()).upper() != "EUR/MWH":
        raise FeedError(f"the prices are in {content['unit']!r}, not EUR/MWh")
    slots = sorted(zip(map(int, content["unix_seconds"]), numbers(content["price"]), strict=True))
    return [_market_day(list(day)) for _, day in groupby(slots, key=lambda slot: day_of(slot[0]))]


def _market_day(slots: list[tuple[int, float]]) -> Series:
    """The reply states no step. One is found for each day, so that three lost quarters cannot pass for an hour."""
    start = slots[0][0]
    step_s = gcd(HOUR_S, *(stamp for stamp, _ in slots))
    check_grid(start, step_s)
    values = np.full((slots[-1][0] - start) // step_s + 1, np.nan)
    for stamp, price in slots:
        index = (stamp - start) // step_s
        if not np.isnan(values[index]) and values[index] != price:
            raise FeedError(f"the reply gives two prices for {iso_utc(stamp)}")
        values[index] = price
    return Series(start, step_s, values)
