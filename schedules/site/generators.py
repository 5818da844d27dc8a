"""All that a community generates."""

from dataclasses import dataclass

import numpy as np

from schedules.site.solar import SolarArray
from schedules.site.wind import Turbine
from schedules.time.series import Floats, Series, Weather


@dataclass(frozen=True)
class Generators:
    """A community's turbine and solar array. It may lack either or both."""

    turbine: Turbine | None = None
    solar: SolarArray | None = None

    @property
    def description(self) -> str:
        turbine = self.turbine and f"a wind turbine of {self.turbine.rated_kw:,g} kW"
        solar = self.solar and f"a solar array of {self.solar.peak_kw:,g} kWp"
        return " and ".join(each for each in (turbine, solar) if isinstance(each, str)) or "none"

    @property
    def needs_weather(self) -> bool:
        return self.turbine is not None or self.solar is not None

    def wind_kw(self, weather: Weather, start: int, step_s: int, count: int) -> Floats:
        """The turbine's mean power in each step: zero without a turbine, and NaN without wind data.

        The power curve is applied before averaging over a step, since it is not linear.
        """
        wind = weather.wind_m_per_s
        if self.turbine is None or wind is None:
            return np.full(count, 0.0 if self.turbine is None else np.nan)
        wind = wind.between(start, start + count * step_s)
        return Series(wind.start, wind.step_s, self.turbine.power_kw(wind.values)).resampled(start, step_s, count)

    def solar_kw(self, weather: Weather, start: int, step_s: int, count: int) -> Floats:
        """The array's mean power in each step: zero without an array, and NaN without irradiance."""
        ghi = weather.ghi_w_per_m2
        if self.solar is None or ghi is None:
            return np.full(count, 0.0 if self.solar is None else np.nan)
        ghi = ghi.between(start, start + count * step_s)
        return Series(ghi.start, ghi.step_s, self.solar.power_kw(ghi)).resampled(start, step_s, count)

    def power_kw(self, weather: Weather, start: int, step_s: int, count: int) -> Floats:
        """The mean power of turbine and array together in each step."""
        return self.wind_kw(weather, start, step_s, count) + self.solar_kw(weather, start, step_s, count)
