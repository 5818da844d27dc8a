from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from schedules.time.series import Series
from service.replay.loading.other_year import on_year
from tests.support.sites import HOUR, utc

NL = ZoneInfo("Europe/Amsterdam")


def own_times(first, after):
    """A series in which each value is its own instant, so that a moved value tells where it came from."""
    start, end = (int(datetime.fromisoformat(day).replace(tzinfo=NL).timestamp()) for day in (first, after))
    return Series(start, HOUR, np.arange(start, end, HOUR, dtype=float))


def pairs(series, zone):
    times = range(series.start, series.end, series.step_s)
    return [[datetime.fromtimestamp(each, zone) for each in pair] for pair in zip(times, series.values, strict=True)]


SPANS = [("2019-01-01", "2020-01-01"), ("2020-01-01", "2021-01-01"), ("2021-07-01", "2022-07-01")]


@pytest.mark.parametrize("year", [2015, 2023, 2024])
@pytest.mark.parametrize("span", SPANS)
def test_demand_keeps_its_weekday_and_wall_clock(span, year):
    moved, _ = on_year(own_times(*span), "demand", year, NL.key)
    assert moved.start == utc(f"{year - 1}-12-31T23")
    assert moved.end == utc(f"{year}-12-31T23")
    for new, old in pairs(moved, NL):
        skipped_hour = (old.month, new.hour, old.hour) == (3, 2, 3)
        assert new.weekday() == old.weekday()
        assert new.hour == old.hour or skipped_hour
        assert (new.timetuple().tm_yday - old.timetuple().tm_yday + 8) % 365 <= 16


@pytest.mark.parametrize("year", [2023, 2024])
@pytest.mark.parametrize("span", SPANS)
def test_the_sun_keeps_its_date_and_its_time_in_utc(span, year):
    moved, note = on_year(own_times(*span), "generation", year, NL.key)
    assert len(moved.values) == (8784 if year == 2024 else 8760)
    for new, old in pairs(moved, ZoneInfo("UTC")):
        day = 28 if (new.month, new.day) == (2, 29) and old.year != 2020 else new.day
        assert old.month == new.month
        assert old.day == day
        assert old.hour == new.hour
    assert "breaks the link between weather and prices" in note


@pytest.mark.parametrize("kind", ["demand", "wind"])
def test_a_gap_moves_with_the_series(kind):
    series = own_times("2019-01-01", "2020-01-01")
    series.values[4000:4003] = np.nan
    assert np.isnan(on_year(series, kind, 2023, NL.key)[0].values).sum() == 3
