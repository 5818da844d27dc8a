"""A device that lies or goes its own way, and a clock that slips: stop means stop, and the books hold what flowed."""

from math import inf

import numpy as np
import pytest

from schedules.time.series import NO_VALUES
from service.api.headline import headline
from service.billing.statements import draw_up
from service.dispatch.inputs import Override
from tests.support.plant_bench import Bench
from tests.support.rig import Rig
from tests.support.sites import DAY, HOUR, utc, write_prices, write_series

MIDNIGHT = utc("2026-12-10T23")
STOP = Override(0.0, inf)


def site(folder, soc_kwh=600.0, tick_s=10, load_kw=40.0):
    """A battery of 1,000 kWh and 500 kW with an idle market. The village holds 200 kWh or less, and draws 40 kW."""
    write_series(folder / "prices.csv", "price_eur_per_mwh", MIDNIGHT, HOUR, [0.01] * 72)
    changes = {"battery": {"wear_cost_eur_per_kwh": 1}}
    rig = Rig(folder, MIDNIGHT + HOUR, soc_kwh, tick_s, communities={"village": {"controller": "greedy"}}, **changes)
    rig.meter().load = lambda now: (load_kw, 0.0)
    return rig


def reasons(rig):
    return {fault.kind for fault in rig.runtime.snapshot().faults.values() if fault.blocks}


def hold(rig, power_kw, seconds):
    rig.runtime.set_override(Override(power_kw, rig.now + DAY))
    rig.run(seconds)


def booked_kwh(rig, partition):
    return rig.booked(partition, "net_kwh", MIDNIGHT, MIDNIGHT + DAY).sum()


def test_a_stop_takes_control_of_a_device_that_left_remote_mode(tmp_path):
    rig = site(tmp_path)
    rig.gateway.suffer(rig.now, "own-program", DAY, power_kw=-300)
    rig.step()
    rig.runtime.set_override(STOP)
    rig.run(20)
    assert rig.status["battery"]["power_kw"] == 0


def test_control_is_taken_again_by_itself_but_at_most_once_a_minute(tmp_path):
    rig = site(tmp_path, 1000.0)
    rig.gateway.suffer(rig.now, "calibration", 600, power_kw=-300)
    rig.run(600)
    times = [time for time, setpoint in rig.gateway.sent if setpoint.take_control]
    assert len(times) >= 5
    assert np.diff(times).min() >= 60


def test_a_stop_that_is_not_obeyed_for_a_minute_is_not_ready_and_leads_the_page(tmp_path):
    rig = site(tmp_path)
    rig.gateway.suffer(rig.now, "calibration", 200, power_kw=-300)
    rig.runtime.set_override(STOP)
    rig.run(50)
    assert "stop_not_obeyed" not in reasons(rig)
    rig.run(30)
    assert "stop_not_obeyed" in reasons(rig)
    assert headline(rig.runtime.snapshot(), NO_VALUES).startswith("The battery does not obey the stop")
    rig.run(200)
    assert rig.status["ready"]


def test_no_community_is_booked_power_while_the_battery_does_something_else(tmp_path):
    rig = site(tmp_path, 1000.0)
    rig.run(60)
    before_kwh = rig.soc_kwh("village")
    rig.gateway.suffer(rig.now, "calibration", HOUR, power_kw=-300)
    rig.run(1800)
    assert before_kwh - rig.soc_kwh("village") < 0.5  # of the 20 kWh that it asked for


@pytest.mark.parametrize(("override", "hands_back"), [(None, True), (Override(50.0, inf), True), (STOP, False)])
def test_control_is_handed_back_at_shutdown_unless_a_stop_stands(tmp_path, override, hands_back):
    rig = site(tmp_path)
    rig.runtime.set_override(override)
    rig.runtime.close()
    assert rig.gateway.handed_back is hands_back
    assert any("not handed back" in event.text for event in rig.events("warning")) is not hands_back


def test_a_minute_of_calibration_pauses_dispatch_and_is_no_wrong_sign(tmp_path):
    rig = site(tmp_path)
    hold(rig, 200, 300)
    rig.gateway.suffer(rig.now, "calibration", 60, power_kw=-200)
    rig.run(180)
    assert rig.status["battery"]["power_kw"] == pytest.approx(200)
    assert not any("wrong sign" in event.text for event in rig.events("warning"))


def test_a_sign_that_is_reversed_after_days_of_following_still_halts(tmp_path):
    rig = site(tmp_path)
    hold(rig, 200, 300)
    rig.gateway.response = -1
    rig.run(300)
    assert "wrong_sign" in reasons(rig)


@pytest.mark.parametrize("what", ["frozen", "stuck-soc"])
@pytest.mark.parametrize("power_kw", [-300, 300])
def test_power_and_soc_that_disagree_warn_by_a_twentieth_of_the_capacity(tmp_path, what, power_kw):
    rig = site(tmp_path, 400.0)
    hold(rig, power_kw, 120)
    rig.gateway.suffer(rig.now, what, HOUR)
    rig.run(50 / abs(rig.runtime.site.battery.stored_kwh(power_kw, 1)) * HOUR + 10)
    assert "power and SoC disagree" in rig.warnings


def test_after_frozen_registers_the_books_hold_what_was_delivered(tmp_path):
    rig = site(tmp_path)
    hold(rig, -300, 120)
    rig.gateway.suffer(rig.now, "frozen", 1800)
    rig.run(200)
    hold(rig, 0, 1800)
    assert booked_kwh(rig, "battery") == pytest.approx(0.97 * (rig.gateway.battery.soc_kwh - 600), abs=3)


@pytest.mark.parametrize(
    "flaws",
    [
        {"soc_resolution": 0.05},
        {"soc_resolution": 0.01, "noise_kw": 19, "auxiliary_kw": 45},
        {"true_charge_efficiency": 0.85, "true_discharge_efficiency": 0.93},
    ],
    ids=str,
)
def test_a_coarse_soc_noise_and_losses_raise_no_false_alarm(flaws):
    bench = Bench(flaws, tick_s=30)
    bench.run(2 * DAY)
    assert not [text for text in bench.warnings if "disagree" in text or "jump" in text]


def test_a_soc_that_alternates_with_zero_leaves_the_setpoint_steady_and_warns(tmp_path):
    rig = site(tmp_path)
    hold(rig, -200, 60)
    rig.gateway.suffer(rig.now, "flapping-soc", HOUR)
    rig.run(1200)
    assert {setpoint.power_kw for _, setpoint in rig.gateway.sent[-120:]} == {-200}
    assert "SoC jumps" in rig.warnings


def test_a_setpoint_that_runs_on_through_a_gap_is_estimated_and_the_statement_says_so(tmp_path):
    rig = site(tmp_path)
    rig.gateway.suffer(rig.now + 65, "link-down", 240)
    hold(rig, -400, 360)
    assert booked_kwh(rig, "market") == pytest.approx(-40, abs=0.6)  # half a tick's energy
    statement = rig.statement("2026-12", "market")
    assert statement["estimated_hours"] == pytest.approx(250 / HOUR, abs=0.003)
    assert any("estimated from the SoC" in note for note in statement["notes"])


def test_a_container_that_drops_out_costs_a_community_no_energy(tmp_path):
    rig = site(tmp_path, 1000.0, 60, load_kw=0.0)
    hold(rig, -500, 2 * HOUR)
    rig.runtime.set_override(None)
    held_kwh = rig.soc_kwh("village")
    rig.gateway.suffer(rig.now, "container-out", 4800)
    rig.run(2 * HOUR)
    assert rig.soc_kwh("village") == held_kwh > 190
    assert not [event for event in rig.events("transfer") if "opening" not in event.text]


def test_the_market_plans_within_the_capacity_that_is_reported(tmp_path):
    write_prices(tmp_path, MIDNIGHT, 3)
    rig = Rig(tmp_path, MIDNIGHT, 0.0)
    rig.gateway.suffer(rig.now, "container-out", DAY)
    rig.run(300)
    assert rig.runtime.snapshot().plans["market"][0].soc_kwh.max() == pytest.approx(500 - 200)


@pytest.mark.parametrize("restarts", [False, True])
def test_a_clock_that_runs_40_days_ahead_for_a_minute_leaves_no_mark(tmp_path, restarts):
    rig = site(tmp_path)
    hold(rig, 400, 900)
    rig.runtime.set_override(Override(0.0, rig.now + HOUR))
    stop_ends = rig.status["override"]["until"]
    rig.step(40 * DAY)
    rig.run(60)
    rig.runtime.prune()
    assert not rig.statement("2026")["provisional"]
    rig.now -= 40 * DAY
    rig.restart() if restarts else None
    rig.step()
    rig.step()

    year = rig.statement("2026")
    assert year["provisional"]
    assert year["hours"] == pytest.approx((rig.now - MIDNIGHT - HOUR) / HOUR, abs=0.01)
    assert rig.runtime.snapshot().peak_kw == pytest.approx(400)
    assert restarts or rig.status["override"]["until"] == stop_ends
    with rig.store() as store:
        assert store.steps_booked_after(rig.now, most=1) == []
        assert len(list(store.ticks(MIDNIGHT, rig.now))) > 90


def test_an_override_does_not_stretch_when_the_clock_steps_back(tmp_path):
    rig = site(tmp_path)
    rig.runtime.set_override(Override(100.0, rig.now + 600))
    rig.step(-1800)
    rig.run(590)
    assert rig.setpoint_kw == 100
    rig.run(20)
    assert rig.status["override"] is None


def test_a_stop_is_stored_while_the_books_are_being_closed(tmp_path, monkeypatch):
    rig, stored = site(tmp_path), []

    def draw_up_slowly(*arguments, **options):
        stored.append(rig.runtime.set_override(STOP))
        return draw_up(*arguments, **options)

    monkeypatch.setattr("service.billing.closing.draw_up", draw_up_slowly)
    rig.step(30 * DAY)
    rig.step()
    assert stored and all(stored)
    assert not rig.statement("2026-12")["provisional"]
