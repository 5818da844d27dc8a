"""The weather forecasts that have come for one place, kept apart from the feed so that no plan waits for it."""

from collections.abc import Callable, Sequence
from math import inf

from adapters.errors import AccessRefusedError, FeedError
from adapters.store.records import Arrival
from adapters.weather.feed import WeatherFeed
from schedules.forecasts.learner import MEMORY_S
from schedules.time.series import HOUR_S, Instant, Series, Weather, overlay

_REFRESH_S = HOUR_S
_RETRY_S = 600


def subjects(place: tuple[float, float]) -> tuple[str, str]:
    """The subjects under which a place's wind and irradiance are stored."""
    where = f"{place[0]:.4f},{place[1]:.4f}"
    return f"wind {where}", f"irradiance {where}"


class WeatherCache:
    """Holds one place's forecast, and renews it each hour. `refresh` runs on one thread; `fetch` on any, at once."""

    def __init__(
        self,
        feed: WeatherFeed,
        place: tuple[float, float],
        stored: Sequence[Arrival],
        on_arrival: Callable[[Arrival], None],
    ) -> None:
        self._feed, self._subjects, self._on_arrival = feed, subjects(place), on_arrival
        own = [each for each in stored if each.subject in self._subjects]
        parts = {subject: [each.series for each in own if each.subject == subject] for subject in self._subjects}
        self._series: dict[str, Series] = {subject: overlay(each) for subject, each in parts.items() if each}
        self.arrived_at = max((each.arrived_at for each in own), default=None)
        self.fault: str | None = None
        self._asked_at, self._wait_s = -inf if self.arrived_at is None else self.arrived_at, _REFRESH_S

    def fetch(self, now: Instant) -> Weather:
        return Weather(*map(self._series.get, self._subjects))

    def refresh(self, now: Instant) -> None:
        if 0 <= now - self._asked_at < self._wait_s:
            return
        self._asked_at = now
        try:
            weather = self._feed.fetch(now)
        except FeedError as error:
            self.fault = str(error)
            self._wait_s = _REFRESH_S if isinstance(error, AccessRefusedError) else _RETRY_S
            return
        self.fault, self._wait_s, self.arrived_at = None, _REFRESH_S, now
        for subject, series in zip(self._subjects, (weather.wind_m_per_s, weather.ghi_w_per_m2), strict=True):
            # Past hours keep what was forecast for them: that is what the forecaster learns its errors from.
            if series and len((ahead := series.between(now, series.end)).values):
                held = self._series.get(subject, ahead).between(now - MEMORY_S, now + MEMORY_S)
                self._series[subject] = overlay([held, ahead] if len(held.values) else [ahead])
                self._on_arrival(Arrival(subject, "open-meteo", now, ahead))
