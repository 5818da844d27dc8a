"""Reads the main day-ahead auction out of ENTSO-E's price documents (A44)."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from adapters.errors import FeedError
from adapters.prices.entsoe.documents import check_unit, name_of, read_period, text_of
from adapters.prices.market_day import auction_step_s, day_of
from schedules.time.series import Series, overlay

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element


class Auction(NamedTuple):
    """The main auction's prices in a reply, and how many series of any auction that reply held."""

    parts: list[Series]
    series_count: int


def read_auction(documents: list["Element"], eic: str, window: tuple[int, int]) -> Auction:
    """Take the prices inside the window, and refuse another zone or unit."""
    if any(name_of(document) != "Publication_MarketDocument" for document in documents):
        raise ValueError("not a price document")
    every_series = [series for document in documents for series in document.findall("{*}TimeSeries")]
    parts = []
    for series in filter(_is_main_auction, every_series):
        check_unit(series)
        if (zone := text_of(series, "in_Domain.mRID")) not in ("", eic):
            raise FeedError(f"the prices are for the zone {zone}, not {eic}")
        for period in series.findall("{*}Period"):
            parts.append(read_period(series, period, period.findall("{*}Point"), "price.amount", window))
    return Auction(_one_resolution_at_a_time(parts), len(every_series))


def _is_main_auction(series: "Element") -> bool:
    """Whether a series is the main day-ahead auction's. Sequence 2 is another exchange's, and is never used."""
    sequence = text_of(series, "classificationSequence_AttributeInstanceComponent.position")
    return sequence in ("", "1") and text_of(series, "contract_MarketAgreement.type") in ("", "A01")


def _one_resolution_at_a_time(parts: list[Series]) -> list[Series]:
    """Where a time is priced at two resolutions, keep only that of the day's auction, even if it has holes."""
    parts = [part for part in parts if len(part.values)]
    auction = [part for part in parts if part.step_s == auction_step_s(day_of(part.start))]
    if not auction:
        return parts
    covered = overlay([Series(part.start, part.step_s, np.ones(len(part.values))) for part in auction])
    others = []
    for part in parts:
        if part.step_s != auction_step_s(day_of(part.start)):
            is_free = np.isnan(covered.resampled(part.start, part.step_s, len(part.values)))
            if is_free.any():
                others.append(Series(part.start, part.step_s, np.where(is_free, part.values, np.nan)))
    return auction + others
