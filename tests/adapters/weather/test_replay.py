from dataclasses import replace
from datetime import date
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from adapters.weather.replay import ReplayWeather
from schedules.time.calendar import Calendar
from schedules.time.series import Series, Weather
from service.replay.loading.assembly import load_history
from service.settings.load import load_settings
from tests.support.sites import HOUR, utc, write_site

REACHES = [
    ("2023-02-09T23:00", "2023-02-10T23:00"),  # local midnight: 24 hours
    ("2023-02-10T11:00", "2023-02-11T11:00"),  # noon: still 24 hours
    ("2023-02-10T12:00", "2023-02-11T23:00"),  # 13:00, with tomorrow's prices: to the end of tomorrow
    ("2023-02-10T22:00", "2023-02-11T23:00"),
]


@pytest.mark.parametrize(("now", "reach"), REACHES)
def test_it_releases_a_day_ahead_and_all_of_tomorrow_once_its_prices_are_out(now, reach):
    week = Series(utc("2023-02-08T00"), HOUR, np.ones(7 * 24))
    known = ReplayWeather(Weather(week, week), Calendar(ZoneInfo("Europe/Amsterdam"), HOUR)).fetch(utc(now))
    assert known.wind_m_per_s.end == known.ghi_w_per_m2.end == utc(reach)


@pytest.mark.parametrize(("now", "reach"), REACHES)
def test_a_replays_forecast_rests_on_the_weather_that_was_out_and_on_no_more(tmp_path, now, reach):
    settings = load_settings(write_site(tmp_path, communities={"village": {"wind": {"rated_kw": 330}}}))
    history = load_history(settings, date(2023, 2, 10), date(2023, 2, 14))
    past = history.communities["village"]

    def forecast_kw(with_a_storm_from):
        wind = past.weather_forecast.wind_m_per_s
        times = wind.start + wind.step_s * np.arange(len(wind.values))
        stormy = Weather(replace(wind, values=np.where(times >= with_a_storm_from, 20.0, wind.values)))
        other = replace(history, communities={"village": replace(past, weather_forecast=stormy)})
        forecaster = other.forecaster(settings.as_site.communities[0], "forecast")
        return forecaster.forecast(utc(now), utc(now), 3 * 48).generation_kw.tolist()

    assert forecast_kw(utc(reach)) == forecast_kw(np.inf) != forecast_kw(utc(reach) - HOUR)
