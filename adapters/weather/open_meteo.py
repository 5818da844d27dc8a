"""Wind and irradiance from Open-Meteo: the forecast, the reanalysis, and forecasts as they once stood."""

import time
from datetime import UTC, datetime
from typing import Literal

from pydantic import Field

from adapters.errors import AccessRefusedError, FeedError, InputError
from adapters.secrets import read_secret, secret_variable
from adapters.section import HttpUrl, Section
from adapters.weather.feed import WeatherFeed
from adapters.weather.open_meteo_reply import IRRADIANCE, WIND, read_weather
from adapters.web import Reply, WebClient, endpoint
from schedules.time.series import HOUR_S, Instant, Weather

CREDIT = "Weather data by Open-Meteo.com, CC BY 4.0"
FORECAST_URL = "https://api.open-meteo.com/v1/forecast"
ARCHIVE_URL = "https://archive-api.open-meteo.com/v1/archive"
PREVIOUS_RUNS_URL = "https://previous-runs-api.open-meteo.com/v1/forecast"

# Days are asked for in UTC. These hold yesterday and three days ahead on any local clock.
_FORECAST_DAYS = {"past_days": "2", "forecast_days": "5"}
# A backtest plans tomorrow evening at noon today, when the forecast of one day before that hour is not yet made.
_TWO_DAYS_BEFORE = "_previous_day2"
_KEY = ("open_meteo", "key")


class OpenMeteoSettings(Section):
    """Open-Meteo: free for non-commercial use, otherwise with a key in STACKWATT_OPEN_METEO_KEY."""

    kind: Literal["open-meteo"] = Field(default="open-meteo", description="Selects this feed.")
    url: HttpUrl | None = Field(default=None, description="Another address for forecasts: an origin or the endpoint.")
    archive_url: HttpUrl | None = Field(default=None, description="Another address for the reanalysis.")
    previous_runs_url: HttpUrl | None = Field(default=None, description="Another address for past forecasts.")
    customer: bool = Field(default=False, description="Use the paid service, with the key in STACKWATT_OPEN_METEO_KEY.")
    cell_selection: Literal["land", "sea", "nearest"] = Field(
        default="land", description="Which grid cell stands for a place. Offshore turbines need sea."
    )
    timeout_seconds: float = Field(
        default=30.0, gt=0, le=600, description="The longest that a request may take, retries included."
    )

    def open(self, latitude: float, longitude: float) -> WeatherFeed:
        """The live forecast for one place."""
        return OpenMeteoFeed(self._client(self.url, FORECAST_URL), self._query(latitude, longitude) | _FORECAST_DAYS)

    def archive(self, latitude: float, longitude: float, start: int, end: int) -> Weather:
        """The weather as it was, by reanalysis. The last five days or so are still missing."""
        web = self._client(self.archive_url, ARCHIVE_URL)
        reply = self._get_past(web, self._query(latitude, longitude) | _dates(start, end))
        return _required(_between(_weather(web, reply), start, end), web)

    def past_forecast(self, latitude: float, longitude: float, start: int, end: int) -> Weather | None:
        """Each hour as it was forecast 48 hours before, or None where the service kept no forecasts."""
        web = self._client(self.previous_runs_url, PREVIOUS_RUNS_URL)
        reply = self._get_past(web, self._query(latitude, longitude, _TWO_DAYS_BEFORE) | _dates(start, end))
        if reply.status == 400 and b"'start_date' is out of allowed range" in reply.body:
            return None
        weather = _between(_weather(web, reply, _TWO_DAYS_BEFORE), start, end)
        return None if weather == Weather() else weather

    def _get_past(self, web: WebClient, query: dict[str, str]) -> Reply:
        reply = web.get(query, time.time())
        if self.customer and reply.status == 403:
            raise AccessRefusedError(
                f"{web.refusal(reply)}. Open-Meteo gives past weather to a paid key only from its Professional plan "
                "up: change the plan, or for non-commercial use set weather.customer = false"
            )
        return reply

    def _client(self, url: str | None, free_url: str) -> WebClient:
        if not self.customer:
            return WebClient(endpoint(url, free_url), self.timeout_seconds)
        key = read_secret(*_KEY)
        if key is None:
            raise InputError(f"Open-Meteo with customer = true needs its key in {secret_variable(*_KEY)}")
        paid_url = free_url.replace("//", "//customer-")
        return WebClient(endpoint(url, paid_url), self.timeout_seconds, secret_params={"apikey": key})

    def _query(self, latitude: float, longitude: float, suffix: str = "") -> dict[str, str]:
        return {
            "latitude": f"{latitude:.4f}",
            "longitude": f"{longitude:.4f}",
            "hourly": f"{WIND}{suffix},{IRRADIANCE}{suffix}",
            "wind_speed_unit": "ms",
            "timeformat": "unixtime",
            "timezone": "GMT",
            "cell_selection": self.cell_selection,
        }


class OpenMeteoFeed:
    """Asks Open-Meteo for one place's forecast, which reaches at least three days ahead."""

    credit = CREDIT

    def __init__(self, web: WebClient, query: dict[str, str]) -> None:
        self._web = web
        self._query = query

    def fetch(self, now: Instant) -> Weather:
        return _required(_weather(self._web, self._web.get(self._query, now)), self._web)


def _dates(start: int, end: int) -> dict[str, str]:
    """The request's first and last date. The last hour's mean needs the value at its end, perhaps on the next date."""
    first, last = (datetime.fromtimestamp(instant, UTC).date() for instant in (start, end + -end % HOUR_S))
    return {"start_date": first.isoformat(), "end_date": last.isoformat()}


def _weather(web: WebClient, reply: Reply, suffix: str = "") -> Weather:
    if reply.status in (401, 403):
        raise AccessRefusedError(f"{web.refusal(reply)}; check weather.customer and {secret_variable(*_KEY)}")
    if reply.status != 200:
        raise web.refusal(reply)
    with web.parsing(reply):
        return read_weather(reply.json(), suffix)


def _between(weather: Weather, start: int, end: int) -> Weather:
    both = (series and series.between(start, end) for series in (weather.wind_m_per_s, weather.ghi_w_per_m2))
    return Weather(*(series if series and (series.values >= 0).any() else None for series in both))


def _required(weather: Weather, web: WebClient) -> Weather:
    if weather == Weather():
        raise FeedError(f"{web.host} has no weather for this place and time")
    return weather
