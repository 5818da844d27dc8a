from zoneinfo import ZoneInfo

import numpy as np
import pytest

from schedules.forecasts.learner import Learner
from schedules.forecasts.published_prices import PublishedPrices
from schedules.site.generators import Generators
from schedules.site.wind import Turbine
from schedules.time.calendar import Calendar
from schedules.time.series import Series, Weather
from tests.support.sites import DAY, HOUR, utc

CALENDAR = Calendar(ZoneInfo("Europe/Amsterdam"), HOUR)
MONDAY = utc("2023-02-26T23")


def taught(days, demand, generation=lambda time: 0.0, generators=None, relies_on_weather=False):
    learner = Learner(CALENDAR, generators or Generators(), relies_on_weather)
    for time in range(MONDAY, MONDAY + int(days * DAY), HOUR):
        learner.observe(time, demand(CALENDAR.local(time)), generation(time))
    return learner


def test_there_is_no_forecast_from_nothing_and_a_level_one_from_half_a_day():
    assert taught(0, None).forecast(MONDAY, 24) is None
    assert taught(0.5, lambda local: 50).forecast(MONDAY + 12 * HOUR, 24).demand_kw == pytest.approx([50] * 24)


def test_demand_keeps_to_the_local_clock_across_its_change():
    start = utc("2023-03-26T22")
    learner = taught((start - MONDAY) / DAY, lambda local: 100 if local.hour == 18 else 20)
    assert learner.forecast(start, 24).demand_kw == pytest.approx([20] * 18 + [100] + [20] * 5)


def test_a_weekend_is_forecast_nearer_to_past_weekends_than_a_weekday_is():
    learner = taught(25, lambda local: 100 if local.weekday() >= 5 else 50)
    friday, saturday = learner.forecast(MONDAY + 25 * DAY, 48).demand_kw.reshape(2, 24).mean(axis=1)
    assert saturday > friday + 10


def test_todays_error_fades_over_the_next_hours():
    learner, now = taught(10, lambda local: 50), MONDAY + 10 * DAY
    learner.observe(now, 90, 0)
    demand_kw = learner.forecast(now + HOUR, 20).demand_kw
    assert demand_kw[0] > 70 > demand_kw[5] > demand_kw[19] > 49


def test_a_weather_forecast_that_always_runs_high_is_corrected():
    turbine, wind = Turbine(330), Series(MONDAY, HOUR, 6 + 3 * np.sin(np.arange(24 * 53) / 7))
    true_kw = Series(MONDAY, HOUR, turbine.power_kw(wind.values - 1.5))
    learner, now = taught(50, lambda local: 50, true_kw.at, Generators(turbine)), MONDAY + 50 * DAY
    learner.expect(Weather(wind), MONDAY, now)
    assert learner.forecast(now, 48).generation_kw[:24] == pytest.approx(true_kw.resampled(now, HOUR, 24), abs=8)


def test_without_a_weather_forecast_recent_days_stand_in_unless_one_is_relied_on():
    def sun(time):
        return 100.0 * (10 <= CALENDAR.local(time).hour < 14)

    forecast = taught(10, lambda local: 50, sun).forecast(MONDAY + 10 * DAY, 24)
    assert forecast.generation_kw == pytest.approx([0] * 10 + [100] * 4 + [0] * 10, abs=5)
    assert (
        taught(10, lambda local: 50, sun, Generators(Turbine(330)), relies_on_weather=True).forecast(
            MONDAY + 10 * DAY, 24
        )
        is None
    )


def test_stand_in_prices_never_count_as_published():
    calendar, day = PublishedPrices(CALENDAR), CALENDAR.day_at(MONDAY)
    assert not calendar.publish(day, Series(MONDAY, HOUR, np.arange(23.0)))
    assert calendar.publish(day, Series(MONDAY, HOUR, np.arange(24.0)))
    assert calendar.expected(MONDAY + 22 * HOUR, 4).tolist() == [22, 23, 0, 1]
    np.testing.assert_equal(calendar.published(MONDAY + 22 * HOUR, 4), [22, 23, np.nan, np.nan])
