from dataclasses import replace

import pytest
from pytest import approx

from schedules.books.balances import Balances, Order
from schedules.books.peak import Peak
from schedules.site.plan import PartitionState
from tests.support.sites import DAY, utc
from tests.support.small_site import CALENDAR, site_with

NOON = DAY + DAY // 2
BALANCES = Balances(
    500.0,
    {"a": 100.0, "b": 60.0},
    DAY,
    {"a": 10.0, "b": 20.0, "market": 40.0, "battery": 65.0},
    Order(NOON, NOON + 900, {"market": 100, "a": 40, "b": -20}, {}, True),
)
MARCH, APRIL = utc("2026-03-01T00"), utc("2026-04-01T00")


def test_a_replay_starts_with_each_partition_equally_full():
    balances = Balances.initial(replace(site_with(200), initial_soc=0.25))
    assert balances.soc_kwh("a") == 50
    assert balances.soc_kwh("market") == 200


@pytest.mark.parametrize(
    ("pooled", "after_s", "expected"),
    [
        ("", 900, {"a": (108, 18), "b": (50, 30), "market": (366, 66)}),
        ("", 5000, {"a": (108, 18), "b": (50, 30), "market": (366, 66)}),
        ("", -900, {"a": (100, 10), "b": (60, 20), "market": (340, 40)}),
        ("", DAY, {"a": (108, 0), "b": (50, 0), "market": (366, 0)}),
        ("b", 900, {"a": (108, 18), "b": (50, 30), "market": (416, 71)}),
    ],
)
def test_a_plan_starts_from_where_the_running_order_leads_until_it_expires(pooled, after_s, expected):
    assert BALANCES.states(site_with(200, 200, pooled=pooled), NOON + after_s) == expected


def test_the_pool_has_used_no_cycles_where_reserved_flows_cancelled_in_the_battery():
    balances = replace(BALANCES, used_throughput_kwh={"a": 10.0, "battery": 4.0}, order=None)
    assert balances.states(site_with(200, 200, pooled="b"), NOON)["market"] == PartitionState(
        soc_kwh=400, used_throughput_kwh=0
    )


def test_the_peak_is_the_months_highest_mean_import_over_a_step():
    first = MARCH + DAY
    peak = (
        Peak().with_import(CALENDAR, first, 20).with_import(CALENDAR, first, 30).with_import(CALENDAR, first + 900, 40)
    )
    assert peak.since == first
    assert peak.at_kw(APRIL - 1) == 200
    assert peak.at_kw(APRIL) == 0
    assert peak.with_import(CALENDAR, MARCH, 1).reached_kw == 200  # the clock was set back within the month
    april = peak.with_import(CALENDAR, APRIL + DAY, 10)
    assert april.since == APRIL
    assert april.reached_kw == 40


@pytest.mark.parametrize(
    ("imported_kwh", "after_s", "room_kw"), [(40, 450, 80), (10, 450, 200), (70, 450, 0), (70, 900, 200)]
)
def test_the_rest_of_a_step_makes_up_for_what_it_imported_above_the_cap(imported_kwh, after_s, room_kw):
    peak = Peak().with_import(CALENDAR, MARCH, imported_kwh)
    assert peak.room_kw(CALENDAR, MARCH + after_s, 200) == approx(room_kw)
