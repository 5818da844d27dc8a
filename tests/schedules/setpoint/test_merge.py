from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from schedules.books.balances import Balances, Order
from schedules.books.ledger import Ledger
from schedules.setpoint.merge import Delivery, covered_kw, merge_requests, share_delivery
from schedules.site.battery import Battery
from schedules.site.connection import Limit
from tests.support.small_site import LOSSY, site_with


@pytest.mark.parametrize(
    ("requests", "limit_kw", "granted"),
    [
        ((200, 60, 30), 150, (60, 60, 30)),
        ((200, 60, 30), 45, (0, 30, 15)),
        ((-20, 60, 30), 25, (-20, 30, 15)),
        ((100, 60, -30), 0, (0, 30, -30)),
    ],
)
def test_a_limit_cuts_the_market_first_and_then_the_communities_in_proportion(requests, limit_kw, granted):
    asked = dict(zip(("market", "a", "b"), requests, strict=True))
    merged = merge_requests(site_with(200, 200), asked, 300, 500, Limit(import_kw=limit_kw), 0.25)
    assert tuple(merged.values()) == pytest.approx(granted)


@pytest.mark.parametrize(
    ("measured_kw", "delivered"), [(150, (100, 50)), (70, (20, 50)), (20, (0, 20)), (160, (110, 50)), (-150, (-150, 0))]
)
def test_a_lasting_shortfall_is_cut_from_the_market_first(measured_kw, delivered):
    shares = share_delivery(site_with(200), {"market": 100, "a": 50}, measured_kw, Delivery.SHORT)
    assert tuple(shares.values()) == pytest.approx(delivered)


@pytest.mark.parametrize("sign", [1, -1])
def test_power_the_wrong_way_is_the_markets_and_communities_still_serve_each_other(sign):
    granted = {"market": 0, "a": sign * 60, "b": sign * -30}
    shares = share_delivery(site_with(200, 200), granted, sign * -50, Delivery.SHORT)
    assert shares == pytest.approx({"market": sign * -50, "a": sign * 30, "b": sign * -30})


@pytest.mark.parametrize("measured_kw", [150, 20, 0, -150, 400])
def test_while_the_plant_follows_in_bulk_a_community_is_booked_what_it_was_granted(measured_kw):
    shares = share_delivery(site_with(200), {"market": 100, "a": 50}, measured_kw, Delivery.FOLLOWING)
    assert shares == {"market": measured_kw - 50, "a": 50}


def test_the_market_cannot_sell_what_a_community_has_stored():
    assert merge_requests(site_with(200), {"market": -400, "a": 0}, 10, 210, Limit(), 0.25)["market"] == pytest.approx(
        -20
    )


@given(st.integers(0, 10**6))
def test_the_ledgers_sum_to_the_battery_and_each_stays_in_its_share(seed):
    random = np.random.default_rng(seed)
    battery = Battery(1000, random.uniform(100, 2000), *random.uniform(0.7, 1, 2))
    site = site_with(*random.choice([0, 100, 250], random.integers(0, 5)), battery=battery)
    ledger, order, soc_kwh, power_kw = Ledger(site, Balances.initial(site), 900), None, 0.0, 0.0
    for now in range(0, 60 * 900, 900):
        delivered_kw = ledger.book_battery(now, order, power_kw, soc_kwh, Delivery.FOLLOWING)
        assert sum(delivered_kw.values()) == pytest.approx(power_kw, abs=1e-9)
        assert -1e-6 <= ledger.market_soc_kwh <= site.market.capacity_kwh + 1e-6
        requests_kw = {"market": random.uniform(-1, 1) * site.market.power_kw}
        for name, partition in site.partitions.items():
            assert 0 <= ledger.state_of(name).soc_kwh <= partition.capacity_kwh
            requests_kw[name] = partition.feasible_kw(random.normal(0, 300), ledger.state_of(name).soc_kwh, 0.25)
        limit = Limit(*random.choice([0, 50, 5000], 2))
        granted_kw = merge_requests(site, requests_kw, ledger.market_soc_kwh, soc_kwh, limit, 0.25)
        order, power_kw = Order(now, now + 900, granted_kw, {}, True), sum(granted_kw.values())
        assert (
            -min(limit.export_kw, battery.power_kw) - 1e-6 <= power_kw <= min(limit.import_kw, battery.power_kw) + 1e-6
        )
        soc_kwh += 0.25 * (
            power_kw * battery.charge_efficiency if power_kw > 0 else power_kw / battery.discharge_efficiency
        )
        assert -1e-6 <= soc_kwh <= 1000 + 1e-6


@pytest.mark.parametrize(
    ("asked_kw", "pool_kwh", "limit", "granted_kw"),
    [
        ((400, 0), 780, Limit(), (100, 0)),  # the community's room stays free
        ((0, 0), -4, Limit(), (10, 0)),  # a debt is bought back over half an hour
        ((0, 0), -1, Limit(), (5, 0)),  # a small debt is bought back gently
        ((0, 0), -100, Limit(), (31.25, 0)),  # and a large one at 5% of the rated power
        ((0, 100), -100, Limit(import_kw=100), (31.25, 68.75)),  # which a limit cuts last
        ((0, 0), -100, Limit(import_kw=10), (10, 0)),
        ((0, 0), 900, Limit(), (-2.5, 0)),  # it leaves the community's room gently
        ((0, 100), 900, Limit(), (-100, 100)),  # or as fast as the community fills it
        ((0, 0), 900, Limit(export_kw=1), (-1, 0)),
        ((-500, -100), 700, Limit(), (-400, -100)),
        ((500, 100), 0, Limit(), (400, 100)),
        ((-100, -100), 700, Limit(export_kw=50), (0, -50)),
    ],
)
def test_the_market_keeps_to_its_share_and_the_battery_to_its_power(asked_kw, pool_kwh, limit, granted_kw):
    asked = dict(zip(("market", "a"), asked_kw, strict=True))
    merged = merge_requests(site_with(200), asked, pool_kwh, 500, limit, 0.25)
    assert tuple(merged.values()) == pytest.approx(granted_kw)


def test_charging_keeps_to_its_own_rating():
    site = site_with(battery=replace(LOSSY, charge_power_kw=200))
    assert merge_requests(site, {"market": 500}, 0, 0, Limit(), 0.25) == {"market": 200}


def test_an_empty_battery_is_not_discharged_and_the_market_stands_in():
    merged = merge_requests(site_with(200), {"market": 0, "a": -100}, -100, 0, Limit(), 0.25)
    assert merged == pytest.approx({"market": 100, "a": -100})


@pytest.mark.parametrize(
    ("market_kw", "covered"), [(100, {}), (60, {"a": 30, "b": 10}), (-100, {"a": 60, "b": 20}), (110, {"c": 10})]
)
def test_a_change_to_the_markets_power_covers_the_pooled_communities_that_it_opposes(market_kw, covered):
    site = site_with(200, 200, 200, 200, pooled="abc")
    assert covered_kw(site, 100, {"market": market_kw, "a": 60, "b": 20, "c": -30, "d": 50}) == covered


def test_the_market_gives_way_to_a_pooled_community_at_a_limit():
    merged = merge_requests(site_with(200, pooled="a"), {"market": 100, "a": 60}, 500, 500, Limit(import_kw=40), 0.25)
    assert merged == pytest.approx({"market": -20, "a": 60})


def test_a_lasting_shortfall_leaves_a_pooled_community_whole():
    shares = share_delivery(site_with(200, 200, pooled="b"), {"market": -100, "a": -50, "b": -30}, -20, Delivery.SHORT)
    assert shares == pytest.approx({"market": 30, "a": -20, "b": -30})
