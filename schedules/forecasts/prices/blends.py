"""Weighted means of the past days that are most like the day to forecast."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median

import numpy as np

from schedules.forecasts.prices.days import DayFacts, PricedDay
from schedules.time.series import Floats

RECENT_DAYS = 28
LEAST_DAYS = 7
"""With prices for fewer of the recent days than this, there is no forecast."""

_HALF_LIFE_DAYS = 6
_KIND_OF_WEEKDAY = np.array([0, 0, 0, 0, 0, 1, 2])  # working day, Saturday, Sunday
_LIKENESS_OF_KINDS = np.array([[1, 0.1, 0.1], [0.1, 1, 0.5], [0.1, 0.5, 1]])
_WILD_SPREADS = 1.5  # a day with more than this many times the usual spread is weighted down
_FLAT_EUR_PER_MWH = 1.0  # a spread below this is noise, and is not scaled up
_SEASON_WIDTH_RAD = 0.1  # of the sun's declination: two weeks in spring, six at midsummer
_OTHER_CLOCK_WEIGHT = 0.04  # of a day in winter time for one in summer time, and the reverse


@dataclass(frozen=True, eq=False)
class RecentBlend:
    """The mean of the last weeks, in which later days and days of the same kind count most."""

    days: Sequence[PricedDay]
    weights: Floats
    hourly_eur_per_mwh: Floats
    spread_eur_per_mwh: float

    def surprise(self, day: PricedDay) -> Floats:
        """The day's hourly prices less the blend, in units of the spread, so that calm and wild years compare."""
        return (day.hourly_eur_per_mwh - self.hourly_eur_per_mwh) / max(self.spread_eur_per_mwh, _FLAT_EUR_PER_MWH)

    def within_hour_eur_per_mwh(self) -> Floats:
        """What each step usually adds to its hour's mean. It is zero where prices are hourly."""
        return np.asarray(self.weights @ [each.within_hour_eur_per_mwh for each in self.days])


def recent_blend(day: DayFacts, recent: Sequence[PricedDay]) -> RecentBlend | None:
    """Blend the known days among the last `RECENT_DAYS`, or give None if they are too few."""
    if len(recent) < LEAST_DAYS:
        return None
    ages = np.array([day.number - each.facts.number for each in recent])
    spreads = np.array([each.spread_eur_per_mwh for each in recent])
    wild_spread = max(_WILD_SPREADS * median(spreads.tolist()), _FLAT_EUR_PER_MWH)
    weights = 0.5 ** (ages / _HALF_LIFE_DAYS) * _likeness(day, recent) / np.maximum(spreads, wild_spread)
    weights /= weights.sum()
    hourly = weights @ np.array([each.hourly_eur_per_mwh for each in recent])
    return RecentBlend(recent, weights, hourly, float(weights @ spreads))


def seasonal_shape(day: DayFacts, past: Sequence[PricedDay]) -> Floats:
    """The mean hourly shape of days of the same kind under the same sun, each about its own mean and in its own spread.

    Those are the last weeks, this season a year ago, and the season that mirrors it about the solstice.
    """
    declinations = np.array([each.facts.declination_rad for each in past])
    same_clock = np.array([each.facts.summer_time_hours for each in past]) == day.summer_time_hours
    same_sun = np.exp(-(((declinations - day.declination_rad) / _SEASON_WIDTH_RAD) ** 2))
    weights = same_sun * np.where(same_clock, 1, _OTHER_CLOCK_WEIGHT) * _likeness(day, past)
    spreads = np.maximum([each.spread_eur_per_mwh for each in past], _FLAT_EUR_PER_MWH)
    shape: Floats = (weights / weights.sum() / spreads) @ np.array([each.hourly_eur_per_mwh for each in past])
    return shape - float(shape.mean())


def _likeness(day: DayFacts, others: Sequence[PricedDay]) -> Floats:
    kinds = _KIND_OF_WEEKDAY[[each.facts.weekday for each in others]]
    return np.asarray(_LIKENESS_OF_KINDS[_KIND_OF_WEEKDAY[day.weekday], kinds])
