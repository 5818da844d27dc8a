"""`stackwatt commission` and `check` on real servers, and the way from a register list to a live site."""

import json
import os
import pty
import re
import signal
import subprocess
import sys
import time
import tomllib

import pytest

from adapters.store.database import site_lock
from service.dispatch.inputs import Override
from tests.adapters.gateways.test_contract import SITES
from tests.support.bench_battery import EXTRAS, BenchBattery
from tests.support.modbus_plant import CAPACITY, CONTROL, FCR, MODE, REGISTERS, SETPOINT, ModbusPlant
from tests.support.processes import free_port, running, wait_for
from tests.support.rig import Rig
from tests.support.serving import Served
from tests.support.sites import ROOT, STACKWATT, merged, refusal, result, run, write_site

pytestmark = pytest.mark.slow


def modbus(port, **keys):
    table = {"kind": "modbus", "host": "127.0.0.1", "port": port, "watchdog_seconds": 2}
    return table | {"registers": REGISTERS | CONTROL} | keys


@pytest.fixture
def plant(tmp_path):
    with ModbusPlant(BenchBattery(), needs_mode=True) as plant:
        write_site(tmp_path, gateway=modbus(plant.port))
        yield plant


@pytest.mark.parametrize("kind", ["simulated", "mqtt", "sunspec"])
def test_it_works_with_each_kind_of_gateway(tmp_path, kind):
    with SITES[kind](tmp_path) as site:
        if kind == "mqtt":
            site.battery.adjust(reports=EXTRAS, frequency_hz=49.98)
        write_site(
            tmp_path, gateway={"kind": kind, "setpoint_ttl_seconds": 3, **site.keys}, service={"tick_seconds": 1}
        )
        found = result("commission", "--yes")
    assert found["ok"]
    assert found["sign"] == "right"
    assert found["setpoint_expires"]
    assert found["test_power_kw"] == 25  # 5% of the rated power
    assert found["frequency_hz"] == (49.98 if kind == "mqtt" else None)
    assert found["available_capacity_kwh"] == (1000 if kind == "mqtt" else None)
    assert found["scale"] == pytest.approx(1, abs=0.02)


def test_nothing_is_written_without_a_confirmation_in_a_dry_run_or_beside_a_service(tmp_path, plant):
    assert "pass --yes" in refusal("commission")
    assert "gateway.dry_run=false" in refusal("commission", "--yes", "--set=gateway.dry_run=true")
    for power in ("0", "501", "nan"):
        assert "--power-kw" in refusal("commission", "--yes", "--power-kw", power)
    with site_lock(tmp_path / "state"):
        assert "already running" in refusal("commission", "--yes")
    limits = ("--set=grid.import_limit_kw=10", "--set=battery.reserve_kwh=400", "--set=battery.capacity_kwh=600")
    assert "a limit of 10 kW holds and the battery is empty" in refusal("commission", "--yes", *limits)
    plant.holding[101] = 9
    assert "unavailable" in run("commission", "--yes").err
    assert plant.writes == []


def test_a_battery_that_the_operator_stopped_stays_stopped(tmp_path, plant):
    rig = Rig(tmp_path, time.time())
    rig.runtime.set_override(Override(0, rig.now + 3600))
    rig.runtime.close()
    write_site(tmp_path, gateway=modbus(plant.port))
    assert "press Resume" in refusal("commission", "--yes")
    assert plant.writes == []


@pytest.mark.parametrize(("answer", "number"), [(b"n\n", None), (b"y\n", signal.SIGINT), (b"y\n", signal.SIGTERM)])
def test_it_asks_at_a_terminal_and_a_signal_ends_it_at_zero(plant, answer, number):
    keyboard, terminal = pty.openpty()
    with subprocess.Popen([STACKWATT, "commission", "--json"], stdin=terminal, stdout=-1, stderr=-1) as process:
        os.write(keyboard, answer)
        if number:
            wait_for(lambda: plant.setpoint_kw == 25, "the trial's power")
            process.send_signal(number)
        out, err = process.communicate(timeout=60)
    os.close(keyboard)
    os.close(terminal)
    assert process.returncode == 1
    assert b"will charge and discharge at 25 kW" in err
    if number:
        assert plant.writes[-2:] == [(SETPOINT, 0), (MODE, 0)]
        assert json.loads(out)["ended_at_zero"]
        assert json.loads(out)["setpoint_expires"] is None
    else:
        assert plant.writes == []


def test_check_says_what_it_cannot_know_and_warns_of_a_long_watchdog_and_a_short_token(plant, monkeypatch):
    monkeypatch.setenv("STACKWATT_API_TOKEN", "1234")
    out = run("check", "--set=gateway.watchdog_seconds=300").out
    for words in ("modbus: 400.0 kWh", "stackwatt commission", "the watchdog's 300 s", "too short to be a secret"):
        assert words in out
    assert plant.writes == []


def test_check_shows_the_state_that_the_available_list_lacks(plant):
    plant.holding[101] = 5
    out = run("check", "--set=gateway.watchdog_seconds=60").out
    assert "register 101 reads 5, and gateway.registers.status.available lists [3, 4]" in out


def test_check_shows_whether_the_plant_reports_its_frequency_its_response_and_its_capacity(tmp_path, plant):
    write_site(tmp_path, gateway=modbus(plant.port, watchdog_seconds=60))
    assert "Frequency: not reported. FCR response: not reported. Available capacity: not reported." in run("check").out
    plant.battery.adjust(frequency_hz=50.012, online_share=0.5)
    write_site(tmp_path, gateway=modbus(plant.port, watchdog_seconds=60, registers=REGISTERS | CAPACITY | FCR))
    assert "Frequency: 50.012 Hz. FCR response: 0.0 kW. Available capacity: 500.0 kWh." in run("check").out


def test_from_a_register_list_to_a_live_site(tmp_path):
    """The steps of docs/operations.md, on a flawed plant in another process whose list has the sign wrong."""
    port, flaws = free_port(), {"delay_seconds": 1, "ramp_kw_per_minute": 2400, "auxiliary_kw": 4}
    script = [sys.executable, ROOT / "tests/support/modbus_plant.py", f"--port={port}", f"--flaws={json.dumps(flaws)}"]
    registers = REGISTERS | CONTROL | {"setpoint": REGISTERS["setpoint"] | {"positive": "discharging"}}
    gateway = modbus(port, registers=registers, dry_run=True)
    with running(script, tmp_path / "plant.log", port), Served(tmp_path, gateway=gateway) as served:
        assert result("check")["ok"]
        done = run("commission", "--yes", "--set=gateway.dry_run=false")
        assert done.code == 1
        assert "FIX: The battery delivers the reversed sign" in done.out
        paste = tomllib.loads(done.out[done.out.index("[battery]") :])
        assert re.search(r"Frequency +not reported", done.out)
        assert paste["battery"]["delay_seconds"] in (1, 2)
        assert paste["battery"]["ramp_kw_per_minute"] == pytest.approx(2400, rel=0.25)

        settings = merged(tomllib.loads(served.config.read_text()), merged(paste, {"gateway": {"dry_run": False}}))
        write_site(tmp_path, **settings)
        served.start().override(-60)
        wait_for(lambda: served.status()["battery"]["power_kw"] == pytest.approx(-56, abs=1), "the battery to follow")
        assert "already running" in refusal("commission", "--yes")
