"""A made-up site in the Dutch polder, for trying things out. The same year always gives the same values."""

from dataclasses import dataclass
from datetime import date
from functools import lru_cache
from zoneinfo import ZoneInfo

import numpy as np

from adapters.files.times.fcr_blocks import block_edges
from schedules.site.wind import Turbine
from schedules.time.auction import auction_calendar
from schedules.time.calendar import Calendar
from schedules.time.series import DAY_S, HOUR_S, Floats, Series, Weather, overlay
from schedules.time.weekly import EPOCH_WEEKDAY

_LATITUDE = 52.3
_SEED = 7500
_MEAN_DEMAND_KW = 92.0  # 200 homes
_DEMAND_BY_HOUR = (0.72, 0.6, 0.53, 0.5, 0.5, 0.55, 0.75, 1.0, 1.08, 1.05, 1.02, 1.02,
                   1.05, 1.02, 1.0, 1.04, 1.2, 1.45, 1.6, 1.58, 1.48, 1.36, 1.18, 0.92)  # fmt: skip
_PRICE_BY_HOUR = (-8, -14, -18, -21, -21, -13, 8, 32, 38, 27, 18, 12, 9, 6, 6, 11, 21, 41, 55, 58, 42, 25, 14, 1)
_LOG_FCR_PRICE_IN_WINTER = (3.62, 3.85, 3.92, 3.95, 3.95, 3.55)
_LOG_FCR_PRICE_IN_SUMMER = (3.8, 3.98, 4.8, 4.96, 4.53, 4.03)
_SAWTOOTH_MHZ = (-18, -12, -9, -6, -2, 0, -5, -5, -10, -13, -10, -6, -2, -4, 2, 8, 14, 14, 11, 5, -4, -13, -13, -13)
_SAWTOOTH_BY_QUARTER = (1.0, -0.45, -0.3, -0.6)


@dataclass(frozen=True)
class SyntheticData:
    """Made-up prices, demand, weather and frequency, for the demo and for a replay with no files."""

    price_eur_per_mwh: Series
    demand_kw: Series
    weather: Weather
    weather_forecast: Weather
    fcr_price_eur_per_mw: Series
    """Each hour holds the price of its whole block."""
    frequency_hz: Series


@lru_cache(maxsize=4)
def synthetic_years(first: int, last: int, zone: ZoneInfo) -> SyntheticData:
    """Synthetic data for whole local years, the last included."""
    years = [_year(year, Calendar(zone, 900)) for year in range(first, last + 1)]
    price, demand, wind, ghi, wind_forecast, ghi_forecast, frequency = map(overlay, zip(*years, strict=True))
    fcr_price = overlay([_fcr_prices(year) for year in range(first - 1, last + 2)]).between(price.start, price.end)
    return SyntheticData(price, demand, Weather(wind, ghi), Weather(wind_forecast, ghi_forecast), fcr_price, frequency)


@lru_cache(maxsize=4)
def _year(year: int, calendar: Calendar) -> list[Series]:
    start, end = calendar.day(date(year, 1, 1)).start, calendar.day(date(year + 1, 1, 1)).start
    count, random = (end - start) // calendar.step_s, np.random.default_rng([_SEED, year])

    def noise(memory_hours: float) -> Floats:
        """Standard normal noise that is correlated over about this long."""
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

    # Generators change their output on the hour while demand moves smoothly, so the frequency has an hourly sawtooth.
    sawtooth = np.array(_SAWTOOTH_BY_QUARTER)[(hour % 1 * 4).astype(int)] * np.array(_SAWTOOTH_MHZ)[hour.astype(int)]
    deviation_mhz = 1.4 + sawtooth + 3.4 * noise(40) + 5.5 * noise(1.5) + 7.0 * random.standard_t(4, count)
    return [Series(start, calendar.step_s, values) for values in (*columns, (50 + deviation_mhz / 1000).round(4))]


@lru_cache(maxsize=8)
def _fcr_prices(year: int) -> Series:
    """A year of FCR prices by block. They are log-normal, and highest at midday from spring to autumn."""
    edges = block_edges(*auction_calendar(HOUR_S).year(year))
    days, random = (len(edges) - 1) // len(_LOG_FCR_PRICE_IN_WINTER), np.random.default_rng([_SEED, year, 1])
    summer = np.clip(0.55 - 0.7 * np.cos(2 * np.pi * np.arange(days) / days), 0, 1)[:, None]
    usual = (1 - summer) * np.array(_LOG_FCR_PRICE_IN_WINTER) + summer * np.array(_LOG_FCR_PRICE_IN_SUMMER)
    fading = 0.93 ** np.arange(60)
    drift = np.convolve(random.standard_normal(usual.size + len(fading) - 1), fading / np.linalg.norm(fading), "valid")
    prices = np.exp(usual.ravel() + 0.36 * drift + 0.27 * random.standard_normal(usual.size))
    return Series(int(edges[0]), HOUR_S, np.repeat(prices.round(2), np.diff(edges) // HOUR_S))


def _clear_sky_w_per_m2(wall_s: Floats, winter: Floats) -> Floats:
    declination, latitude = np.radians(-23.44) * winter, np.radians(_LATITUDE)
    noon_hour = 13.2 - 0.5 * np.sign(winter)
    hour_angle = 2 * np.pi * (wall_s % DAY_S / HOUR_S - noon_hour) / 24
    height = np.sin(latitude) * np.sin(declination) + np.cos(latitude) * np.cos(declination) * np.cos(hour_angle)
    clear_sky: Floats = 1000 * np.maximum(height, 0.0) ** 1.15
    return clear_sky
