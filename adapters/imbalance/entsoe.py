"""Imbalance prices from the ENTSO-E Transparency Platform (document type A85)."""

from functools import partial
from typing import TYPE_CHECKING, Literal

import numpy as np
from pydantic import Field

from adapters.errors import FeedError, InputError
from adapters.imbalance.feed import ImbalanceFeed
from adapters.prices.entsoe.client import TIMEOUT_S, EntsoeClient
from adapters.prices.entsoe.documents import check_unit, name_of, read_period, text_of
from adapters.prices.web_feed import RequestTimeout
from adapters.prices.zones import ZONES, ZoneName
from adapters.section import HttpUrl, Section
from schedules.time.series import HOUR_S, ImbalancePrices, Instant, Series, overlay

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

_SHORT, _LONG = "A05", "A04"
_FINAL = "A02"
_CANCELLED_OR_WITHDRAWN = ("A09", "A13")


class EntsoeImbalanceSettings(Section):
    """Imbalance prices from the ENTSO-E Transparency Platform, with a token in STACKWATT_ENTSOE_TOKEN."""

    kind: Literal["entsoe"] = Field(default="entsoe", description="Selects this feed.")
    zone: ZoneName | None = Field(default=None, description="The bidding zone. By default that of `[prices]`.")
    control_area: str | None = Field(
        default=None,
        pattern=r"^[0-9A-Z-]{16}$",
        description="The EIC code to ask for, where the prices are not published under the zone's, as in Germany.",
    )
    url: HttpUrl | None = Field(
        default=None, description="Another address for the service. By default that of an `entsoe` price feed."
    )
    timeout_seconds: RequestTimeout = TIMEOUT_S

    def open(self, timezone: str) -> ImbalanceFeed:
        area = self.control_area or (self.zone and ZONES[self.zone].eic)
        if not area:
            raise InputError('imbalance.zone is missing, and [prices] names no zone: set it, as in zone = "NL"')
        return EntsoeImbalanceFeed(f"entsoe {self.control_area or self.zone}", area, self)


class EntsoeImbalanceFeed(ImbalanceFeed):
    """Asks ENTSO-E for an area's imbalance prices, a month at a time."""

    days_per_request = 31

    def __init__(self, name: str, area_eic: str, settings: EntsoeImbalanceSettings) -> None:
        self.name, self._area_eic = name, area_eic
        self._client = EntsoeClient(settings.url, settings.timeout_seconds)

    def _request(self, start: int, end: int, now: Instant) -> ImbalancePrices:
        query = {"documentType": "A85", "controlArea_Domain": self._area_eic}
        # A period's last point repeats to its end, which must not price a time that is still to come.
        read = partial(_read_documents, area_eic=self._area_eic, window=(start, min(end, int(now) + 1)))
        return self._client.get(query, start - start % HOUR_S, end + -end % HOUR_S, now, read)


def _read_documents(documents: list["Element"], area_eic: str, window: tuple[int, int]) -> ImbalancePrices:
    """Read the short and long prices. Where documents overlap, a final one wins, and then the later revision."""
    nothing = Series(window[0], HOUR_S, np.full(1, np.nan))
    parts = {_SHORT: [nothing], _LONG: [nothing]}
    for document in sorted(documents, key=_precedence):
        if name_of(document) != "Balancing_MarketDocument":
            raise ValueError("not a balancing document")
        if (area := text_of(document, "area_Domain.mRID")) not in ("", area_eic):
            raise FeedError(f"the imbalance prices are for the area {area}, not {area_eic}")
        if text_of(document, "docStatus/value") in _CANCELLED_OR_WITHDRAWN:
            continue
        for series in document.findall("{*}TimeSeries"):
            check_unit(series)
            for category, its_parts in parts.items():
                its_parts += _read_category(series, category, window)
    return ImbalancePrices(overlay(parts[_SHORT]), overlay(parts[_LONG]))


def _precedence(document: "Element") -> tuple[bool, int, str]:
    is_final = text_of(document, "docStatus/value") == _FINAL
    return is_final, int(text_of(document, "revisionNumber") or 0), text_of(document, "createdDateTime")


def _read_category(series: "Element", category: str, window: tuple[int, int]) -> list[Series]:
    """Read a series' prices for one direction. A point without a category holds for both."""
    parts = []
    for period in series.findall("{*}Period"):
        points = [p for p in period.findall("{*}Point") if text_of(p, "imbalance_Price.category") in ("", category)]
        if points:
            parts.append(read_period(series, period, points, "imbalance_Price.amount", window))
    return [part for part in parts if len(part.values)]
