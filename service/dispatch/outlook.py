"""A community's forecaster, joined to its weather feed."""

from math import inf

from adapters.weather.feed import WeatherFeed
from schedules.forecasts.forecast import Forecast
from schedules.forecasts.learner import Learner
from schedules.time.series import Instant


class Outlook:
    """A community's forecaster that takes in the latest weather forecast before each forecast of its own."""

    def __init__(self, learner: Learner, weather: WeatherFeed | None) -> None:
        """The feed must answer at once: live, it is what was last fetched."""
        self._learner, self._weather = learner, weather
        self._asked_at = -inf

    def observe(self, now: Instant, demand_kw: float, generation_kw: float) -> None:
        self._learner.observe(now, demand_kw, generation_kw)

    def forecast(self, now: Instant, start: int, count: int) -> Forecast | None:
        if self._weather is not None:
            self._learner.expect(self._weather.fetch(now), min(self._asked_at, now), now)
            self._asked_at = now
        return self._learner.forecast(start, count)
