"""The service as a process, driving a gateway that is another."""

import resource
import signal
import sqlite3
import subprocess
import time
from datetime import UTC, datetime, timedelta

import pytest

from service.live.jobs import Jobs
from tests.adapters.gateways.test_contract import SITES
from tests.support.books import locked
from tests.support.processes import free_port, wait_for
from tests.support.rig import Rig
from tests.support.serving import ENV, TOKEN, Served, bearer, midday_zone
from tests.support.sites import DAY, STACKWATT, refusal, result, run, write_prices

pytestmark = pytest.mark.slow


@pytest.fixture
def served(tmp_path):
    with Served(tmp_path) as served:
        yield served


def stored(served, query):
    database = sqlite3.connect(f"file:{served.folder}/state/stackwatt.sqlite?mode=ro", uri=True)
    rows = database.execute(query).fetchall()
    database.close()
    return rows


def test_it_drives_the_gateway_plans_tomorrow_when_prices_come_and_stops_at_zero(served):
    served.control(generation_kw=70, demand_kw=20)
    served.start()
    setpoint = served.wait_for_setpoint(lambda power_kw: power_kw == pytest.approx(-400 + 50))
    assert (
        setpoint["received_at"]
        < datetime.fromisoformat(setpoint["valid_until"]).timestamp()
        <= setpoint["received_at"] + 30
    )
    wait_for(lambda: served.status()["partitions"]["village"]["soc_kwh"] > 0, "the village to store its surplus")

    tomorrow = datetime.fromtimestamp(served.midnight + DAY + DAY // 2, UTC) + timedelta(
        hours=12 - time.gmtime().tm_hour
    )
    assert served.api.get(f"/v1/plans/{tomorrow:%Y-%m-%d}").status_code == 404
    served.write_prices(days=2)
    wait_for(lambda: served.api.get(f"/v1/plans/{tomorrow:%Y-%m-%d}").status_code == 200, "tomorrow's plan")

    second = subprocess.run(
        [STACKWATT, "serve", f"--set=service.port={free_port()}"], capture_output=True, text=True, timeout=60
    )
    assert second.returncode == 2
    assert "already running" in second.stderr
    assert run("backup", "copy.sqlite").code == 0
    assert sqlite3.connect("copy.sqlite").execute("SELECT count(*) FROM plans").fetchone()[0] > 48

    served.process.terminate()
    assert served.process.wait(30) == 0
    assert served.setpoints()[-1]["power_kw"] == 0
    assert [line["event"] for line in served.log()] == ["serving", "stopped"]


def test_it_rides_out_each_fault_of_a_real_gateway_and_logs_each_once(served):
    served.start()
    faults = ("down", "slow", "stale", "nan", "overfull", "watts")
    for fault in faults:
        served.wait_for_setpoint(lambda power_kw: power_kw < -100)
        served.control(gateway=fault)
        served.wait_for_warning("because of the gateway")
        sent, ticks = len(served.setpoints()), stored(served, "SELECT count(*) FROM ticks")[0][0]
        wait_for(lambda ticks=ticks: stored(served, "SELECT count(*) FROM ticks")[0][0] > ticks + 1, "more ticks")
        assert len(served.setpoints()) == sent
        assert served.is_ready() is False
        assert served.api.get("/healthz").status_code == 200
        served.control(gateway=None)
        wait_for(served.is_ready, "it to resume")
    served.control(gateway="wrong_sign")
    served.wait_for_warning("wrong sign")
    served.wait_for_setpoint(lambda power_kw: power_kw == 0)
    assert sum(line["event"] == "warning" and "because of the gateway" in line["text"] for line in served.log()) == len(
        faults
    )
    assert TOKEN not in served.log_path.read_text()


def test_kill_9_loses_no_override_and_doubles_no_entry(served):
    served.control(generation_kw=90)
    for ticks in (3, 6, 4):
        served.start()
        for _ in range(ticks):
            served.wait_for_setpoint(lambda power_kw: True)
        served.process.kill()
        served.process.wait()
    served.start().override(123)
    served.process.kill()
    served.process.wait()
    sent = len(served.setpoints())
    served.start()
    assert served.setpoints()[sent]["power_kw"] == 123
    ((charged_kwh,),) = stored(
        served, "SELECT sum(charge_kwh) FROM entries JOIN tenancies ON id = tenancy WHERE partition = 'village'"
    )
    assert 0 < 0.9 * charged_kwh == pytest.approx(served.status()["partitions"]["village"]["soc_kwh"], abs=1e-9)
    assert served.api.get("/v1/events", headers=bearer()).json()[-1]["time"].endswith("Z")


def test_a_full_disk_leaves_the_battery_under_control_and_the_store_whole(served):
    served.start()
    resource.prlimit(served.process.pid, resource.RLIMIT_FSIZE, (0, resource.RLIM_INFINITY))
    served.wait_for_warning("store cannot be written")
    assert not served.is_ready()
    assert served.override(0).items() >= {"setpoint_kw": 0, "stored": False}.items()
    resource.prlimit(served.process.pid, resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)
    wait_for(served.is_ready, "the store to recover")
    served.process.send_signal(signal.SIGINT)
    assert served.process.wait(30) == 0
    assert stored(served, "PRAGMA integrity_check") == [("ok",)]
    assert len(stored(served, "SELECT * FROM events WHERE kind = 'override'")) == 1


def test_a_stop_with_the_store_locked_saves_the_books_or_says_that_they_are_lost(served):
    def stop_after_an_override(power_kw):
        served.start()
        with locked(served.folder):
            assert not served.override(power_kw)["stored"]
            served.process.terminate()
            return served.process.wait(30), [line["event"] for line in served.log()][-2:]

    assert stop_after_an_override(11) == (0, ["books wait", "stopped"])
    (served.folder / "state/waiting-books.new").mkdir()
    exit_code, events = stop_after_an_override(22)
    assert exit_code == 1
    assert events[-1] == "books lost"
    assert served.setpoints()[-1]["power_kw"] == 0
    ((override,),) = stored(served, "SELECT text FROM events WHERE kind = 'override'")
    assert "11 kW" in override


def test_check_and_plan_send_nothing_and_check_says_what_to_fix(served):
    assert result("check")["ok"]
    assert min(kw for kw in result("plan")["partitions"]["market"]["power_kw"] if kw) == pytest.approx(-400)
    served.control(gateway="overfull", meter="stale")
    done = run("check")
    assert done.code == 1
    assert [line.split()[1] for line in done.out.splitlines() if line.startswith("FIX")] == ["gateway", "village,"]
    assert "SoC of 1500 kWh for a capacity of 1000 kWh" in done.out
    assert served.setpoints() == []
    assert not (served.folder / "state").exists()


def test_it_refuses_to_start_unsafely(served):
    assert "STACKWATT_API_TOKEN must be set" in refusal("serve", "--set=service.host=0.0.0.0")
    assert "a real battery needs real prices" in refusal("serve", "--set=prices.kind=synthetic")
    taken = subprocess.run(
        [STACKWATT, "serve", f"--set=service.port={served.device.base_url.port}"],
        env=ENV,
        capture_output=True,
        text=True,
    )
    assert taken.returncode == 2
    assert "cannot listen" in taken.stderr
    assert served.setpoints() == []


def test_jobs_run_on_after_the_clock_is_set_back(tmp_path):
    write_prices(tmp_path, int(time.time()) // DAY * DAY - DAY, 4)
    rig = Rig(tmp_path, time.time(), tick_s=0.1, site={"timezone": midday_zone()})
    jobs = Jobs(rig.runtime, speed=1)
    for job in jobs._scheduler.get_jobs():  # where they would stand had the clock just gone back a day
        job.modify(next_run_time=datetime.now(UTC) + timedelta(days=1))
    jobs.start()
    sent = len(rig.gateway.sent)
    jobs.follow_clock()
    wait_for(lambda: len(rig.gateway.sent) > sent + 2, "ticks")
    jobs.stop()


@pytest.mark.parametrize("kind", ["mqtt", "sunspec"])
def test_it_drives_a_battery_over_each_protocol(tmp_path, kind):
    with SITES[kind](tmp_path) as site, Served(tmp_path, gateway={"kind": kind, **site.keys}) as served:
        wait_for(lambda: run("check").code == 0, "the check to pass")
        served.start().override(-200)
        wait_for(lambda: served.status()["battery"]["power_kw"] == pytest.approx(-200, abs=1), "the battery to follow")
        served.override(0)
        wait_for(lambda: served.status()["battery"]["power_kw"] == 0, "the battery to stop")
