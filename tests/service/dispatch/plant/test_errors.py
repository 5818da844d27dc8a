"""A plant's errors are the operator's: one test for each kind of flaw, in several sizes and signs."""

import numpy as np
import pytest

from schedules.site.connection import Connection, Limit, OneOffLimit
from tests.support.plant_bench import FLAT_PRICES, MIDNIGHT, Bench, powers_kw, profit_eur, setpoints_kw
from tests.support.sites import DAY, HOUR

pytestmark = pytest.mark.slow

STORED = {"village": 140.0}


def idle_market(surplus_kw, **changes):
    settings = {"soc_kwh": 140.0, "ledgers_kwh": STORED, "prices": FLAT_PRICES, "surplus_kw": lambda now: surplus_kw}
    return Bench(**settings | changes)


@pytest.mark.parametrize("surplus_kw", [-22, 22])
@pytest.mark.parametrize(
    "flaws",
    [
        {"noise_kw": 19},
        {"noise_kw": 60},
        {"deadband_kw": 37.5},
        {"deadband_kw": 150},
        {"auxiliary_kw": 45},
        {"auxiliary_kw": 120},
        {"soc_resolution": 0.02, "delay_seconds": 30},
        {"deadband_kw": 37.5, "auxiliary_kw": 22, "noise_kw": 10},
    ],
    ids=str,
)
def test_a_small_community_is_booked_what_it_was_granted(flaws, surplus_kw):
    bench = idle_market(surplus_kw, flaws=flaws)
    bench.run(2 * HOUR + 10)
    stored_kwh = 44 * 0.9 if surplus_kw > 0 else -44 / 0.97
    assert bench.soc_kwh("village") == pytest.approx(140 + stored_kwh)
    assert bench.availability() == 1
    assert bench.transfers == []
    assert bench.is_halted is False


@pytest.mark.parametrize("stated", [{}, {"min_power_kw": 37.5}], ids=["unstated", "stated"])
@pytest.mark.parametrize("surplus_kw", [-22, 22])
def test_the_market_makes_up_what_a_deadband_ignores_at_powers_that_the_plant_follows(stated, surplus_kw):
    bench = idle_market(surplus_kw, flaws={"deadband_kw": 37.5}, stated=stated)
    ticks = bench.run(5 * HOUR)
    assert max(abs(tick.balances.soc_kwh("market")) for tick in ticks) < 20  # of the 100 kWh that the village moved
    assert bench.warnings == []
    if stated:
        assert all(power_kw == 0 or abs(power_kw) >= 37.5 for power_kw in setpoints_kw(ticks))


@pytest.mark.parametrize("flaws", [{"ramp_kw_per_minute": 375}, {"delay_seconds": 120}], ids=str)
def test_what_a_slow_plant_sells_past_the_markets_last_kwh_is_the_markets_debt(flaws):
    bench = Bench(flaws, soc_kwh=1200.0, ledgers_kwh={"village": 200.0}, prices=FLAT_PRICES)
    bench.dispatcher.plant.ramp.watch = lambda *_: None  # as before it has seen a ramp
    bench.override(-3750, 2400)
    assert min(tick.balances.soc_kwh("market") for tick in bench.ticks) < -80
    bench.run(3 * HOUR)
    assert bench.soc_kwh("village") == 200
    assert bench.transfers == []
    assert bench.soc_kwh("market") == pytest.approx(0, abs=2)


@pytest.mark.parametrize(
    ("flaws", "stated"),
    [
        ({"ramp_kw_per_minute": 375}, {"ramp_kw_per_minute": 375}),
        ({"ramp_kw_per_minute": 375}, {}),
        ({"ramp_kw_per_minute": 750, "delay_seconds": 60}, {"ramp_kw_per_minute": 750, "delay_seconds": 60}),
    ],
    ids=str,
)
@pytest.mark.parametrize(("power_kw", "soc_kwh", "end_kwh"), [(-3750, 1700.0, 0), (3750, 5900.0, 7220)])
def test_the_market_slows_in_time_for_a_ramp_that_is_stated_or_has_been_seen(flaws, stated, power_kw, soc_kwh, end_kwh):
    bench = Bench(flaws, stated, soc_kwh=soc_kwh, ledgers_kwh={"village": 200.0}, prices=FLAT_PRICES)
    market_kwh = np.array([tick.balances.soc_kwh("market") for tick in bench.override(power_kw, HOUR)])
    assert -10 < market_kwh.min() <= market_kwh.max() < 7230
    assert market_kwh[-1] == pytest.approx(end_kwh, abs=5)


def window_at_minute_20(limit):
    return Connection(one_off=(OneOffLimit(MIDNIGHT + 1200, MIDNIGHT + HOUR, limit),))


@pytest.mark.parametrize("stated", [{"ramp_kw_per_minute": 750}, {}], ids=["stated", "seen"])
@pytest.mark.parametrize(("power_kw", "limit"), [(3750, Limit(import_kw=500)), (-3750, Limit(export_kw=0))])
def test_it_ramps_down_before_a_window(stated, power_kw, limit):
    bench = Bench({"ramp_kw_per_minute": 750}, stated, soc_kwh=3750.0, connection=window_at_minute_20(limit))
    sizes_kw = np.abs(powers_kw(bench.override(power_kw, 1800)))
    assert sizes_kw[:120].max() == 3750
    assert sizes_kw[120:].max() == pytest.approx(min(limit), abs=1)
    assert not any("above the" in text for text in bench.warnings)


def test_a_limit_that_is_passed_is_a_warning():
    bench = Bench({"delay_seconds": 150}, soc_kwh=3750.0, connection=window_at_minute_20(Limit(import_kw=500)))
    bench.override(3000, 1800)
    assert any("runs at 3,000 kW, above the import limit of 500 kW" in text for text in bench.warnings)
    assert "limit" not in bench.dispatcher.health.faults()


def test_the_market_leaves_room_under_an_import_limit_for_a_cooling_load():
    bench = Bench({"auxiliary_kw": 45}, connection=Connection(Limit(import_kw=1000)))
    assert powers_kw(bench.override(3000, 1800))[-1] == pytest.approx(1000, abs=1)


@pytest.mark.parametrize(
    "flaws",
    [
        {"delay_seconds": 30},
        {"delay_seconds": 170, "noise_kw": 19},
        {"ramp_kw_per_minute": 40, "noise_kw": 19},
        {"ramp_kw_per_minute": 375, "delay_seconds": 60, "auxiliary_kw": 45},
    ],
    ids=str,
)
def test_a_late_or_slow_plant_is_never_halted_at_a_reversal(flaws):
    bench = Bench(flaws, soc_kwh=3750.0, prices=FLAT_PRICES)
    for power_kw, seconds in ((3000, 1200), (-3000, 1800), (200, 20), (-200, 600), (3000, 10), (-3000, 300), (2, 900)):
        bench.override(power_kw, seconds)
    assert not bench.is_halted
    assert all(tick.status for tick in bench.ticks)


@pytest.mark.parametrize("flaws", [{}, {"auxiliary_kw": 45, "noise_kw": 19}, {"ramp_kw_per_minute": 375}], ids=str)
@pytest.mark.parametrize("power_kw", [-3000, 300])
def test_a_truly_reversed_sign_halts_within_a_minute_or_so(flaws, power_kw):
    bench = Bench(flaws, soc_kwh=3750.0, prices=FLAT_PRICES)
    bench.response = -1
    bench.override(power_kw, 80)
    assert bench.is_halted is True
    assert bench.ticks[-1].setpoint_kw == 0


def test_a_reversed_sign_that_only_a_small_community_meets_halts_once_the_market_makes_up():
    bench = idle_market(22)
    bench.response = -1
    bench.run(4 * HOUR)
    assert bench.is_halted is True
    assert bench.transfers == []


def test_a_plant_that_is_stuck_against_its_setpoint_gets_none_and_serves_nobody():
    bench = Bench(soc_kwh=3750.0, prices=FLAT_PRICES)
    bench.override(1000, 60)
    bench.distortion = {"power_kw": 1000}
    assert bench.override(-1000, 400)[-1].setpoint_kw == 0
    assert not bench.dispatcher.state(bench.now).is_ready


@pytest.mark.parametrize(
    ("soc_kwh", "blocked_kw", "open_kw"), [(7626, 1000, -1000), (9000, 50, -50), (-130, -1000, 1000)]
)
def test_a_soc_beyond_either_end_is_a_warning_and_the_way_back_stays_open(soc_kwh, blocked_kw, open_kw):
    bench = Bench(soc_kwh=3750.0, prices=FLAT_PRICES)
    bench.distortion = {"soc_kwh": soc_kwh}
    assert bench.override(open_kw, 60)[-1].setpoint_kw == open_kw
    assert bench.override(blocked_kw, 60)[-1].setpoint_kw == 0
    assert any(f"reports {soc_kwh:,} kWh" in text for text in bench.warnings)


def test_the_reserve_is_never_gone_below_and_the_capacity_lies_above_it():
    bench = Bench({"delay_seconds": 1}, {"reserve_kwh": 750}, tick_s=60)
    reported_kwh = [bench.plant.soc_kwh for _ in range(DAY // 600) if bench.run(600)]
    assert min(reported_kwh) == pytest.approx(750, abs=2)
    assert max(reported_kwh) == pytest.approx(750 + 7220, abs=2)
    assert bench.warnings == []


@pytest.mark.parametrize("surplus_kw", [-120, 120])
def test_a_write_in_doubt_is_settled_by_the_measurement(surplus_kw):
    landed, lost = (idle_market(0, flaws={"noise_kw": 10}) for _ in range(2))
    for bench, response in ((landed, 1), (lost, 0)):
        bench.run(60)
        bench.surplus_kw, bench.confirms, bench.response = lambda now: surplus_kw, False, response
        bench.run(1810)
    assert landed.books["village"].charge_kwh + landed.books["village"].discharge_kwh == pytest.approx(60)
    assert lost.soc_kwh("village") == 140
    assert lost.availability() < 0.1


@pytest.mark.parametrize(
    ("surplus_kw", "flaws"), [(-22, {}), (22, {"noise_kw": 19}), (-130, {"auxiliary_kw": 45}), (130, {})], ids=str
)
def test_an_inverter_that_delivers_nothing_is_unavailable_until_it_works_again(surplus_kw, flaws):
    bench = idle_market(surplus_kw, flaws=flaws, soc_kwh=3000.0)
    bench.run(600)
    bench.books.clear()
    bench.response = 0
    bench.run(4 * HOUR)
    assert bench.availability() < 0.15
    assert any("delivers" in text for text in bench.warnings)
    bench.response = 1
    bench.run(60)
    bench.books.clear()
    bench.run(600)
    assert bench.availability() == 1


@pytest.mark.parametrize(
    ("limit", "surplus_kw", "availability"),
    [
        (Limit(0, 0), -40, 0),
        (Limit(0, 0), 0, 0),
        (Limit(import_kw=0), 40, 0),
        (Limit(import_kw=0), -40, 1),
        (Limit(10, 10), -40, 0),
        (Limit(200, 200), -40, 1),
    ],
)
def test_time_in_which_a_limit_holds_a_community_back_is_unavailable(limit, surplus_kw, availability):
    by_the_grid, by_the_battery = idle_market(surplus_kw, connection=Connection(limit)), idle_market(surplus_kw)
    by_the_battery.distortion = {"max_charge_kw": limit.import_kw, "max_discharge_kw": limit.export_kw}
    for bench in (by_the_grid, by_the_battery):
        bench.run(600)
        assert bench.availability() == availability


def test_the_market_plans_again_by_itself_after_an_outage():
    def run(plans_again):
        bench = Bench(tick_s=60)
        bench.run(2 * HOUR)
        bench.is_down = True
        bench.run(2.5 * HOUR)
        bench.is_down = False
        if plans_again == "by hand":
            bench.run(60)
            bench.dispatcher.planner.request_replan("replan")
        bench.run(DAY - (bench.now - MIDNIGHT))
        return profit_eur(bench.ticks), bench

    (by_itself_eur, bench), (by_hand_eur, _) = run("by itself"), run("by hand")
    assert by_itself_eur == pytest.approx(by_hand_eur, rel=0.01)
    assert sorted({each.made_at - MIDNIGHT for each in bench.plans}) == [0, 4.5 * HOUR + 60]


def test_it_plans_again_at_most_each_quarter_of_an_hour():
    bench = Bench(tick_s=30)
    bench.response = 0.3
    bench.run(6 * HOUR)
    made_at = sorted({each.made_at for each in bench.plans})
    assert len(made_at) > 3
    assert np.diff(made_at).min() >= 900


def test_plans_use_a_reported_limit_that_lasts_and_drop_it_when_it_is_lifted():
    reported, known = Bench(tick_s=60), Bench(tick_s=60, connection=Connection(Limit(import_kw=1875)))
    reported.distortion = {"max_charge_kw": 1875}
    assert profit_eur(reported.run(DAY)) == pytest.approx(profit_eur(known.run(DAY)), rel=0.002)
    reported.distortion = {"max_charge_kw": 3750}
    assert setpoints_kw(reported.run(6 * HOUR)).max() > 3600


def test_a_limit_that_only_says_that_the_battery_is_full_is_not_planned_on():
    bench = Bench(soc_kwh=7200.0, hour=14, tick_s=60)
    bench.distortion = {"max_charge_kw": 400}
    bench.run(HOUR)
    assert bench.plans[-1].plan.power_kw.max() > 3600


def test_with_a_stated_ramp_and_delay_each_step_gets_nearer_to_its_plan():
    def off_plan_kwh(stated):
        bench = Bench({"ramp_kw_per_minute": 750, "delay_seconds": 60}, stated)
        bench.dispatcher.plant.ramp.watch = lambda *_: None
        ticks = bench.run(6 * HOUR)
        delivered_kwh = powers_kw(ticks).reshape(-1, 90).mean(axis=1) / 4
        return np.abs(delivered_kwh - bench.plans[0].plan.power_kw[:24] / 4).sum()

    assert off_plan_kwh({"ramp_kw_per_minute": 750, "delay_seconds": 60}) < 0.7 * off_plan_kwh({})


def test_a_jump_in_the_soc_is_the_markets_debt_and_never_cut_from_a_community():
    bench = Bench(soc_kwh=150.0, ledgers_kwh={"village": 250.0}, prices=FLAT_PRICES, connection=Connection(Limit(0, 0)))
    bench.run(600)
    assert bench.transfers == []
    bench.plant.soc_kwh -= 120
    bench.run(600)
    assert bench.soc_kwh("village") == 250
    assert bench.soc_kwh("market") == pytest.approx(-220)
