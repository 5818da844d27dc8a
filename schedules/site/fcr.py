"""Frequency containment reserve (FCR): its terms, the response that it asks for, and what has been sold."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import inf, isnan
from typing import NamedTuple

import numpy as np

from schedules.time.auction import fcr_block_at
from schedules.time.series import HOUR_S, Floats, Instant, Series

NOMINAL_HZ = 50.0
FULL_RESPONSE_HZ = 0.2
REQUIRED_HOURS = 0.25
"""For how long the battery must always be able to give the full FCR power, each way."""


@dataclass(frozen=True)
class FcrTerms:
    """How the operator sells FCR. docs/settings.md has each."""

    max_kw: float
    offer_minute: int = 0
    step_kw: float = 100.0
    power_factor: float = 1.25
    energy_hours: float = 0.5
    fee_share: float = 0.0
    penalty_factor: float = 5.0


def response_share(frequency_hz: float) -> float:
    """The share of the FCR power that a frequency calls for, positive when charging."""
    return min(max((frequency_hz - NOMINAL_HZ) / FULL_RESPONSE_HZ, -1.0), 1.0)


class FcrSale(NamedTuple):
    """An offer or an award."""

    made_at: Instant
    power_kw: Series
    """Hourly. NaN in the blocks that it leaves as they were."""
    basis: str = ""


class SoldFcr:
    """The FCR power that is sold at each moment, as an immutable record.

    A later sale replaces an earlier one, except that in a running block it holds only from its own time.
    """

    def __init__(self, hours: Mapping[int, tuple[tuple[Instant, float], ...]] | None = None) -> None:
        self._hours = hours or {}
        """By the start of each hour that has a sale: from when each power holds."""

    def after(self, *sales: FcrSale) -> "SoldFcr":
        hours = dict(self._hours)
        for made_at, power_kw, _ in sales:
            running = range(*fcr_block_at(made_at))
            for hour, sold_kw in zip(
                range(power_kw.start, power_kw.end, HOUR_S), power_kw.values.tolist(), strict=True
            ):
                if not isnan(sold_kw):
                    since = made_at if hour in running else -inf
                    earlier = (each for each in hours.get(hour, ()) if each[0] < since)
                    hours[hour] = (*earlier, (since, sold_kw))
        return SoldFcr(hours)

    def is_settled(self, instant: Instant) -> bool:
        """Whether this moment's block has an offer or an award, even one of 0 kW."""
        return int(instant // HOUR_S) * HOUR_S in self._hours

    def at_kw(self, instant: Instant) -> float:
        """The latest power that was sold for this moment's block."""
        changes = self._hours.get(int(instant // HOUR_S) * HOUR_S)
        return changes[-1][1] if changes else 0.0

    def per_step_kw(self, start: int, step_s: int, count: int) -> Floats:
        """The latest power that was sold for each of these steps."""
        first = start // HOUR_S * HOUR_S
        hourly_kw = np.array([self.at_kw(hour) for hour in range(first, start + count * step_s, HOUR_S)])
        return hourly_kw[(start - first + step_s * np.arange(count)) // HOUR_S]

    def kwh_between(self, edges: Floats) -> Floats:
        """The power sold times the hours for which it was sold, between each of these instants and the next."""
        hours = range(int(edges[0] // HOUR_S) * HOUR_S, int(edges[-1]) + 1, HOUR_S)
        changes = [
            (min(max(since, hour), hour + HOUR_S), sold_kw)
            for hour in hours
            for since, sold_kw in ((hour, 0.0), *self._hours.get(hour, ()))
        ]
        times, powers_kw = np.array([*changes, (hours[-1] + HOUR_S, 0.0)]).T
        to_date_kwh = np.append(0.0, np.cumsum(powers_kw[:-1] * np.diff(times) / HOUR_S))
        sold_kwh: Floats = np.diff(np.interp(edges, times, to_date_kwh))
        return sold_kwh
