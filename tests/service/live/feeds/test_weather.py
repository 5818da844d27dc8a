import numpy as np
import pytest

from adapters.errors import FeedError
from adapters.weather.open_meteo import OpenMeteoSettings
from service.live.feeds.trials import try_market_weather
from service.live.feeds.weather import WeatherCache
from service.settings.load import load_settings
from tests.adapters.weather.test_open_meteo import PLACE, hourly
from tests.support.sites import DAY, HOUR, utc, write_site
from tests.support.web_server import Answer, WebServer

MIDNIGHT = utc("2026-01-12")


def forecast(request):
    """As the service counts days: from midnight UTC, with today as the first."""
    first, last = (
        MIDNIGHT - int(request.query["past_days"]) * DAY,
        MIDNIGHT + int(request.query["forecast_days"]) * DAY,
    )
    times = list(range(first, last, HOUR))
    return hourly([5] * len(times), [100] * len(times), times=times)


def test_at_bid_time_tomorrow_is_covered_even_after_two_days_without_the_feed():
    bid_time, tomorrow = utc("2026-01-14T10:30"), utc("2026-01-14T23:00")
    with WebServer(forecast, Answer(status=403)) as server:
        cache = WeatherCache(OpenMeteoSettings(url=server.url).open(*PLACE), PLACE, [], lambda arrival: None)
        for now in (bid_time - 2 * DAY, bid_time - HOUR + 1, bid_time):
            cache.refresh(now)
    weather = cache.fetch(bid_time)
    for series in (weather.wind_m_per_s, weather.ghi_w_per_m2):
        assert np.isfinite(series.resampled(tomorrow, HOUR, 24)).all()
    assert len(server.requests) == 2, "a refused key is tried each hour, not each ten minutes"


def test_check_refuses_a_forecast_that_stops_before_the_end_of_tomorrow(tmp_path):
    with WebServer(forecast) as server:
        tables = {"site": {"latitude": 52, "longitude": 5}, "market": {"trading": "bid"}}
        settings = load_settings(write_site(tmp_path, weather={"url": server.url}, **tables))
        assert "5.0 m/s" in try_market_weather(settings, MIDNIGHT + 3 * DAY)
        with pytest.raises(FeedError, match="all of tomorrow"):
            try_market_weather(settings, MIDNIGHT + 4 * DAY)
