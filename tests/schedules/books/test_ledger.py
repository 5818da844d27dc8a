from dataclasses import replace

import pytest
from pytest import approx

from schedules.books.balances import Balances, Order
from schedules.books.ledger import Ledger
from schedules.books.peak import Peak
from schedules.setpoint.merge import Delivery
from schedules.site.plan import PartitionState
from tests.support.sites import DAY
from tests.support.small_site import CALENDAR, LOSSY, site_with

NOON = DAY + DAY // 2


def ledger_with(site, battery_kwh=500.0, opening=None, **community_kwh):
    return Ledger(site, Balances(battery_kwh, community_kwh, **(opening or {})), 3600)


def book(ledger, granted_kw, measured_kw=None, *, delivery=Delivery.FOLLOWING, **order):
    """One step from noon. Gives the shares of the power, the balances, and the step's entries by partition."""
    order = replace(Order(NOON, NOON + 900, granted_kw, {}, True), **order)
    measured_kw = sum(granted_kw.values()) if measured_kw is None else measured_kw
    delivered_kw = ledger.book_battery(NOON + 900, order, measured_kw, 500.0, delivery)
    balances, entries, _ = ledger.close_tick(None)
    return delivered_kw, balances, {name: entry for (name, _), entry in entries.items()}


def moved_kwh(ledger):
    return {(each.community, each.reason): each.energy_kwh for each in ledger.close_tick(None)[2]}


def test_a_step_books_energy_soc_cycles_plans_and_time_for_every_party():
    opening = {"day_start": DAY, "used_throughput_kwh": {"a": 7.0}}
    ledger = ledger_with(site_with(200, 200), opening=opening, a=100.0, b=100.0)
    _, balances, entries = book(ledger, {"market": 100, "a": 40, "b": -20}, planned_kw={"market": 80, "a": 8})

    assert {name: (each.charge_kwh, each.discharge_kwh) for name, each in entries.items()} == {
        "a": (10, 0),
        "b": (0, 5),
        "market": (25, 0),
        "battery": (30, 0),
    }
    assert {name: each.soc_kwh for name, each in entries.items()} == {"a": 108, "b": 90, "market": 302, "battery": 500}
    assert balances.used_throughput_kwh == {"a": 15, "b": 10, "market": 20, "battery": 24}
    assert entries["market"].planned_kwh == 20
    assert entries["a"].planned_kwh == 2
    assert {each.available_s for each in entries.values()} == {900}
    assert balances.peak.reached_kw == 120


def test_a_tick_across_two_steps_is_split_between_them():
    ledger = Ledger(site_with(200), Balances(0.0), 60)
    ledger.book_battery(920, Order(890, 950, {"market": 0, "a": 36}, {}, True), 36, 0.24, Delivery.FOLLOWING)
    _, entries, _ = ledger.close_tick(None)
    assert [entries["a", start].charge_kwh for start in (0, 900)] == approx([0.1, 0.2])
    assert entries["a", 900].soc_kwh == approx(0.24)


@pytest.mark.parametrize(("gap_s", "metered_s"), [(900, 900), (3600, 3600), (3601, 0), (-900, 0)])
def test_a_reading_holds_until_the_next_tick_unless_that_is_too_long_after_it_or_before_it(gap_s, metered_s):
    ledger = ledger_with(site_with(200), a=0.0)
    ledger.book_meters(NOON, {"a": (40.0, 8.0)})
    ledger.book_meters(NOON + gap_s, {"a": (999.0, 999.0)})
    entries = ledger.close_tick(None)[1].values()
    booked = [sum(getattr(each, name) for each in entries) for name in ("metered_s", "demand_kwh", "generation_kwh")]
    assert booked == [metered_s, 40 * metered_s / 3600, 8 * metered_s / 3600]


@pytest.mark.parametrize(("valid_s", "share"), [(225, 0.25), (-60, 0)])
def test_a_setpoint_that_expired_serves_a_community_only_while_it_held(valid_s, share):
    ledger = ledger_with(site_with(200), a=100.0)
    delivered_kw, _, entries = book(ledger, {"market": 0, "a": 40}, 10, valid_until=NOON + valid_s)
    assert delivered_kw == {"market": 10 - 40 * share, "a": 40 * share}
    assert entries["a"].available_s == 900 * share


@pytest.mark.parametrize(("soc_kwh", "granted_kw", "fitting_kw"), [(196.0, 100, 20), (5.0, -100, -10)])
def test_what_no_longer_fits_a_communitys_ledger_is_the_markets(soc_kwh, granted_kw, fitting_kw):
    delivered_kw, _, _ = book(ledger_with(site_with(200), a=soc_kwh), {"market": 0, "a": granted_kw})
    assert delivered_kw == approx({"market": granted_kw - fitting_kw, "a": fitting_kw})


@pytest.mark.parametrize("failure", [{"delivery": Delivery.UNCONTROLLED}, {"delivery": Delivery.NOTHING}])
def test_a_battery_that_does_not_work_serves_nobody(failure):
    delivered_kw, balances, entries = book(ledger_with(site_with(200), a=100.0), {"market": 9, "a": 40}, 3, **failure)
    assert delivered_kw == {"market": 3, "a": 0}
    assert balances.soc_kwh("a") == 100
    assert {each.available_s for each in entries.values()} == {0}


def test_a_shortfall_is_unavailable_time_only_for_a_community_that_it_cuts():
    ledger = ledger_with(site_with(200, 200), a=100.0, b=100.0)
    _, _, entries = book(ledger, {"market": 100, "a": 40, "b": -20}, 10, delivery=Delivery.SHORT)
    assert entries["a"].available_s == 0
    assert entries["b"].available_s == 900


@pytest.mark.parametrize(("covered_kw", "covered_kwh"), [(12, 3), (60, 10)])
def test_no_more_is_covered_than_a_pooled_community_was_booked(covered_kw, covered_kwh):
    ledger = ledger_with(site_with(200, pooled="a"), a=100.0)
    assert book(ledger, {"market": 0, "a": -40}, covered_kw={"a": covered_kw})[2]["a"].covered_kwh == covered_kwh


@pytest.mark.parametrize(
    ("pooled", "market_kw", "planned_kw", "displaced_kwh"),
    [("", 100, 100, 0), ("", 60, 100, 8), ("", -40, -40, 12), ("", 0, 400, 20), ("a", 60, 100, 0)],
)
def test_only_a_reserved_community_displaces_the_market_and_by_no_more_than_its_own_flow(
    pooled, market_kw, planned_kw, displaced_kwh
):
    ledger = ledger_with(site_with(200, pooled=pooled), opening={"displaced_kwh": 1.0}, a=100.0)
    _, balances, _ = book(ledger, {"market": market_kw, "a": 40}, planned_kw={"market": planned_kw})
    assert balances.displaced_kwh == approx(1 + displaced_kwh)


def test_the_cycle_budget_is_new_each_day():
    ledger = ledger_with(site_with(200), opening={"used_throughput_kwh": {"a": 70.0}}, a=100.0)
    assert book(ledger, {"market": 0, "a": 40})[1].used_throughput_kwh["a"] == 8


def test_a_tick_that_ends_at_midnight_leaves_the_new_day_its_whole_cycle_budget():
    order = Order(DAY - 900, DAY, {"market": 0, "a": 40}, {}, True)
    ledger = ledger_with(site_with(200), a=100.0)
    ledger.book_battery(DAY, order, 40, 508.0, Delivery.FOLLOWING)
    assert ledger.state_of("a") == PartitionState(soc_kwh=108, used_throughput_kwh=0)


def test_a_discharging_community_displaces_the_market_too():
    _, balances, _ = book(ledger_with(site_with(200), a=100.0), {"market": -60, "a": -40}, planned_kw={"market": -80})
    assert balances.displaced_kwh == approx(10)


def test_a_later_step_raises_the_months_peak():
    ledger = ledger_with(site_with(), opening={"peak": Peak(0, 31 * DAY, 60)})
    assert book(ledger, {"market": 100})[1].peak.reached_kw == 100


def test_discharging_raises_no_peak():
    after_export = book(ledger_with(site_with()), {"market": -100})[1].peak
    assert after_export.reached_kw == 0
    assert after_export.step_import_kwh == 0


def test_the_operator_is_booked_by_the_quarter_hour_and_a_community_by_the_sites_step():
    site = replace(site_with(200), calendar=replace(CALENDAR, step_s=3600))
    ledger = ledger_with(site, a=0.0)
    order = Order(NOON + 900, NOON + 1800, {"market": 440, "a": 40}, {}, True)
    ledger.book_battery(NOON + 1800, order, 480, 500.0, Delivery.FOLLOWING)
    balances, entries, _ = ledger.close_tick(None)
    assert set(entries) == {("market", NOON + 900), ("battery", NOON + 900), ("a", NOON)}
    assert balances.peak.reached_kw == 480


@pytest.mark.parametrize(("battery_kwh", "gifts_kwh"), [(500.0, {}), (800.0, {"a": 150, "b": 50})])
def test_at_the_opening_communities_get_once_what_the_markets_share_cannot_hold(battery_kwh, gifts_kwh):
    ledger = ledger_with(site_with(300, 100), battery_kwh)
    ledger.open(NOON)
    assert moved_kwh(ledger) == {(name, "opening"): kwh for name, kwh in gifts_kwh.items()}
    ledger.battery_soc_kwh = 1000.0
    ledger.open(NOON)
    assert moved_kwh(ledger) == {}


def test_the_operator_takes_over_what_a_smaller_or_departed_community_has_no_room_for():
    opening = {"readings_kw": {"a": (1, 0), "gone": (2, 0)}}
    ledger = ledger_with(site_with(50, 200), opening=opening, a=80.0, b=40.0, gone=25.0)
    ledger.fit_to_site(NOON)
    balances, _, transfers = ledger.close_tick(None)
    assert {each.community: each.energy_kwh for each in transfers} == {"a": -30, "gone": -25}
    assert balances.community_soc_kwh == {"a": 50, "b": 40}
    assert balances.readings_kw == {"a": (1, 0)}


def test_a_new_reserve_comes_out_of_the_markets_energy():
    site = site_with(200, battery=replace(LOSSY, reserve_kwh=100))
    assert ledger_with(site, opening={"reserve_kwh": 30.0}, a=100.0).market_soc_kwh == 330
