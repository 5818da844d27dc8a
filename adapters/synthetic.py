"""A made-up site in the Dutch polder, for trying things out. The same year always gives the same values."""

from dataclasses import dataclass
from datetime import date
from functools import lru_cache
from zoneinfo import ZoneInfo

import numpy as np

from schedules.site.wind import Turbine
from schedules.time.calendar import Calendar
from schedules.time.series import DAY_S, HOUR_S, Floats, Series, Weather, overlay
from schedules.time.weekly import EPOCH_WEEKDAY

_LATITUDE = 52.3
_SEED = 7500
_MEAN_DEMAND_KW = 92.0  # 200 homes
_DEMAND_BY_HOUR = (0.72, 0.6, 0.53, 0.5, 0.5, 0.55, 0.75, 1.0, 1.08, 1.05, 1.02, 1.02,
                   1.05, 1.02, 1.0, 1.04, 1.2, 1.45, 1.6, 1.58, 1.48, 1.36, 1.18, 0.92)  # fmt: skip
_PRICE_BY_HOUR = (-8, -14, -18, -21, -21, -13, 8, 32, 38, 27, 18, 12, 9, 6, 6, 11, 21, 41, 55, 58, 42, 25, 14, 1)


@dataclass(frozen=True)
class SyntheticData:
    """Made-up prices, demand and weather, for the demo and for a replay with no files."""

    price_eur_per_mwh: Series
    demand_kw: Series
    weather: Weather
    weather_forecast: Weather


def synthetic_years(first: int, last: int, zone: ZoneInfo) -> SyntheticData:
    """Synthetic data for whole local years, the last included."""
    years = [_year(year, Calendar(zone, 900)) for year in range(first, last + 1)]
    price, demand, wind, ghi, wind_forecast, ghi_forecast = (overlay(parts) for parts in zip(*years, strict=True))
    return SyntheticData(price, demand, Weather(wind, ghi), Weather(wind_forecast, ghi_forecast))


@lru_cache(maxsize=4)
def _year(year: int, calendar: Calendar) -> list[Series]:
    start, end = calendar.day(date(year, 1, 1)).start, calendar.day(date(year + 1, 1, 1)).start
    count, random = (end - start) // calendar.step_s, np.random.default_rng([_SEED, year])

    def noise(memory_hours: float) -> Floats:
        """Standard normal, and correlated over about this long."""
        fading = np.exp(-np.arange(int(20 * memory_hours) + 1) * calendar.step_hours / memory_hours)
        draws = random.standard_normal(count + len(fading) - 1)
        return np.convolve(draws, fading / np.linalg.norm(fading), "valid")

    wall_s = calendar.wall_clocks_s(start, count)
    hour, weekend = wall_s % DAY_S / HOUR_S, (wall_s // DAY_S + EPOCH_WEEKDAY) % 7 >= 5
    winter = np.cos(2 * np.pi * (np.arange(count) / count - 0.03))

    # The length of two drifting normal components is Rayleigh distributed, as wind is, with calm spells of days.
    wind = np.hypot(noise(45), noise(45)) * (4.0 + 0.7 * winter) * (1 + 0.12 * np.cos(2 * np.pi * (hour - 14) / 24))
    clouds = noise(14) + 0.4 * winter
    clear_sky = _clear_sky_w_per_m2(wall_s.astype(np.float64), winter)
    ghi, ghi_forecast = (
        clear_sky * (0.2 + 0.8 / (1 + np.exp(1.5 * each))) for each in (clouds, clouds + 0.5 * noise(4))
    )

    demand = _MEAN_DEMAND_KW * np.interp(hour - 0.5 * weekend, range(24), _DEMAND_BY_HOUR, period=24)
    demand *= (1 + 0.2 * winter) * (1 + 0.04 * weekend) * (1 + 0.05 * noise(6) + 0.02 * noise(0.5))
    price = 122 + np.interp(hour, range(24), _PRICE_BY_HOUR, period=24) - 24 * weekend + 16 * noise(60) + 9 * noise(2)
    price -= 85 * Turbine(1.0).power_kw(wind) + 0.13 * ghi
    columns = (price.round(2), demand, wind, ghi, np.maximum(wind + 1.3 * noise(4), 0.0), ghi_forecast)
    return [Series(start, calendar.step_s, values) for values in columns]


def _clear_sky_w_per_m2(wall_s: Floats, winter: Floats) -> Floats:
    declination, latitude = np.radians(-23.44) * winter, np.radians(_LATITUDE)
    noon_hour = 13.2 - 0.5 * np.sign(winter)
    hour_angle = 2 * np.pi * (wall_s % DAY_S / HOUR_S - noon_hour) / 24
    height = np.sin(latitude) * np.sin(declination) + np.cos(latitude) * np.cos(declination) * np.cos(hour_angle)
    clear_sky: Floats = 1000 * np.maximum(height, 0.0) ** 1.15
    return clear_sky
