from datetime import date, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest
from dateutil.easter import easter

from schedules.forecasts.prices import HISTORY_DAYS, LEAST_DAYS, PriceForecaster
from schedules.forecasts.prices.days import day_facts
from schedules.lp.optimiser import Optimiser
from schedules.lp.problem import Problem
from schedules.site.battery import Battery
from schedules.time.calendar import Calendar
from schedules.time.series import Series, Weather

ZONE = ZoneInfo("Europe/Amsterdam")
CALENDAR = Calendar(ZONE, 3600)
WEDNESDAY = date(2023, 6, 21)
HOURS = np.arange(24)
EVENING_PEAK = 100 + 60 * np.exp(-(((HOURS - 19) / 2) ** 2)) - 40 * np.exp(-(((HOURS - 4) / 2) ** 2))
MIDDAY_DIP = 100 - 90 * np.exp(-(((HOURS - 13) / 2) ** 2))
WINDY_EVENING = np.where(HOURS >= 16, 12.0, 3.0)


def days_before(target, count, calendar=CALENDAR):
    return [calendar.day(target - timedelta(days=age)) for age in range(count, 0, -1)]


def clock_hours(day, calendar=CALENDAR):
    return [calendar.local(instant).hour for instant in range(day.start, day.end, calendar.step_s)]


def noisy_prices(day, calendar=CALENDAR):
    return (EVENING_PEAK + np.random.default_rng(day.start).normal(0, 10, 24))[clock_hours(day, calendar)]


def wind(day, hourly_m_per_s):
    return Weather(wind_m_per_s=Series(day.start, 3600, np.asarray(hourly_m_per_s, dtype=float)))


def random_weather(day):
    random = np.random.default_rng(day.start + 1)
    return Weather(*(Series(day.start, 3600, random.uniform(0, most, 25)) for most in (12, 500)))


def taught(days, prices=noisy_prices, weather=None, calendar=CALENDAR):
    forecaster = PriceForecaster(calendar)
    for day in days:
        forecaster.learn_prices(day, prices(day))
        if weather:
            forecaster.learn_weather(day, weather(day))
    return forecaster


def expected(forecaster, target=WEDNESDAY, calendar=CALENDAR):
    return forecaster.forecast(calendar.day(target)).price_eur_per_mwh


def test_a_forecast_needs_enough_recent_days():
    day = CALENDAR.day(WEDNESDAY)
    assert PriceForecaster(CALENDAR).forecast(day) is None
    assert taught(days_before(WEDNESDAY, LEAST_DAYS - 1)).forecast(day) is None
    assert taught(days_before(WEDNESDAY - timedelta(days=60), 100)).forecast(day) is None
    assert taught(days_before(WEDNESDAY, LEAST_DAYS)).forecast(day).uses_weather is False


@pytest.mark.parametrize("step_s", [900, 1800, 3600])
@pytest.mark.parametrize(
    ("zone", "target", "hours"),
    [
        ("Europe/Amsterdam", date(2023, 3, 26), 23),
        ("Europe/Amsterdam", date(2023, 3, 27), 24),
        ("Europe/Amsterdam", date(2023, 10, 29), 25),
        ("Europe/Helsinki", date(2023, 10, 30), 24),
        ("Atlantic/Azores", date(2023, 3, 26), 23),  # the clock skips midnight
        ("Atlantic/Azores", date(2023, 10, 29), 25),
    ],
)
def test_peaks_keep_their_clock_time_across_a_clock_change(zone, target, hours, step_s):
    calendar = Calendar(ZoneInfo(zone), step_s)
    forecaster = taught(
        days_before(target, 14, calendar), lambda day: EVENING_PEAK[clock_hours(day, calendar)], calendar=calendar
    )
    price, hour = expected(forecaster, target, calendar), clock_hours(calendar.day(target), calendar)
    assert len(price) == hours * 3600 // step_s
    assert hour[price.argmin()] == 4
    assert hour[price.argmax()] == 19


@pytest.mark.parametrize("step_s", [900, 1800])
def test_hourly_prices_give_the_hourly_forecast_on_any_step(step_s):
    calendar, days = Calendar(ZONE, step_s), days_before(date(2023, 11, 8), 30)
    fine = taught(days, lambda day: noisy_prices(day, calendar), random_weather, calendar)
    hourly = taught(days, weather=random_weather)
    assert expected(fine, days[-1].date) == pytest.approx(expected(hourly, days[-1].date).repeat(3600 // step_s))


def test_a_pattern_within_the_hour_is_kept():
    calendar, sawtooth = Calendar(ZONE, 900), np.tile([15, 5, -5, -15], 24)
    forecaster = taught(
        days_before(WEDNESDAY, 14), lambda day: noisy_prices(day, calendar) + sawtooth, calendar=calendar
    )
    by_hour = expected(forecaster).reshape(24, 4)
    assert (by_hour - by_hour.mean(axis=1, keepdims=True)).ravel() == pytest.approx(sawtooth)


@pytest.mark.parametrize("price", [0.0, -20.0, 87.3])
def test_constant_prices_give_nothing_to_trade(price):
    days = days_before(WEDNESDAY + timedelta(days=1), 40)
    forecaster = taught(days, lambda day: np.full(24, price), random_weather)
    assert expected(forecaster) == pytest.approx(np.full(24, price), abs=1e-9)


def test_the_forecast_follows_the_unit_and_level_of_prices():
    days = days_before(WEDNESDAY, 40)
    moved = taught(days, lambda day: 7 * noisy_prices(day) - 900)
    assert expected(moved) == pytest.approx(7 * expected(taught(days)) - 900)


def test_later_prices_and_later_weather_do_not_leak():
    day, days = CALENDAR.day(WEDNESDAY), days_before(WEDNESDAY, 60)
    blind, knowing = (taught(days, weather=random_weather) for _ in range(2))
    for later in days_before(WEDNESDAY + timedelta(days=40), 40):
        knowing.learn_prices(later, 50 * MIDDAY_DIP)
        knowing.learn_weather(later, random_weather(later))
        knowing.forecast(later)
    blind.learn_weather(day, random_weather(day))
    assert np.array_equal(expected(knowing), expected(blind))


def test_a_restart_from_the_history_gives_the_same_forecast_to_the_bit():
    running = PriceForecaster(CALENDAR)
    for day in days_before(WEDNESDAY, HISTORY_DAYS + 40):
        running.learn_weather(day, random_weather(day))
        running.forecast(day)
        running.learn_prices(day, noisy_prices(day))
    shuffled = np.random.default_rng(0).permutation(days_before(WEDNESDAY, HISTORY_DAYS))
    assert np.array_equal(expected(taught(shuffled, weather=random_weather)), expected(running))


@pytest.mark.parametrize("age", [1, 2, 29, 30, 45])
@pytest.mark.parametrize("corrected", ["prices", "weather"])
def test_a_correction_counts_as_if_it_had_come_first(corrected, age):
    days = days_before(WEDNESDAY, 70)
    late, early = (taught(days, weather=random_weather) for _ in range(2))
    before = expected(late)
    for forecaster in (late, early):
        if corrected == "prices":
            forecaster.learn_prices(days[-age], MIDDAY_DIP)
        else:
            forecaster.learn_weather(days[-age], wind(days[-age], WINDY_EVENING))
    assert np.array_equal(expected(late), expected(early))
    assert not np.array_equal(expected(late), before)


def test_gaps_are_passed_over_even_yesterday():
    days = days_before(WEDNESDAY, 60)
    forecaster = taught(days[:-3:2])
    price = expected(forecaster)
    assert price == pytest.approx(EVENING_PEAK, abs=15)
    forecaster.learn_prices(days[-1], np.where(HOURS == 3, np.nan, MIDDAY_DIP))
    assert np.array_equal(expected(forecaster), price)


def test_prices_for_the_wrong_number_of_steps_are_refused():
    with pytest.raises(ValueError, match="2023-03-26 has 23 steps, but 24 prices came"):
        PriceForecaster(CALENDAR).learn_prices(CALENDAR.day(date(2023, 3, 26)), EVENING_PEAK)


@pytest.mark.parametrize(("hour", "spike"), [(4, 4000), (19, -500), (12, 4000)])
def test_one_spike_does_not_turn_the_next_day_round(hour, spike):
    days = days_before(WEDNESDAY, 40)
    forecaster = taught(days)
    forecaster.learn_prices(days[-1], np.where(hour == HOURS, spike, EVENING_PEAK))
    price = expected(forecaster)
    assert price.argmax() in (18, 19, 20)
    assert price.argmin() in (2, 3, 4, 5, 6)


@pytest.mark.parametrize(
    ("target", "day_off"),
    [(date(2023, 5, 17), False), (date(2023, 5, 18), True), (date(2023, 5, 21), True), (date(2023, 5, 22), False)],
)
def test_weekends_and_ascension_day_look_like_past_weekends(target, day_off):
    forecaster = taught(days_before(target, 28), lambda day: MIDDAY_DIP if day.date.weekday() >= 5 else EVENING_PEAK)
    assert expected(forecaster, target).argmin() == (13 if day_off else 4)


def test_easter_monday_counts_as_a_sunday_in_every_year():
    for year in range(2000, 2100):
        monday, tuesday = (CALENDAR.day(easter(year) + timedelta(days=days)) for days in (1, 2))
        assert day_facts(CALENDAR, monday).weekday == 6
        assert day_facts(CALENDAR, tuesday).weekday == 1


def test_the_same_season_a_year_ago_counts_and_the_opposite_one_does_not():
    def midday_price(dipping):
        days = days_before(WEDNESDAY, 28) + days_before(dipping, 7)
        forecaster = taught(days, lambda day: MIDDAY_DIP if day.date < dipping else EVENING_PEAK)
        return expected(forecaster)[13]

    usual = expected(taught(days_before(WEDNESDAY, 28), lambda day: EVENING_PEAK))[13]
    assert midday_price(date(2022, 6, 25)) < usual - 4
    assert midday_price(date(2022, 12, 21)) == pytest.approx(usual)


@pytest.mark.parametrize("eur_per_m_per_s", [-4, 0, 4])
def test_the_effect_of_wind_is_learnt_from_the_market(eur_per_m_per_s):
    def speeds(day):
        return np.random.default_rng(day.start).uniform(3, 10, 3).repeat(8)[clock_hours(day)]

    def prices(day):
        return EVENING_PEAK[clock_hours(day)] + eur_per_m_per_s * speeds(day)

    day = CALENDAR.day(WEDNESDAY)
    forecaster = taught(days_before(WEDNESDAY, 300), prices, lambda day: wind(day, speeds(day)))
    forecaster.learn_weather(day, wind(day, np.full(24, 3)))
    calm = expected(forecaster)
    forecaster.learn_weather(day, wind(day, np.where(HOURS >= 16, 10, 3)))
    change = expected(forecaster) - calm
    assert change[20] - change[8] == pytest.approx(7 * eur_per_m_per_s, abs=7)


def test_a_clear_sky_lowers_midday_prices():
    def sky(day, peak_w_per_m2):
        return Weather(ghi_w_per_m2=Series(day.start, 3600, peak_w_per_m2 * np.exp(-(((HOURS - 13) / 4) ** 2))))

    day, forecaster = CALENDAR.day(WEDNESDAY), taught(days_before(WEDNESDAY, 14), weather=lambda day: sky(day, 400))
    usual = expected(forecaster)
    forecaster.learn_weather(day, sky(day, 850))
    assert forecaster.forecast(day).uses_weather
    assert expected(forecaster)[13] < usual[13] - 5


@pytest.mark.parametrize(
    ("days_with_weather", "weather"),
    [
        (20, lambda day: Weather()),
        (20, lambda day: wind(day, np.full(24, np.nan))),
        (20, lambda day: wind(day, np.full(24, np.inf))),
        (20, lambda day: wind(day, [])),
        (20, lambda day: wind(CALENDAR.day_at(day.end), WINDY_EVENING)),
        (LEAST_DAYS - 1, lambda day: wind(day, WINDY_EVENING)),
    ],
)
def test_weather_that_cannot_be_compared_is_not_used(days_with_weather, weather):
    day, days = CALENDAR.day(WEDNESDAY), days_before(WEDNESDAY, 20)
    forecaster = taught(days)
    for each in days[-days_with_weather:]:
        forecaster.learn_weather(each, random_weather(each))
    without = expected(forecaster)
    forecaster.learn_weather(day, weather(day))
    assert not forecaster.forecast(day).uses_weather
    assert np.array_equal(expected(forecaster), without)


@pytest.mark.parametrize("step_s", [600, 3600, 7200])
def test_weather_may_come_on_any_step_and_with_gaps(step_s):
    day = CALENDAR.day(WEDNESDAY)
    forecaster = taught(days_before(WEDNESDAY, 20), weather=lambda day: wind(day, np.full(24, 5)))
    usual = expected(forecaster)
    hour = np.arange(0, 24, step_s / 3600)
    speeds = np.where(hour < 4, np.nan, np.where(hour >= 16, 12.0, 3.0))
    forecaster.learn_weather(day, Weather(wind_m_per_s=Series(day.start, step_s, speeds)))
    change = expected(forecaster) - usual
    assert change[20] < -10
    assert change[10] > 5
    assert change[0] == pytest.approx(0, abs=1)


@pytest.mark.parametrize(("with_wind", "least_share"), [(False, 0.888), (True, 0.905)])
def test_bids_keep_most_of_the_profit_of_2023(reference_dir, reference, with_wind, least_share):
    def both_years(name):
        rows = pd.concat(pd.read_csv(reference_dir / "data" / f"{name}_{year}.csv") for year in (2022, 2023))
        return Series(CALENDAR.year(2022)[0], 3600, rows.iloc[:, 1].to_numpy())

    prices, weather = both_years("prices"), Weather(both_years("wind_forecast") if with_wind else None)
    forecaster, optimiser, profit_eur = PriceForecaster(CALENDAR), Optimiser(), 0.0
    for day in CALENDAR.days(prices.start, prices.end):
        true_price = prices.between(day.start, day.end).values
        forecaster.learn_weather(day, weather)
        if day.date.year == 2023:
            price, steps = expected(forecaster, day.date) / 1000, len(true_price)
            limit_kw = np.full(steps, 3750.0)
            problem = Problem(
                Battery(7500, 3750), day.start, 3600, 0.0, np.zeros(steps), price, price, limit_kw, limit_kw, (steps,)
            )
            profit_eur -= optimiser.plan(problem).power_kw @ true_price / 1000
        forecaster.learn_prices(day, true_price)
    assert least_share < profit_eur / reference["market_profit_eur"]["7500"] < 0.95
