"""Lay a series on another calendar year, so that an old or a typical year can meet this year's prices."""

from math import gcd
from zoneinfo import ZoneInfo

import numpy as np

from adapters.files.options import PRICES, Kind
from adapters.files.tables.cells import Ints
from adapters.files.times.zones import named_zone
from schedules.time.calendar import Calendar
from schedules.time.series import DAY_S, HOUR_S, Floats, Series

_WEEK_S = 7 * DAY_S


def on_year(series: Series, kind: Kind, year: int, timezone: str) -> tuple[Series, str]:
    """The series on the local calendar year, and a sentence that tells the user what was done.

    What follows people (demand, prices) keeps its weekday and wall clock. What follows the sun and the wind keeps its
    date and its time in UTC. Where the series has a date more than once, the year that it covers best comes first.
    """
    by_weekday = kind == "demand" or kind in PRICES
    step_s = gcd(series.step_s, series.start, HOUR_S)
    calendar, zone = Calendar(ZoneInfo(timezone), HOUR_S), named_zone(timezone)
    instants = np.arange(*calendar.year(year), step_s)
    first_year, last_year = calendar.local(series.start).year, calendar.local(series.end - 1).year
    wall_s = instants + zone.offset_s(instants)
    layers, fallbacks = [], []
    for years in sorted(range(first_year - 1 - year, last_year + 2 - year), key=abs):
        same_date = _same_date(instants, years)
        if not by_weekday:
            layers.append(_values_at(series, same_date))
            continue
        shift_s = round(years * 365.2425 / 7) * _WEEK_S
        same_weekday = zone.instants(wall_s + shift_s)[0]
        layers.append(_values_at(series, same_weekday))
        # At the ends of the series, the nearest same weekday may lie just outside it. Then the next nearest serves.
        weeks = (same_weekday < series.start).astype(int) - (same_weekday >= series.end)
        inward = _values_at(series, zone.instants(wall_s + shift_s + weeks * _WEEK_S)[0])
        fallbacks.append(np.where((same_date >= series.start) & (same_date < series.end), inward, np.nan))
    layers.sort(key=lambda layer: np.isnan(layer).sum())
    values = layers[0]
    for layer in (*fallbacks, *layers[1:]):
        values = np.where(np.isnan(values), layer, values)
    span = str(first_year) if first_year == last_year else f"{first_year} to {last_year}"
    note = (
        f"The {kind} of {span} is laid on {year}, by {'weekday and wall clock' if by_weekday else 'date'}. "
        "This breaks the link between weather and prices, so results are an estimate and not that year's."
    )
    return Series(int(instants[0]), step_s, values).trimmed(), note


def _same_date(instants: Ints, years: int) -> Ints:
    """The same date and time in UTC, some years later. Where that year has no 29 February, the 28th stands for it."""
    months = instants.astype("datetime64[s]").astype("datetime64[M]")
    starts = np.array([months, months + 12 * years, months + 12 * years + 1], "datetime64[s]")
    own, other, after = starts.astype(np.int64)
    moved = instants - own + other
    return np.asarray(moved - DAY_S * (moved >= after))


def _values_at(series: Series, instants: Ints) -> Floats:
    inside = (instants >= series.start) & (instants < series.end)
    return np.where(inside, series.values[np.where(inside, (instants - series.start) // series.step_s, 0)], np.nan)
