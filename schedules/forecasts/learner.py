"""One community's forecaster. It is told readings and weather forecasts as they come, live or in a backtest."""

import numpy as np

from schedules.forecasts.demand import forecast_demand_kw
from schedules.forecasts.forecast import Forecast
from schedules.forecasts.generation import forecast_generation, learnt_ceiling_kw
from schedules.forecasts.recent import Recent, mean_of_earlier_days
from schedules.site.generators import Generators
from schedules.time.calendar import Calendar
from schedules.time.series import DAY_S, Floats, Instant, Series, Weather

MEMORY_S = 56 * DAY_S
_DEMAND_MEMORY_S = 21 * DAY_S
_AHEAD_S = 4 * DAY_S
_LEAST_HISTORY_HOURS = 12
_LEAST_WEATHER_HOURS = 6
_STAND_IN_DAYS = 5


class Learner:
    """Forecasts a community's demand and generation from its last eight weeks of readings and weather forecasts."""

    def __init__(self, calendar: Calendar, generators: Generators, relies_on_weather: bool) -> None:
        """One that relies on weather gives no forecast once its last weather forecast has run out."""
        self._calendar = calendar
        self._generators = generators
        self._relies_on_weather = relies_on_weather and generators.needs_weather
        self._demand_kw, self._generation_kw, self._wind_kw, self._solar_kw = (
            Recent(calendar.step_s, MEMORY_S + 2 * _AHEAD_S) for _ in range(4)
        )

    def observe(self, instant: Instant, demand_kw: float, generation_kw: float) -> None:
        """Take in a meter reading."""
        self._demand_kw.add(instant, demand_kw)
        self._generation_kw.add(instant, generation_kw)

    def remember(self, demand_kw: Series | None, generation_kw: Series | None, now: Instant) -> None:
        """Take in history from a file or the store. Only steps that have ended count."""
        step_s, count = self._calendar.step_s, MEMORY_S // self._calendar.step_s
        start = self._calendar.step_start(now) - MEMORY_S
        for recent, series in ((self._demand_kw, demand_kw), (self._generation_kw, generation_kw)):
            if series is not None:
                recent.overwrite(Series(start, step_s, series.resampled(start, step_s, count)))

    def expect(self, weather: Weather, since: Instant, now: Instant) -> None:
        """Take in a weather forecast for the steps from `since` on. Earlier steps keep what was forecast for them."""
        step_s = self._calendar.step_s
        start = self._calendar.step_start(max(since, now - MEMORY_S))
        count = int(now + _AHEAD_S - start) // step_s
        if self._generators.turbine:
            self._wind_kw.overwrite(Series(start, step_s, self._generators.wind_kw(weather, start, step_s, count)))
        if self._generators.solar:
            self._solar_kw.overwrite(Series(start, step_s, self._generators.solar_kw(weather, start, step_s, count)))

    def forecast(self, start: int, count: int) -> Forecast | None:
        """The `count` steps from `start`, or None while there is too little history or a needed forecast is missing."""
        step_s, past = self._calendar.step_s, MEMORY_S // self._calendar.step_s
        first = start - MEMORY_S
        past_demand_kw = self._demand_kw.window(first, past)
        if np.isfinite(past_demand_kw).sum() < self._calendar.steps_in(_LEAST_HISTORY_HOURS):
            return None
        measured_kw = np.concatenate([self._generation_kw.window(first, past), np.full(count, np.nan)])
        modelled_kw = self._modelled_kw(first, measured_kw)
        soon = slice(past, past + self._calendar.steps_in(_LEAST_WEATHER_HOURS))
        if self._relies_on_weather and np.isnan(modelled_kw[soon]).any():
            return None
        faded = max(0, int(np.isfinite(past_demand_kw).nonzero()[0][-1]) - _DEMAND_MEMORY_S // step_s)
        wall_clocks_s = self._calendar.wall_clocks_s(first + faded * step_s, past - faded + count)
        demand_kw = forecast_demand_kw(past_demand_kw[faded:], wall_clocks_s, step_s)
        ceiling_kw = self._ceiling_kw(np.fmax(measured_kw, modelled_kw))
        if not ceiling_kw[past:].any():
            return Forecast(start, demand_kw, np.zeros(count))
        return Forecast(
            start, demand_kw, *forecast_generation(measured_kw, modelled_kw, ceiling_kw, past, first, step_s)
        )

    def _modelled_kw(self, first: int, measured_kw: Floats) -> Floats:
        """Generation by the weather forecast. Where only wind or only sun has one, recent days stand for the other."""
        sources = ((self._generators.turbine, self._wind_kw), (self._generators.solar, self._solar_kw))
        parts = [recent.window(first, len(measured_kw)) for source, recent in sources if source]
        forecast_parts = [part for part in parts if np.isfinite(part).any()]
        if not forecast_parts:
            return np.full(len(measured_kw), np.nan)
        modelled_kw: Floats = sum(forecast_parts[1:], start=forecast_parts[0])
        if len(forecast_parts) < len(parts):
            rest_kw = mean_of_earlier_days(measured_kw - modelled_kw, DAY_S // self._calendar.step_s, _STAND_IN_DAYS)
            modelled_kw += np.nan_to_num(rest_kw).clip(0.0)
        return modelled_kw

    def _ceiling_kw(self, generation_kw: Floats) -> Floats:
        rated_kw = self._generators.turbine.rated_kw if self._generators.turbine else 0.0
        if rated_kw and not self._generators.solar and not (generation_kw > 1.2 * rated_kw).any():
            return np.full(len(generation_kw), rated_kw)
        return np.maximum(learnt_ceiling_kw(generation_kw, self._calendar.step_s), rated_kw)
