"""Days of 23, 24 or 25 hours laid on one 24-hour clock, so that they can be compared hour by hour."""

from dataclasses import dataclass
from datetime import date, timedelta
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from schedules.time.calendar import Calendar, Day
from schedules.time.series import DAY_S, HOUR_S, Floats, Series, Weather

HOURS = np.arange(24)

_SUNDAY = 6
# The holidays that most of Europe shares: New Year and Christmas; Easter Monday, Ascension and Whit Monday.
_HOLIDAYS = ((1, 1), (12, 25), (12, 26))
_HOLIDAYS_AFTER_EASTER = (1, 39, 50)

# Prices follow the sun over the whole coupled market, so this is central Europe's sun and not the site's.
_LATITUDE_RAD = np.radians(50)
_WINTER_NOON_HOUR = 12.5
_EARTH_TILT_RAD = np.radians(23.44)
_USUAL_W_PER_M2 = 650  # under an average sky, were the sun straight overhead
_MOST_W_PER_M2 = 1400
_STRONG_WIND_M_PER_S = 8  # at 10 m; above it, a region's turbines level off


@dataclass(frozen=True, eq=False)
class DayFacts:
    """What is known of a day without any feed."""

    number: int
    """Rises by one each day."""
    weekday: int
    """0 is Monday. A holiday counts as a Sunday."""
    summer_time_hours: float
    declination_rad: float
    """How far north of the equator the sun stands."""
    sun_height: Floats
    """For each hour, the sine of the sun's elevation; 0 at night."""
    slots: NDArray[np.int64]
    """For each of the day's steps, its place among the steps of a 24-hour day."""


@dataclass(frozen=True, eq=False)
class PricedDay:
    """A day's prices, as hourly means and what the steps add to those."""

    facts: DayFacts
    hourly_eur_per_mwh: Floats
    within_hour_eur_per_mwh: Floats
    """For each step of a 24-hour day."""
    spread_eur_per_mwh: float
    """The standard deviation of the hourly prices."""


@lru_cache(maxsize=1024)
def day_facts(calendar: Calendar, day: Day) -> DayFacts:
    """Work out a day's weekday, sun and clock."""
    noon, new_year = day.start + DAY_S // 2, calendar.day(date(day.date.year, 1, 1)).start
    summer_time_hours = (calendar.wall_clock_s(noon) - noon - (calendar.wall_clock_s(new_year) - new_year)) / HOUR_S
    days_since_solstice = day.date.timetuple().tm_yday + 10
    declination = -_EARTH_TILT_RAD * np.cos(2 * np.pi * days_since_solstice / 365.25)
    hour_angle = (HOURS + 0.5 - summer_time_hours - _WINTER_NOON_HOUR) * np.pi / 12
    sun = np.sin(_LATITUDE_RAD) * np.sin(declination) + np.cos(_LATITUDE_RAD) * np.cos(declination) * np.cos(hour_angle)
    slots = calendar.wall_clocks_s(day.start, (day.end - day.start) // calendar.step_s) % DAY_S // calendar.step_s
    weekday = _SUNDAY if _is_holiday(day.date) else day.date.weekday()
    return DayFacts(day.date.toordinal(), weekday, summer_time_hours, declination, np.maximum(sun, 0), slots)


def priced_day(calendar: Calendar, day: Day, price_eur_per_mwh: Floats) -> PricedDay:
    """Lay a day's prices, one for each step, on the clock."""
    facts = day_facts(calendar, day)
    by_hour = _by_hour(calendar, facts, price_eur_per_mwh)
    hourly = by_hour.mean(axis=1)
    return PricedDay(facts, hourly, (by_hour - hourly[:, None]).ravel(), float(hourly.std()))


def hourly_weather(calendar: Calendar, day: Day, weather: Weather) -> Floats:
    """Two rows, NaN where unknown: wind power from 0 to 1, and irradiance above the usual in kW/m²."""
    facts = day_facts(calendar, day)

    def hourly(series: Series | None) -> Floats:
        if series is None:
            return np.full(len(HOURS), np.nan)
        values = series.resampled(day.start, calendar.step_s, len(facts.slots)).astype(float)
        values[np.isinf(values)] = np.nan
        return np.asarray(_by_hour(calendar, facts, values).mean(axis=1))

    wind_power = np.tanh((hourly(weather.wind_m_per_s) / _STRONG_WIND_M_PER_S) ** 2)
    extra_w_per_m2 = hourly(weather.ghi_w_per_m2).clip(0, _MOST_W_PER_M2) - _USUAL_W_PER_M2 * facts.sun_height
    return np.array([wind_power, extra_w_per_m2 / 1000])


def smoothing(width_hours: float) -> Floats:
    """A matrix: `hourly @ smoothing(w)` averages each hour with its neighbours, under a bell curve of that width."""
    bells = np.exp(-0.5 * ((HOURS - HOURS[:, None]) / width_hours) ** 2)
    return np.asarray(bells / bells.sum(axis=0))


def _by_hour(calendar: Calendar, facts: DayFacts, values: Floats) -> Floats:
    """A row for each hour of the clock. A repeated hour counts once, and a skipped one takes the next step's value."""
    steps = np.maximum.accumulate(facts.slots).searchsorted(np.arange(DAY_S // calendar.step_s))
    return values.take(steps, mode="clip").reshape(len(HOURS), -1)


def _is_holiday(day: date) -> bool:
    return (day.month, day.day) in _HOLIDAYS or (day - _easter(day.year)).days in _HOLIDAYS_AFTER_EASTER


def _easter(year: int) -> date:
    """The Sunday after the church's first full moon of spring, by Gauss's rule for 1900 to 2199."""
    days_after_equinox = (19 * (year % 19) + 24) % 30
    if days_after_equinox >= 28:
        days_after_equinox -= 1
    full_moon = date(year, 3, 21) + timedelta(days=days_after_equinox)
    return full_moon + timedelta(days=7 - full_moon.isoweekday() % 7)
