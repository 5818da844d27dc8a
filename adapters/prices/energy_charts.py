"""Day-ahead prices from Fraunhofer ISE's Energy-Charts."""

import re
from itertools import groupby
from math import gcd
from typing import Any, Literal

import numpy as np
from pydantic import Field

from adapters.errors import FeedError
from adapters.prices.checks import check_grid
from adapters.prices.feed import PriceSource
from adapters.prices.market_day import day_of
from adapters.prices.web_feed import WebPriceFeed, WebPriceSettings
from adapters.prices.zones import ZONES
from adapters.web import WebClient, endpoint, numbers
from schedules.time.series import HOUR_S, Instant, Series, iso_utc

URL = "https://api.energy-charts.info/price"
REQUESTS_PER_MINUTE = 2
# The zones that the service's manual lists as open. The licence in a reply overrules this list.
_OPEN_ZONES = {
    *("AT", "BE", "CH", "CZ", "DE-LU", "DE-AT-LU", "DK1", "DK2"),
    *("FR", "HU", "IT-North", "NL", "NO2", "PL", "SE4", "SI"),
}
_OPEN_LICENCE = "CC BY 4.0, from Bundesnetzagentur | SMARD.de"
_CLOSED_LICENCE = "for private and internal use only"


class EnergyChartsSettings(WebPriceSettings):
    """Energy-Charts: most European bidding zones, with no key, at two requests a minute."""

    kind: Literal["energy-charts"] = Field(default="energy-charts", description="Selects this feed.")

    @property
    def credit(self) -> str:
        return EnergyChartsFeed(self).credit

    def open(self, timezone: str) -> PriceSource:
        return EnergyChartsFeed(self)


class EnergyChartsFeed(WebPriceFeed):
    """Asks Energy-Charts for a zone's prices, and keeps the licence that its last reply stated."""

    days_per_request = 366
    poll_s = 60.0  # leaves the minute's other request for the operator's Replan

    def __init__(self, settings: EnergyChartsSettings) -> None:
        super().__init__(settings)
        url = endpoint(settings.url, URL)
        self._web = WebClient(url, settings.timeout_seconds, requests_per_minute=REQUESTS_PER_MINUTE)
        self._licence = _OPEN_LICENCE if settings.zone in _OPEN_ZONES else _CLOSED_LICENCE
        self._note_terms(is_deprecated=False)

    def _request(self, start: int, end: int, now: Instant) -> list[Series]:
        reply = self._web.get(self._query(start, end), now)
        if reply.status == 404 and not reply.is_web_page:
            return []
        if reply.status != 200:
            raise self._web.refusal(reply)
        with self._web.parsing(reply):
            content = reply.json()
            self._licence = self._web.fit_to_show(content.get("license_info") or self._licence)
            self._note_terms(is_deprecated=content.get("deprecated") is True)
            return _market_days(content)

    def _note_terms(self, is_deprecated: bool) -> None:
        warnings = []
        if not _allows_commercial_use(self._licence):
            warnings.append(
                f"Energy-Charts forbids commercial use of its prices for {self._settings.zone}: "
                "use entsoe, or get a licence from the exchange."
            )
        if is_deprecated:
            warnings.append(
                "Energy-Charts has marked its price service as deprecated, so it may end within six months: "
                "add another feed."
            )
        self.credit = f"Day-ahead prices: Energy-Charts (energy-charts.info); {self._licence}"
        self.warnings = tuple(warnings)

    def _query(self, start: int, end: int) -> dict[str, str]:
        """The request's parameters. Its dates are inclusive, and cover the window in both CET and the zone's time."""
        timezone = ZONES[self._settings.zone].timezone
        first = min(day_of(start), day_of(start, timezone))
        last = max(day_of(end - 1), day_of(end - 1, timezone))
        return {"bzn": self._settings.zone, "start": first.isoformat(), "end": last.isoformat()}


def _allows_commercial_use(licence: str) -> bool:
    """Whether a licence is CC BY. Any other is taken to forbid commercial use."""
    return re.search(r"\bCC[ -]BY[ -]\d", licence, re.IGNORECASE) is not None


def _market_days(content: Any) -> list[Series]:
    if "".join(content["unit"].split()).upper() != "EUR/MWH":
        raise FeedError(f"the prices are in {content['unit']!r}, not EUR/MWh")
    slots = sorted(zip(map(int, content["unix_seconds"]), numbers(content["price"]), strict=True))
    return [_market_day(list(day)) for _, day in groupby(slots, key=lambda slot: day_of(slot[0]))]


def _market_day(slots: list[tuple[int, float]]) -> Series:
    """One day's prices as a series.

    The reply states no step. It is inferred for the whole day, so that three lost quarters cannot pass for an hour.
    """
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
