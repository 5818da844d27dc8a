from dataclasses import replace

import numpy as np
import pytest
import stamina

from adapters.errors import AccessRefusedError, FeedError, InputError
from adapters.weather.open_meteo import OpenMeteoSettings
from adapters.web import RateLimitedError
from tests.support.web_server import WEB_PAGE, Answer, WebServer

START = 1_704_067_200  # 2024-01-01T00:00Z
PLACE = (52.1, 5.18)


@pytest.fixture
def server():
    with stamina.set_testing(True), WebServer() as server:
        yield server


def settings(server, answer, **more):
    server.script(answer)
    return OpenMeteoSettings(url=server.url, archive_url=server.url, previous_runs_url=server.url, **more)


def forecast(server, answer, **more):
    return settings(server, answer, **more).open(*PLACE).fetch(START)


def hourly(wind=(2, 4, 8, 6), irradiance=(0, 100, 300, 50), units=("m/s", "W/m²"), suffix="", times=None):
    names = (f"wind_speed_10m{suffix}", f"shortwave_radiation{suffix}")
    times = times or [START + 3600 * hour for hour in range(len(wind))]
    columns = {"time": times, names[0]: wind, names[1]: irradiance}
    return Answer({"utc_offset_seconds": 3600, "hourly_units": dict(zip(names, units, strict=True)), "hourly": columns})


def test_values_become_means_over_the_hour_that_starts_at_the_stamp(server):
    weather = forecast(server, hourly())
    wind, ghi = weather.wind_m_per_s, weather.ghi_w_per_m2
    assert wind.start == START
    assert wind.step_s == 3600
    assert list(wind.values) == [3, 6, 7]
    assert ghi.start == START
    assert ghi.step_s == 3600
    assert list(ghi.values) == [100, 300, 50]


def test_the_request(server, monkeypatch):
    monkeypatch.setenv("STACKWATT_OPEN_METEO_KEY", "unused")
    forecast(server, hourly(), cell_selection="sea")
    (request,) = server.requests
    assert request.path == "/v1/forecast"
    latitude, longitude = PLACE
    assert float(request.query["latitude"]) == latitude
    assert float(request.query["longitude"]) == longitude
    assert request.query["cell_selection"] == "sea"
    assert request.query["timezone"] == "GMT"
    assert int(request.query["past_days"]) >= 2
    assert int(request.query["forecast_days"]) >= 4
    assert "apikey" not in request.query


def test_a_customer_needs_a_key_and_no_error_shows_it(server, monkeypatch):
    with pytest.raises(InputError, match="STACKWATT_OPEN_METEO_KEY"):
        forecast(server, hourly(), customer=True)
    monkeypatch.setenv("STACKWATT_OPEN_METEO_KEY", "paid-for")
    with pytest.raises(FeedError, match=r"key \*\*\* has expired"):
        forecast(server, Answer({"error": True, "reason": "key paid-for has expired"}, 400), customer=True)
    assert server.requests[0].query["apikey"] == "paid-for"


@pytest.mark.parametrize("use", ["archive", "past_forecast"])
def test_a_paid_key_below_the_professional_plan_is_named_as_the_cause(server, monkeypatch, use):
    monkeypatch.setenv("STACKWATT_OPEN_METEO_KEY", "paid-for")
    table = settings(server, Answer({"error": True, "reason": "paid-for may not"}, 403), customer=True)
    with pytest.raises(AccessRefusedError, match=r"\*\*\* may not.*Professional plan"):
        getattr(table, use)(*PLACE, START, START + 3600)
    assert len(server.requests) == 1


@pytest.mark.parametrize(("unit", "speed"), [("km/h", 36), ("kn", 19.4384), ("mp/h", 22.3694)])
def test_wind_in_another_unit_is_converted(server, unit, speed):
    weather = forecast(server, hourly([speed] * 4, units=(unit, "W/m²")))
    assert weather.wind_m_per_s.values == pytest.approx([10] * 3, abs=1e-4)


def test_null_is_missing_not_zero(server):
    weather = forecast(server, hourly([2, 4, None, 6], [0, None, 300, -1]))
    np.testing.assert_equal(weather.wind_m_per_s.values, [3, np.nan, np.nan])
    np.testing.assert_equal(weather.ghi_w_per_m2.values, [np.nan, 300, 0])
    assert forecast(server, hourly(irradiance=[None] * 4, units=("m/s", "undefined"))).ghi_w_per_m2 is None


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (hourly(units=("Bft", "W/m²")), "Bft"),
        (hourly(units=("m/s", "MJ/m²")), "MJ"),
        (hourly([2, -999, 8, 6]), "no weather can give"),
        (hourly(irradiance=[0, 9999, 0, 0]), "no weather can give"),
        (hourly(irradiance=[0, 1]), "one value for each time"),
        (hourly(times=[0, 3600, 10800, 14400]), "an hour apart"),
        (hourly([None] * 4, [None] * 4), "has no weather"),
        (hourly([], []), "has no weather"),
        (replace(hourly(), fault="cut"), "cut off"),
        (Answer([hourly().body]), "unreadable"),
        (Answer(status=401), "HTTP 401"),
        (Answer(status=404), "HTTP 404"),
        (WEB_PAGE, "a web page"),
    ],
)
def test_a_doubtful_reply_is_refused(server, answer, message):
    with pytest.raises(FeedError, match=message):
        forecast(server, answer)


def test_a_hang_and_a_rate_limit(server):
    with pytest.raises(FeedError, match="within"):
        forecast(server, Answer(fault="hang"), timeout_seconds=0.3)
    with pytest.raises(RateLimitedError):
        forecast(server, Answer(status=429))


def test_the_archive_fills_the_window_to_its_last_hour(server):
    weather = settings(server, hourly(list(range(48)), list(range(48)))).archive(*PLACE, START + 3600, START + 86400)
    (request,) = server.requests
    assert request.path == "/v1/archive"
    assert request.query["start_date"] == "2024-01-01"
    assert request.query["end_date"] == "2024-01-02"
    assert weather.ghi_w_per_m2.start == START + 3600
    assert list(weather.ghi_w_per_m2.values) == list(range(2, 25))
    assert weather.wind_m_per_s.end == START + 86400
    assert weather.wind_m_per_s.values[-1] == 23.5


def test_past_forecasts_are_two_days_old(server):
    weather = settings(server, hourly(suffix="_previous_day2")).past_forecast(*PLACE, START, START + 7200)
    assert server.requests[0].query["hourly"] == "wind_speed_10m_previous_day2,shortwave_radiation_previous_day2"
    assert list(weather.wind_m_per_s.values) == [3, 6]


@pytest.mark.parametrize(
    "answer",
    [
        hourly([None] * 4, [None] * 4, suffix="_previous_day2"),
        hourly([None, None, None, 5], [None, None, None, 5], suffix="_previous_day2"),
        Answer({"error": True, "reason": "Parameter 'start_date' is out of allowed range from 2016-01-01"}, 400),
    ],
)
def test_there_may_be_no_past_forecast(server, answer):
    assert settings(server, answer).past_forecast(*PLACE, START, START + 7200) is None


def test_a_real_forecast_in_local_time_and_km_per_h(server, reference_dir):
    weather = forecast(server, Answer((reference_dir / "samples/openmeteo_forecast.json").read_bytes()))
    wind, ghi = weather.wind_m_per_s, weather.ghi_w_per_m2
    assert wind.start == 1_772_406_000
    assert len(wind.values) == 71  # 2026-03-01T23:00Z
    assert wind.values.sum() == pytest.approx((232.3 - (4.3 + 2.8) / 2) / 3.6)
    assert ghi.values.sum() == pytest.approx(9487.3)
    assert ghi.at(1_772_537_400) == 530.5  # 2026-03-03T11:30Z


def test_a_real_error_is_not_taken_for_a_lack_of_forecasts(server, reference_dir):
    answer = Answer((reference_dir / "samples/openmeteo_error.json").read_bytes(), 400)
    with pytest.raises(FeedError, match=r"HTTP 400.*Cannot initialize"):
        settings(server, answer).past_forecast(*PLACE, START, START + 7200)
