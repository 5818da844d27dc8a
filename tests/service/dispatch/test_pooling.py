"""Pooled capacity: the community cannot tell, and nobody else pays for it."""

import numpy as np
import pytest

from schedules.site.connection import Connection, Limit
from schedules.site.operator import GridTariff, OperatorTerms
from tests.support.plant_bench import FLAT_PRICES, Bench, community, powers_kw
from tests.support.rig import NEVER_OPENED, Rig
from tests.support.sites import DAY, FLAT, HOUR, result, sets, utc, write_prices, write_site

MIDNIGHT = utc("2026-01-11T23")


def swinging_kw(now):
    return 600 * np.sin(now / 8000) + 200 * np.sin(now / 1300)


def course(ticks, name):
    return [(tick.delivered_kw[name], tick.balances.soc_kwh(name)) for tick in ticks]


@pytest.mark.parametrize("seed", range(12))
def test_over_random_mixes_a_pooled_community_cannot_tell_and_every_limit_holds(seed):
    random = np.random.default_rng(seed)
    sizes_kwh = random.choice([100, 600, 2500], 3).tolist()
    is_pooled = [True, False, bool(random.integers(2))]
    limit = Limit(*random.choice([0, 300, 1500, np.inf], 2).tolist())
    operator = OperatorTerms(grid_tariff=GridTariff(3750, peak_eur_per_kw_month=4) if seed % 3 == 0 else None)

    def run(pooling, **site):
        communities = tuple(map(community, "abc", sizes_kwh, pooling))
        return Bench(communities=communities, surplus_kw=swinging_kw, tick_s=900, **site).run(3 * DAY)

    mixed, all_reserved = run(is_pooled, connection=Connection(limit), operator=operator), run([False] * 3)
    for name, pooled in zip("abc", is_pooled, strict=True):
        if pooled or min(limit) == np.inf:
            np.testing.assert_allclose(course(mixed, name), course(all_reserved, name), atol=1e-6)
    reserved = {
        name: size_kwh for name, size_kwh, pooled in zip("abc", sizes_kwh, is_pooled, strict=True) if not pooled
    }
    for tick in mixed:
        held_kwh = sum(tick.balances.soc_kwh(name) for name in reserved)
        room_kwh = sum(reserved.values()) - held_kwh
        assert held_kwh - 1e-6 <= tick.status.soc_kwh <= 7500 - room_kwh + 1e-6
        assert -min(limit.export_kw, 3750) - 1e-6 <= tick.setpoint_kw <= min(limit.import_kw, 3750) + 1e-6
        assert sum(tick.delivered_kw.values()) == pytest.approx(tick.status.power_kw, abs=1e-6)


def test_at_a_limit_the_market_takes_a_pooled_communitys_power_before_a_reserved_one_is_cut():
    communities = (community("pooled", 1000, is_pooled=True), community("reserved", 1000))
    limit = Connection(Limit(import_kw=120))
    bench = Bench(communities=communities, prices=FLAT_PRICES, surplus_kw=lambda now: 100, connection=limit)
    assert bench.run(610)[-1].delivered_kw == pytest.approx({"pooled": 100, "reserved": 100, "market": -80})
    assert bench.books["pooled"].covered_kwh == pytest.approx(80 / 6)
    assert bench.books["reserved"].covered_kwh == 0
    assert bench.availability("pooled") == 1


@pytest.mark.parametrize(("soc_kwh", "covered_kwh"), [(0.0, 50), (1000.0, 0)])
def test_only_what_the_cells_cannot_deliver_is_covered(soc_kwh, covered_kwh):
    pooled = {"communities": (community(is_pooled=True),), "ledgers_kwh": {"village": 200.0}}
    bench = Bench(soc_kwh=soc_kwh, prices=FLAT_PRICES, surplus_kw=lambda now: -50, **pooled)
    ticks = bench.run(HOUR + 10)
    assert bench.books["village"].discharge_kwh == pytest.approx(50)
    assert bench.books["village"].covered_kwh == pytest.approx(covered_kwh)
    assert powers_kw(ticks)[-1] == pytest.approx(covered_kwh - 50)


def test_the_market_trades_with_the_pooled_room_and_energy():
    bench = Bench(communities=(community(is_pooled=True),), soc_kwh=100.0, ledgers_kwh={"village": 100.0}, tick_s=900)
    market_kwh = [tick.balances.soc_kwh("market") for tick in bench.run(DAY)]
    assert min(market_kwh) == pytest.approx(-100)
    assert max(market_kwh) == pytest.approx(7400)


def test_a_recalibration_cuts_no_ledger_and_an_outage_serves_nobody():
    communities = (community("pooled", is_pooled=True), community("reserved"))
    bench = Bench(
        communities=communities, soc_kwh=400.0, ledgers_kwh={"pooled": 200.0, "reserved": 200.0}, prices=FLAT_PRICES
    )
    bench.plant.soc_kwh = 50.0
    bench.run(90)
    assert [bench.soc_kwh(name) for name in ("pooled", "reserved", "market")] == pytest.approx([200, 200, -350], abs=5)
    bench.books.clear()
    bench.surplus_kw, bench.distortion = lambda now: -50, {"available": False}
    bench.run(600)
    assert bench.soc_kwh("pooled") == 200
    assert bench.availability("pooled") == 0


@pytest.mark.parametrize("killed", [False, True])
def test_a_restart_keeps_the_debt_and_a_change_to_reserved_buys_it_back_and_cuts_nobody(tmp_path, killed):
    write_prices(tmp_path, MIDNIGHT, 3)
    village = {"backing": "pooled", "controller": "greedy", "tariff": FLAT, "meter": NEVER_OPENED}
    rig = Rig(tmp_path, MIDNIGHT + 17 * HOUR, 1000.0, communities={"village": village})
    rig.meter().load = lambda now: (0.0, 0.0)
    rig.step(0)
    rig.run(5 * HOUR)
    rig.restart(killed)
    assert rig.soc_kwh("market") == pytest.approx(-200, abs=1e-3)
    assert rig.soc_kwh("village") == pytest.approx(200, abs=1e-3)
    assert rig.status["partitions"]["village"]["backing"] == "pooled"

    rig.restart(killed, communities={"village": {"backing": "reserved"}})
    assert 0 < rig.setpoint_kw < 50
    rig.meter().load = lambda now: (40.0, 0.0)
    rig.run(HOUR)
    assert rig.power_kw("village") == pytest.approx(-40)
    rig.run(5 * HOUR)
    assert rig.soc_kwh("market") >= 0
    assert [event.text for event in rig.events("transfer") if "opening" not in event.text] == []


@pytest.mark.parametrize("trading", ["published", "bid"])
def test_a_backtest_gives_a_planning_community_the_same_bill_and_says_what_pooling_is(tmp_path, trading):
    write_site(tmp_path, communities={"village": {"wind": {"rated_kw": 330}}})
    days = ("backtest", "--from=2023-02-01", "--to=2023-02-07")
    reserved = result(*days)["communities"]["village"]
    found = result(*days, *sets(village__backing="pooled", market__trading=trading, grid__import_limit_kw=50))
    pooled = found["communities"]["village"]
    assert pooled["bill_eur"] == reserved["bill_eur"]
    assert pooled["throughput_kwh"] == reserved["throughput_kwh"]
    assert 0 < pooled["physical_share"] < reserved["physical_share"] == 1
    assert any("partly a financial contract" in note for note in found["notes"])
