"""A solar array's power from global horizontal irradiance."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from schedules.time.series import Floats, Series

_MAX_ZENITH_DEGREES = 87.0
_BLOCK_STEPS = 2048


@dataclass(frozen=True)
class SolarArray:
    """Fixed solar panels at one place, all facing one way."""

    peak_kw: float
    latitude: float
    longitude: float
    tilt_degrees: float = 35.0
    azimuth_degrees: float = 180.0
    losses: float = 0.14

    def power_kw(self, ghi_w_per_m2: Series) -> Floats:
        """The array's power under this global horizontal irradiance.

        Erbs et al. (1982) splits the light, Hay and Davies (1980) tilt it, and PVWatts at 25 °C makes it power.
        """
        from pvlib import irradiance, pvsystem

        if not len(ghi_w_per_m2.values):
            return ghi_w_per_m2.values
        ghi = np.maximum(ghi_w_per_m2.values, 0.0)
        zenith, azimuth, day = self._sun(ghi_w_per_m2)
        split = irradiance.erbs(ghi, zenith, day, max_zenith=_MAX_ZENITH_DEGREES)
        on_plane = irradiance.get_total_irradiance(
            self.tilt_degrees,
            self.azimuth_degrees,
            zenith,
            azimuth,
            split["dni"],
            ghi,
            split["dhi"],
            dni_extra=irradiance.get_extra_radiation(day),
            model="haydavies",
        )
        direct_current_kw = pvsystem.pvwatts_dc(on_plane["poa_global"], 25.0, self.peak_kw, 0.0)
        power_kw: Floats = np.clip(direct_current_kw * (1 - self.losses), 0.0, self.peak_kw)
        return np.where(np.isnan(ghi), np.nan, power_kw)

    def _sun(self, series: Series) -> Floats:
        """The sun's path comes in blocks that are kept, since every plan asks for much the same hours."""
        first, offset_s = divmod(series.start, series.step_s)
        blocks = range(first // _BLOCK_STEPS, (first + len(series.values)) // _BLOCK_STEPS + 1)
        path = np.hstack([_sun_path(self.latitude, self.longitude, series.step_s, offset_s, each) for each in blocks])
        return path[:, first % _BLOCK_STEPS :][:, : len(series.values)]


@lru_cache(maxsize=256)
def _sun_path(latitude: float, longitude: float, step_s: int, offset_s: int, block: int) -> Floats:
    """Zenith, azimuth and day of the year, in the middle of each step."""
    import pandas as pd
    from pvlib import solarposition

    middles = offset_s + step_s * (block * _BLOCK_STEPS + np.arange(_BLOCK_STEPS) + 0.5)
    times = pd.DatetimeIndex(pd.to_datetime(middles, unit="s", utc=True))
    sun = solarposition.ephemeris(times, latitude, longitude)
    return np.array([sun["zenith"], sun["azimuth"], times.day_of_year], dtype=np.float64)
