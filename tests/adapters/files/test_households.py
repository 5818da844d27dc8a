import warnings
from datetime import datetime

import pytest

from adapters.files.households import household_demand_kw

NL = "Europe/Amsterdam"


def instant(text):
    return int(datetime.fromisoformat(text).timestamp())


def test_each_calendar_year_sums_to_the_total():
    years = [instant(f"{year}-01-01T00:00+01:00") for year in (2023, 2024, 2025)]
    demand = household_demand_kw(years[0], years[2], NL, 3500)
    assert demand.start == years[0]
    assert demand.step_s == 900
    assert len(demand.values) == (365 + 366) * 96
    assert demand.between(*years[:2]).values.sum() / 4 == pytest.approx(3500)
    assert demand.between(*years[1:]).values.sum() / 4 == pytest.approx(3500)
    assert demand.values.min() > 0


def test_the_profile_follows_the_wall_clock():
    """Two Wednesdays of one month, either side of the change, differ only by a seasonal factor."""
    summer, winter = instant("2024-10-23T00:00+02:00"), instant("2024-10-30T00:00+01:00")
    before, after = (household_demand_kw(start, start + 86400, NL, 3500).values for start in (summer, winter))
    assert before / before.sum() == pytest.approx(after / after.sum())
    assert 17 <= before.argmax() / 4 <= 21


def test_a_window_is_a_cut_of_its_year_and_warning_filters_stay():
    filters, start = list(warnings.filters), instant("2023-06-01T10:07Z")
    short, long = (household_demand_kw(start, start + length_s, "Asia/Kathmandu", 1000) for length_s in (600, 10**6))
    assert short.start == instant("2023-06-01T10:00Z")
    assert short.values.tolist() == long.values[:2].tolist()
    assert warnings.filters == filters
