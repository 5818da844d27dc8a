"""Reads ENTSO-E's XML: a price document (A44), or the acknowledgement that comes instead."""

from dataclasses import dataclass, field
from math import isfinite
from typing import TYPE_CHECKING

import numpy as np

from adapters.errors import FeedError
from adapters.prices.checks import check_grid, instant_of
from adapters.prices.market_day import auction_step_s, day_of
from schedules.series import Series, iso_utc, overlay

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

_STEPS_S = {"PT15M": 900, "PT30M": 1800, "PT60M": 3600, "PT1H": 3600}
_REPEATS_LEFT_OUT = "A03"


@dataclass(frozen=True)
class Document:
    parts: list[Series] = field(default_factory=list)
    series_count: int = 0
    reason: str | None = None

    @property
    def has_no_data(self) -> bool:
        """Every acknowledgement has the code 999, so only its text tells an empty result from a fault."""
        return (self.reason or "").startswith("No matching data found")


def read_document(body: bytes, eic: str, start: int, end: int) -> Document:
    """The main day-ahead auction's prices inside the window."""
    from defusedxml.ElementTree import fromstring

    root = fromstring(body, forbid_dtd=True)
    name = root.tag.rpartition("}")[2]
    if name == "Acknowledgement_MarketDocument":
        return Document(reason=_text(root, "Reason/text"))
    if name != "Publication_MarketDocument":
        raise ValueError("not a price document")
    every_series = root.findall("{*}TimeSeries")
    parts = []
    for series in filter(_is_main_auction, every_series):
        _check_labels(series, eic)
        fills = _text(series, "curveType") == _REPEATS_LEFT_OUT
        parts += [_read_period(period, fills, start, end) for period in series.findall("{*}Period")]
    return Document(_one_resolution_at_a_time(parts), len(every_series))


def _text(element: "Element", path: str) -> str:
    return (element.findtext("/".join("{*}" + name for name in path.split("/"))) or "").strip()


def _is_main_auction(series: "Element") -> bool:
    """Sequence 2 is another exchange's earlier auction: never a stand-in, even while it is the only one."""
    sequence = _text(series, "classificationSequence_AttributeInstanceComponent.position")
    return sequence in ("", "1") and _text(series, "contract_MarketAgreement.type") in ("", "A01")


def _check_labels(series: "Element", eic: str) -> None:
    unit = f"{_text(series, 'currency_Unit.name')}/{_text(series, 'price_Measure_Unit.name')}"
    if unit.upper() != "EUR/MWH":
        raise FeedError(f"the prices are in {unit!r}, not EUR/MWh")
    if (zone := _text(series, "in_Domain.mRID")) not in ("", eic):
        raise FeedError(f"the prices are for the zone {zone}, not {eic}")


def _read_period(period: "Element", fills: bool, start: int, end: int) -> Series:
    since, until = (instant_of(_text(period, f"timeInterval/{edge}")) for edge in ("start", "end"))
    step_s = _STEPS_S.get(_text(period, "resolution"), 0)
    check_grid(since, step_s)
    check_grid(until, step_s)
    points = sorted({(int(_text(p, "position")), float(_text(p, "price.amount"))) for p in period.findall("{*}Point")})
    positions = np.array([position for position, _ in points])
    if not points or positions[0] < 1 or positions[-1] > (until - since) // step_s or not np.diff(positions).all():
        raise FeedError(f"the points from {iso_utc(since)} do not fit their period")
    if not all(isfinite(price) for _, price in points):
        raise FeedError(f"a price in the period from {iso_utc(since)} is not a number")
    first = max(since, start - start % step_s)
    wanted = (np.arange(first, max(first, min(until, end)), step_s) - since) // step_s + 1
    latest = np.searchsorted(positions, wanted, side="right") - 1
    is_known = latest >= 0 if fills else positions[latest] == wanted
    return Series(first, step_s, np.where(is_known, np.array([price for _, price in points])[latest], np.nan))


def _one_resolution_at_a_time(parts: list[Series]) -> list[Series]:
    """Where a time is priced at two resolutions, that of the day's auction holds, with any hole that it has."""
    parts = [part for part in parts if len(part.values)]
    auction = [part for part in parts if part.step_s == auction_step_s(day_of(part.start))]
    if not auction:
        return parts
    covered = overlay([Series(part.start, part.step_s, np.ones(len(part.values))) for part in auction])
    others = []
    for part in parts:
        if part.step_s != auction_step_s(day_of(part.start)):
            is_free = np.isnan(covered.on_grid(part.start, part.step_s, len(part.values)))
            if is_free.any():
                others.append(Series(part.start, part.step_s, np.where(is_free, part.values, np.nan)))
    return auction + others
