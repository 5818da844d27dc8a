"""What prices must satisfy before the battery trades on them, whichever feed they come from."""

from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from adapters.errors import FeedError
from adapters.prices.market_day import day_of, start_of, whole_market_days
from adapters.section import Section
from schedules.time.series import HOUR_S, QUARTER_S, Series, iso_utc, overlay

_SHORTEST_DAY_S = 23 * HOUR_S


class PriceLimits(Section):
    """The range outside which a price is taken for a fault of the feed."""

    min_price_eur_per_mwh: float = Field(
        default=-600.0, description="A day with a lower price is refused. The default is the market's harmonised floor."
    )
    max_price_eur_per_mwh: float = Field(
        default=4000.0, description="A day with a higher price is refused. The default is the market's harmonised cap."
    )

    @model_validator(mode="after")
    def _is_a_range(self) -> Self:
        if self.min_price_eur_per_mwh >= self.max_price_eur_per_mwh:
            raise ValueError("min_price_eur_per_mwh must be below max_price_eur_per_mwh")
        return self


def instant_of(stamp: str) -> int:
    """Read an ISO time, which must state its offset: without one, it would be read in this machine's zone."""
    moment = datetime.fromisoformat(stamp.strip())
    if moment.tzinfo is None:
        raise FeedError("the reply has a time without a zone")
    return int(moment.timestamp())


def check_grid(start: int, step_s: int) -> None:
    """Refuse a step or a start that no auction uses."""
    if step_s not in (QUARTER_S, 2 * QUARTER_S, HOUR_S) or start % step_s:
        raise FeedError(f"the prices from {iso_utc(start)} are not on a grid of 15, 30 or 60 minutes")


def check_prices(prices: Series, limits: PriceLimits) -> Series:
    """Refuse a hole, or a price that the market cannot give."""
    _refuse_holes(prices)
    low, high = limits.min_price_eur_per_mwh, limits.max_price_eur_per_mwh
    for index in np.flatnonzero((prices.values < low) | (prices.values > high))[:1]:
        price = prices.values[index]
        setting = "min_price_eur_per_mwh" if price < low else "max_price_eur_per_mwh"
        raise FeedError(
            f"the price at {_time_at(prices, index)}, {price:g} EUR/MWh, is outside {low:g} to {high:g}; "
            f"if the market's limit has moved, set {setting}"
        )
    return prices


def has_day_of_zeros(parts: Sequence[Series], start: int, end: int) -> bool:
    """Whether the window overlaps a day whose every price is zero, which some feeds send for prices not yet out.

    That day may be the window itself, or one of the auction's days, which begin at another hour in some zones.
    """
    windows = [(start, end)]
    since, last = whole_market_days(start, end)
    while since < last:
        windows.append(whole_market_days(since, since + 1))
        since = windows[-1][1]
    return any(_is_all_zeros(parts, *window) for window in windows)


def _is_all_zeros(parts: Sequence[Series], start: int, end: int) -> bool:
    inside = [part.between(start, end) for part in parts if part.start < end and part.end > start]
    if not inside:
        return False
    joined = overlay(inside)
    known = joined.values[~np.isnan(joined.values)]
    return len(known) * joined.step_s >= _SHORTEST_DAY_S and not known.any()


def _join(parts: Iterable[Series], start: int, end: int) -> Series | None:
    """The parts inside the window as one series. They may repeat each other, but not disagree."""
    inside = [clipped for part in parts if len((clipped := part.between(start, end)).values)]
    if not inside:
        return None
    joined = overlay(inside)
    differs = (joined.values != overlay(inside[::-1]).values) & ~np.isnan(joined.values)
    for index in np.flatnonzero(differs)[:1]:
        raise FeedError(f"the reply gives two prices for {_time_at(joined, index)}")
    return joined


def whole_window(parts: Sequence[Series], start: int, end: int, limits: PriceLimits) -> Series | None:
    """The window's prices, or None if it reaches into an auction that has no result yet.

    An auction publishes its day whole. So prices that stop at the market's midnight are not published yet, while
    prices that stop at any other time have a hole. A day of zeros is not published either.
    """
    if has_day_of_zeros(parts, start, end):
        return None
    joined = _join(parts, start, end)
    if joined is None or np.isnan(joined.values).all():
        return None
    step_s = joined.step_s
    first = start - start % step_s
    prices = Series(first, step_s, joined.resampled(first, step_s, -((first - end) // step_s)))
    known_until = first + (int(np.flatnonzero(~np.isnan(prices.values))[-1]) + 1) * step_s
    if known_until < end and known_until == start_of(day_of(known_until)):
        _refuse_holes(prices.between(start, known_until))
        return None
    return check_prices(prices, limits)


def _refuse_holes(prices: Series) -> None:
    for index in np.flatnonzero(np.isnan(prices.values))[:1]:
        raise FeedError(f"the prices have a hole at {_time_at(prices, index)}")


def _time_at(prices: Series, index: np.integer) -> str:
    return iso_utc(prices.start + int(index) * prices.step_s)
