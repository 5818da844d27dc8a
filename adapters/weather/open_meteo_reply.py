"""Reads Open-Meteo's hourly JSON into means over the hour that starts at each stamp."""

from collections.abc import Mapping
from datetime import UTC, datetime
from typing import Any

import numpy as np

from adapters.errors import FeedError
from adapters.web import numbers
from schedules.time.series import HOUR_S, Floats, Series, Weather

WIND = "wind_speed_10m"
IRRADIANCE = "shortwave_radiation"

_TO_M_PER_S = {"m/s": 1.0, "km/h": 1 / 3.6, "kn": 1852 / 3600, "mp/h": 0.44704, "mph": 0.44704}
_TO_W_PER_M2 = {"W/m²": 1.0, "W/m2": 1.0}
_POSSIBLE_M_PER_S = (0.0, 120.0)
_POSSIBLE_W_PER_M2 = (-20.0, 1600.0)  # interpolation leaves small negative values at dusk


def read_weather(content: Any, suffix: str = "") -> Weather:
    """Turn a reply into hourly means. A variable with no values is None.

    The service gives wind at each stamp, and irradiance over the hour before it.
    """
    stamps = [_instant(stamp, content) for stamp in content["hourly"]["time"]]
    if (np.diff(stamps) != HOUR_S).any():
        raise FeedError("the weather's times are not an hour apart")
    wind = _values(content, WIND + suffix, _TO_M_PER_S, _POSSIBLE_M_PER_S)
    irradiance = _values(content, IRRADIANCE + suffix, _TO_W_PER_M2, _POSSIBLE_W_PER_M2)
    means = ((wind[:-1] + wind[1:]) / 2, irradiance[1:])
    return Weather(*(None if np.isnan(mean).all() else Series(stamps[0], HOUR_S, mean) for mean in means))


def _instant(stamp: int | str, content: Any) -> int:
    """Read a time stamp. A Unix time is UTC; an ISO time is local, at one offset for the whole reply."""
    if not isinstance(stamp, str):
        return int(stamp)
    return int(datetime.fromisoformat(stamp).replace(tzinfo=UTC).timestamp()) - int(content["utc_offset_seconds"])


def _values(content: Any, name: str, factors: Mapping[str, float], possible: tuple[float, float]) -> Floats:
    values = numbers(content["hourly"][name])
    if len(values) != len(content["hourly"]["time"]):
        raise FeedError(f"{name} does not have one value for each time")
    if np.isnan(values).all():
        return values
    unit = content["hourly_units"][name]
    if unit not in factors:
        raise FeedError(f"{name} is in the unknown unit {unit!r}")
    values *= factors[unit]
    if ((values < possible[0]) | (values > possible[1])).any():
        raise FeedError(f"{name} has values that no weather can give")
    return np.maximum(values, 0.0)
