from datetime import date
from math import inf
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from schedules.site.connection import Connection, Limit, OneOffLimit
from schedules.site.tariffs import DynamicTariff, FlatTariff, TimeOfUseTariff
from schedules.time.calendar import Calendar
from schedules.time.series import Series, overlay
from schedules.time.weekly import WeeklyWindow
from tests.support.sites import HOUR, utc

CALENDAR = Calendar(ZoneInfo("Europe/Amsterdam"), HOUR)


@pytest.mark.parametrize(
    ("day", "start", "hours"),
    [("2023-03-26", "2023-03-25T23", 23), ("2023-06-01", "2023-05-31T22", 24), ("2023-10-29", "2023-10-28T22", 25)],
)
def test_a_day_is_local(day, start, hours):
    found = CALENDAR.day(date.fromisoformat(day))
    assert found.start == utc(start)
    assert found.end == utc(start) + hours * HOUR
    assert CALENDAR.day_at(found.end - 0.001) == found


def test_steps_start_at_local_midnight_in_a_zone_off_the_hour():
    assert Calendar(ZoneInfo("Asia/Kolkata"), HOUR).step_start(utc("2023-06-01T10:10")) == utc("2023-06-01T09:30")


def test_a_leap_year_is_one_year():
    assert CALENDAR.years_between(utc("2023-12-31T23"), utc("2024-12-31T23")) == 1


def test_values_are_held_on_a_finer_grid_and_averaged_on_a_coarser_one():
    series = Series(0, 1800, np.array([1.0, 3.0, 5.0, np.nan]))
    np.testing.assert_equal(series.resampled(900, 900, 3), [1, 3, 3])
    np.testing.assert_equal(series.resampled(-3600, 3600, 4), [np.nan, 2, np.nan, np.nan])


def test_a_later_series_wins_only_where_it_has_a_value():
    joined = overlay([Series(0, 3600, np.array([1.0])), Series(1800, 900, np.array([np.nan, 2, 3]))])
    assert joined.step_s == 900
    assert joined.values.tolist() == [1, 1, 1, 2, 3]


def test_the_dynamic_tariff():
    buy, sell = DynamicTariff(0.155, 0.9, 0.1).rates(CALENDAR, 0, np.array([-500, -55, 100, np.nan]))
    np.testing.assert_allclose([buy, sell], [[0, 0.1, 0.255, np.nan], [0, 0.09, 0.1, np.nan]])
    assert DynamicTariff(0.1, 0, inf, -0.02).rates(CALENDAR, 0, np.array([5.0])).sell_eur_per_kwh == pytest.approx(
        [-0.015]
    )


def test_peak_hours_follow_the_local_clock_and_the_weekday_across_a_change_of_the_clocks():
    tariff = TimeOfUseTariff(FlatTariff(0.2, 0), ((WeeklyWindow((0, 4), 7 * 60 + 30, 9 * 60), FlatTariff(0.4, 0)),))
    start = utc("2023-03-24T00")  # a Friday; the clocks go forward on Sunday
    buy = tariff.rates(CALENDAR, start, np.zeros(96)).buy_eur_per_kwh
    assert {hour: round(rate, 6) for hour, rate in enumerate(buy) if rate != 0.2} == {6: 0.3, 7: 0.4, 77: 0.3, 78: 0.4}


def test_a_window_runs_past_midnight_and_holds_for_every_step_that_it_touches():
    sunday_night = (WeeklyWindow((6,), 23 * 60 + 30, 60), Limit(import_kw=10))
    start = utc("2023-01-08T21")
    connection = Connection(
        Limit(100, 200), (sunday_night,), (OneOffLimit(start + 3 * HOUR, start + 3 * HOUR + 1, Limit(export_kw=0)),)
    )
    import_kw, export_kw = connection.per_step(CALENDAR, start, 5)
    assert import_kw.tolist() == [100, 10, 10, 100, 100]
    assert export_kw.tolist() == [200, 200, 200, 0, 200]
    assert connection.during(CALENDAR, utc("2023-01-08T22:29"), utc("2023-01-08T22:30")) == Limit(
        import_kw=100, export_kw=200
    )
    assert connection.during(CALENDAR, utc("2023-01-08T22:29"), utc("2023-01-08T22:30:01")) == Limit(
        import_kw=10, export_kw=200
    )
