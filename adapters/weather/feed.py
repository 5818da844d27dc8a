"""What the service asks of a source of weather forecasts for one place."""

from typing import Protocol

from schedules.time.series import Instant, Weather


class WeatherFeed(Protocol):
    """Anything that a forecaster can ask for the coming weather at one place."""

    def fetch(self, now: Instant) -> Weather:
        """The forecast as known now: wind at 10 m and irradiance. Raises FeedError."""
