"""The rows of the table in docs/faults.md, on a clock that the test moves. test_process.py has the real processes."""

import sqlite3
from dataclasses import replace
from threading import Event, Thread

import numpy as np
import pytest

from adapters.errors import InputError
from schedules.lp.optimiser import Optimiser
from service.dispatch.inputs import Override
from tests.adapters.prices.replies import energy_charts
from tests.support.open_meteo import past_weather
from tests.support.rig import NEVER_OPENED, Rig
from tests.support.sites import DAY, DAY_OF_PRICES, DYNAMIC, FLAT, HOUR, utc, write_prices
from tests.support.web_server import Answer, WebServer

pytestmark = pytest.mark.slow

MIDNIGHT = utc("2026-01-11T23")
EVENING_PEAK = MIDNIGHT + 18 * HOUR


def rig_at(folder, now=EVENING_PEAK, price_days=3, **changes):
    if price_days:
        write_prices(folder, MIDNIGHT, price_days)
    return Rig(folder, now, **changes)


def village(**changes):
    return {"village": changes}


def with_stored_energy(folder, **changes):
    """A first start on a battery so full that 100 kWh lie in the village's room."""
    rig = rig_at(folder, soc_kwh=900.0, **changes)
    assert rig.soc_kwh("village") == 100
    return rig


def test_without_prices_the_market_idles_and_communities_run_greedy_and_are_billed_later(tmp_path):
    rig = with_stored_energy(tmp_path, price_days=0)
    rig.run(HOUR)
    assert rig.power_kw("market") == 0
    assert rig.power_kw("village") == pytest.approx(-40)
    assert rig.status["ready"] is False
    assert "no prices for 2026-01-12" in rig.warnings
    rig.now += 2 * DAY
    rig.restart()
    assert rig.statement("2026-01")["saving_eur"] == 0
    assert rig.statement("2026-01")["unpriced_hours"] == 1

    write_prices(tmp_path, MIDNIGHT, 3)
    rig.step(0)
    assert rig.status["ready"]
    assert rig.statement("2026-01")["saving_eur"] == 40 * (0.230 + 0.155)
    assert rig.statement("2026-01")["unpriced_hours"] == 0


def test_feeds_are_tried_in_order_and_polled_and_a_restart_needs_no_network(tmp_path):
    today, tomorrow = ((MIDNIGHT + day * DAY, DAY_OF_PRICES, 60) for day in (0, 1))
    with WebServer(Answer(status=401)) as first, WebServer(energy_charts(today)) as second:
        feeds = {
            "kind": "energyzero",
            "url": first.url,
            "fallbacks": [{"kind": "energy-charts", "zone": "NL", "url": second.url}],
        }
        rig = rig_at(tmp_path, prices=feeds)
        assert rig.status["ready"] is True
        assert rig.setpoint_kw < 0
        assert "A price feed fails: energyzero" in rig.warnings
        second.script(energy_charts(today, tomorrow))
        rig.run(120)
    rig.restart()
    with rig.store() as store:
        assert [each.arrived_at for each in store.arrivals("prices", 0, np.inf)] == [EVENING_PEAK, EVENING_PEAK + 60]
    assert rig.dispatcher.planner.schedules["market"].at(MIDNIGHT + DAY)
    assert rig.warnings == "village runs greedy: there is no weather forecast or no history yet."


def test_without_history_or_weather_a_community_runs_greedy_after_its_last_forecast(tmp_path):
    def forecast(request):
        request.query.update(start_date="2026-01-11", end_date="2026-01-14")
        return past_weather(request)

    with WebServer(forecast) as server:
        plant = village(wind={"rated_kw": 330}, latitude=52, longitude=5)
        rig = rig_at(tmp_path, MIDNIGHT, 5, tick_s=300, communities=plant, weather={"url": server.url})
        assert "village runs greedy" in rig.warnings
        rig.run(13 * HOUR)
        assert rig.warnings == ""
        server.script(Answer(status=403))
        rig.run(DAY)
        rig.restart()
        assert "the last forecast stands" in rig.warnings
        assert "greedy" not in rig.warnings
        rig.run(2 * DAY)
        assert "village runs greedy" in rig.warnings


@pytest.mark.parametrize("fault", [{"down": True}, {"age_s": 600}, {"load": lambda now: (92_400.0, 0.0)}])
def test_a_community_whose_meter_fails_idles_and_the_others_go_on(tmp_path, fault):
    town = {"capacity_kwh": 200, "tariff": DYNAMIC, "meter": NEVER_OPENED}
    rig = rig_at(tmp_path, soc_kwh=900.0, communities={"town": town})
    vars(rig.meter()).update(fault)
    rig.run(HOUR)
    assert rig.power_kw("village") == pytest.approx(0)
    assert rig.power_kw("town") == pytest.approx(-40)
    assert rig.status["ready"] is True
    assert "village idles, because of its meter" in rig.warnings
    assert len([event for event in rig.events("warning") if "its meter" in event.text]) == 1
    assert rig.statement("2026-01")["unmetered_hours"] == pytest.approx(1, abs=0.04)


@pytest.mark.parametrize(
    "fault",
    [
        {"down": True},
        {"distortion": {"time": EVENING_PEAK - 600}},
        {"distortion": {"soc_kwh": np.nan}},
        {"distortion": {"power_kw": np.nan}},
        {"distortion": {"soc_kwh": 1500}},
        {"distortion": {"power_kw": -400_000}},
    ],
)
def test_a_gateway_that_cannot_be_trusted_gets_no_setpoint_and_only_its_last_one_is_booked(tmp_path, fault):
    rig = with_stored_energy(tmp_path)
    sent, soc_kwh = len(rig.gateway.sent), rig.gateway.battery.soc_kwh
    vars(rig.gateway).update(fault)
    rig.run(600)
    assert len(rig.gateway.sent) == sent
    assert rig.status["ready"] is False
    assert rig.status["battery"]["soc_kwh"] is None
    vars(rig.gateway).update(down=False, distortion={})
    rig.step()
    assert rig.status["ready"] is True
    assert rig.setpoint_kw < 0
    assert rig.soc_kwh("village") == 100
    discharged_kwh = 0.97 * (soc_kwh - rig.gateway.battery.soc_kwh)
    assert rig.booked("market", "discharge_kwh", MIDNIGHT, MIDNIGHT + DAY).sum() == pytest.approx(discharged_kwh)
    assert rig.statement("2026-01")["availability"] == 0


def test_a_stop_is_sent_even_to_a_gateway_that_answers_nonsense(tmp_path):
    rig = rig_at(tmp_path)
    rig.gateway.distortion = {"soc_kwh": np.nan}
    rig.runtime.set_override(Override(0, rig.now + HOUR))
    assert rig.setpoint_kw == 0


def test_a_battery_that_is_unavailable_or_takes_no_setpoint_serves_nobody(tmp_path):
    rig = with_stored_energy(tmp_path)
    rig.gateway.distortion = {"available": False}
    rig.run(300)
    assert rig.setpoint_kw == 0
    assert rig.soc_kwh("village") == 100
    assert rig.status["ready"] is False
    rig.gateway.distortion, rig.gateway.refuses = {}, True
    rig.run(600)
    assert rig.soc_kwh("village") == 100
    assert "does not take setpoints" in rig.warnings


def test_the_batterys_own_limit_cuts_the_market_first(tmp_path):
    rig = with_stored_energy(tmp_path)
    rig.gateway.distortion = {"max_discharge_kw": 100}
    rig.run(120)
    assert rig.power_kw("market") == pytest.approx(-60)
    assert rig.power_kw("village") == pytest.approx(-40)


def test_the_books_follow_a_battery_that_delivers_less(tmp_path):
    rig = with_stored_energy(tmp_path)
    rig.gateway.response = 0.05
    rig.run(300)
    assert rig.power_kw("market") == pytest.approx(0)
    assert rig.power_kw("village") == pytest.approx(-22)
    assert "delivers -22 kW where -440 kW is asked" in rig.warnings


def test_a_lasting_wrong_sign_stops_dispatch_until_the_operator_resumes(tmp_path):
    rig = rig_at(tmp_path)
    rig.gateway.response = -1
    rig.run(600)
    assert rig.setpoint_kw == 0
    assert rig.status["ready"] is False
    assert "wrong sign" in rig.warnings
    rig.gateway.response = 1
    rig.restart(killed=True)
    rig.run(600)
    assert rig.setpoint_kw == 0
    rig.runtime.set_override(None)
    assert rig.setpoint_kw < 0
    assert rig.status["ready"] is True


def test_the_market_absorbs_a_jump_in_the_soc_however_large(tmp_path):
    town = {"capacity_kwh": 100, "tariff": DYNAMIC, "meter": NEVER_OPENED}
    rig = rig_at(tmp_path, soc_kwh=1000.0, communities={"town": town})
    rig.runtime.set_override(Override(0, rig.now + HOUR))
    for soc_kwh, expected in ((350, [50, 200, 100]), (299, [-1, 200, 100]), (150, [-150, 200, 100])):
        rig.gateway.battery.soc_kwh = soc_kwh
        rig.run(180)
        assert [rig.soc_kwh(name) for name in ("market", "village", "town")] == pytest.approx(expected)
    assert "SoC jumped by -149.0 kWh" in rig.warnings


@pytest.mark.parametrize(
    ("glitch", "ticks"), [({"soc_kwh": 0}, 2), ({"soc_kwh": 0}, 9), ({"soc_kwh": 0, "available": False}, 90)]
)
def test_a_glitch_in_the_soc_costs_a_community_nothing(tmp_path, glitch, ticks):
    rig = with_stored_energy(tmp_path, price_days=0)
    rig.meter().load = lambda now: (0.0, 0.0)
    rig.step(0)
    sent, rig.gateway.distortion = len(rig.gateway.sent), glitch
    rig.run(60 * ticks)
    rig.gateway.distortion = {}
    rig.run(120)
    assert rig.soc_kwh("village") == 100
    assert {setpoint.power_kw for _, setpoint in rig.gateway.sent[sent:]} == {0}


def test_a_market_above_its_share_makes_room_gently_and_never_turns_an_override_round(tmp_path):
    rig = rig_at(tmp_path, price_days=0, soc_kwh=800.0)
    rig.gateway.battery.soc_kwh = 1000.0
    rig.run(180)
    assert rig.setpoint_kw == pytest.approx(-5 * 0.97)
    rig.meter().load = lambda now: (0.0, 80.0)
    rig.run(120)
    assert rig.power_kw("village") == pytest.approx(80)
    assert rig.setpoint_kw == pytest.approx(0)
    for asked_kw, sent_kw in ((20, 0), (-1, -1)):
        rig.runtime.set_override(Override(asked_kw, rig.now + HOUR))
        assert rig.setpoint_kw == sent_kw
        assert ("override is cut" in rig.warnings) == (asked_kw != sent_kw)


def test_a_dry_run_leaves_the_first_share_out_to_the_first_live_start(tmp_path):
    rig = rig_at(tmp_path, soc_kwh=950.0, gateway={"dry_run": True})
    rig.run(120)
    rig.restart(gateway={"dry_run": False})
    assert rig.soc_kwh("village") == 150


@pytest.mark.parametrize("habit", ["ramps", "caches"])
def test_a_battery_that_is_slow_to_show_a_reversal_is_not_halted(tmp_path, habit):
    rig = rig_at(tmp_path, tick_s=1, gateway={"setpoint_ttl_seconds": 60})
    rig.runtime.set_override(Override(400, rig.now + HOUR))
    rig.run(5)
    rig.runtime.set_override(Override(-400, rig.now + HOUR))
    reversed_at = rig.now
    for second in range(28):
        rig.gateway.distortion = (
            {"power_kw": 400 - second} if habit == "ramps" else {"power_kw": 400, "time": reversed_at}
        )
        rig.step(flush=False)
    assert rig.setpoint_kw == -400


def test_a_soc_in_whole_percents_costs_a_community_nothing(tmp_path):
    rig = rig_at(tmp_path, price_days=0, soc_kwh=0.0)
    rig.meter().load = lambda now: (0.0, 30.0)
    exact = rig.gateway.read
    rig.gateway.read = lambda now: replace(status := exact(now), soc_kwh=status.soc_kwh // 10 * 10)
    rig.step(0)
    rig.run(2 * HOUR)
    assert rig.soc_kwh("village") == pytest.approx(2 * 30 * 0.9)
    assert rig.events("transfer") == []


def test_a_failing_solver_leaves_the_last_good_plan_and_is_tried_again(tmp_path, monkeypatch):
    rig = rig_at(tmp_path)
    planned_kw = rig.setpoint_kw
    assert planned_kw < -300
    with monkeypatch.context() as broken:
        broken.setattr(Optimiser, "plan", lambda *_: 1 / 0)
        rig.runtime.replan()
        rig.step()
        assert rig.setpoint_kw == planned_kw
        assert rig.status["ready"] is True
        assert "its last good plan stands" in rig.warnings
    rig.run(120)
    assert "last good plan" not in rig.warnings


def test_a_tick_does_not_wait_for_a_solver_that_runs_long(tmp_path, monkeypatch):
    rig, entered, release, solve = rig_at(tmp_path), Event(), Event(), Optimiser.plan
    monkeypatch.setattr(Optimiser, "plan", lambda *args: (entered.set(), release.wait(), solve(*args))[-1])
    (thread := Thread(target=rig.runtime.replan)).start()
    entered.wait()
    rig.now += 60
    rig.runtime.tick()
    release.set()
    thread.join()
    assert rig.gateway.sent[-1][0] == rig.now
    assert rig.setpoint_kw == rig.gateway.sent[-2][1].power_kw < -300


@pytest.mark.parametrize("killed", [True, False])
def test_a_restart_in_mid_step_loses_and_doubles_nothing_and_keeps_the_plan(tmp_path, killed):
    rig = with_stored_energy(tmp_path)
    rig.run(600)
    rig.step(flush=False)
    rig.restart(killed)
    rig.run(19 * 60)
    assert rig.booked("village", "discharge_kwh", MIDNIGHT, MIDNIGHT + DAY).sum() == pytest.approx(20)
    assert rig.soc_kwh("village") == pytest.approx(100 - 20 / 0.97)
    with rig.store() as store:
        assert {step.made_at for step in store.plan_steps(MIDNIGHT, MIDNIGHT + 2 * DAY)} == {EVENING_PEAK}


def test_a_locked_store_holds_up_no_tick_and_loses_nothing(tmp_path):
    rig = with_stored_energy(tmp_path)
    other = sqlite3.connect(tmp_path / "state/stackwatt.sqlite")
    other.execute("BEGIN EXCLUSIVE")
    rig.run(600)
    rig.run(600)
    assert rig.status["ready"] is False
    assert "store cannot be written" in rig.warnings
    assert rig.setpoint_kw < 0
    other.close()
    rig.run(600)
    assert rig.status["ready"]
    assert rig.booked("village", "discharge_kwh", MIDNIGHT, MIDNIGHT + DAY).sum() == pytest.approx(20)


@pytest.mark.parametrize(
    ("first_midnight", "hours"), [("2026-03-27T23", [24, 23, 24]), ("2026-10-23T22", [24, 25, 24])]
)
def test_each_day_is_planned_once_across_a_change_of_the_clocks(tmp_path, first_midnight, hours):
    start = utc(first_midnight)
    write_prices(tmp_path, start, 5)
    rig = Rig(tmp_path, start, tick_s=300, communities={"village": None})
    rig.run(sum(hours) * HOUR - 300)
    edges = start + HOUR * np.cumsum([0, *hours])
    with rig.store() as store:
        days = [store.plan_steps(int(edges[day]), int(edges[day + 1])) for day in range(3)]
    assert [len(steps) / 2 for steps in days] == hours
    assert [{step.made_at for step in steps} for steps in days] == [{start}, {start}, {edges[1]}]


@pytest.mark.parametrize("jump_s", [-2 * HOUR, 5 * HOUR, 40 * HOUR])
def test_a_jump_of_the_clock_books_nothing_and_leaves_a_plan(tmp_path, jump_s):
    rig = with_stored_energy(tmp_path, price_days=4)
    rig.run(600)
    rig.step(jump_s)
    rig.step()
    assert rig.status["ready"]
    assert rig.dispatcher.planner.schedules["market"].at(rig.now)
    assert rig.booked("battery", "available_s", MIDNIGHT, MIDNIGHT + 3 * DAY).sum() == 660


def test_a_change_of_settings_remakes_the_plans_and_settles_the_stored_energy(tmp_path):
    rig = with_stored_energy(tmp_path, communities=village(tariff=FLAT))
    rig.meter().load = lambda now: (0.0, 0.0)
    rig.step(0)
    rig.run(120)
    rig.restart(communities=village(capacity_kwh=60, tariff=FLAT | {"buy_eur_per_kwh": 0.1}))
    assert rig.soc_kwh("village") == 60
    assert rig.statement("2026-01")["stored_energy_eur"] == pytest.approx(40 * 0.97 * 0.4)
    with rig.store() as store:
        assert {step.made_at for step in store.plan_steps(EVENING_PEAK, MIDNIGHT + 2 * DAY)} == {rig.now}

    rig.run(120)
    rig.restart(communities={"village": None, "town": {"capacity_kwh": 50, "tariff": FLAT, "meter": NEVER_OPENED}})
    settled = rig.statement("2026-01")
    assert settled["stored_energy_sold_kwh"] == pytest.approx(100)
    assert settled["stored_energy_eur"] == pytest.approx(0.97 * (40 * 0.4 + 60 * 0.1))
    assert rig.soc_kwh("town") == pytest.approx(0)
    assert rig.soc_kwh("market") == pytest.approx(rig.gateway.battery.soc_kwh)


def test_a_simulation_cannot_open_a_real_batterys_books(tmp_path):
    rig = rig_at(tmp_path)
    with pytest.raises(InputError, match="holds the books of a real battery"):
        rig.restart(gateway={"kind": "simulated", "setpoint_ttl_seconds": 180})
