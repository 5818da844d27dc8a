"""The demand of a community that has no measurements: the standard household profile H25 of the BDEW."""

import warnings
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np

from adapters.files.times.zones import named_zone
from schedules.time.series import DAY_S, HOUR_S, Floats, Series

_STEP_S = 900


def household_demand_kw(start: int, end: int, timezone: str, yearly_kwh: float) -> Series:
    """Demand for each quarter-hour from `start` to `end`, on the local clock. Each year sums to `yearly_kwh`."""
    zone = ZoneInfo(timezone)
    years = range(datetime.fromtimestamp(start, zone).year, datetime.fromtimestamp(max(start, end - 1), zone).year + 1)
    shares = np.concatenate([_shares_of_year(year, zone) for year in years])
    return Series(_new_year(years[0], zone), _STEP_S, shares * yearly_kwh * HOUR_S / _STEP_S).between(start, end)


def _new_year(year: int, zone: ZoneInfo) -> int:
    return int(datetime(year, 1, 1, tzinfo=zone).timestamp())


def _shares_of_year(year: int, zone: ZoneInfo) -> Floats:
    first, after = _new_year(year, zone), _new_year(year + 1, zone)
    instants = np.arange(first, after, _STEP_S)
    wall_s = instants + named_zone(zone.key).offset_s(instants)
    shape = _wall_clock_profile(year)[(wall_s - wall_s[0] // DAY_S * DAY_S) // _STEP_S]
    shares: Floats = shape / shape.sum()
    return shares


def _wall_clock_profile(year: int) -> Floats:
    """96 values for every day of the year, as if the clock never changed."""
    with warnings.catch_warnings(action="ignore"):  # demandlib changes the filters of the whole process
        import pandas as pd
        from demandlib.bdew import H25

        quarters = pd.date_range(f"{year}-01-01", f"{year + 1}-01-01", freq="15min", inclusive="left")
        return np.asarray(H25(quarters), np.float64)
