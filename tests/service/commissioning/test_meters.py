"""Modbus meters and energy counters, through `check` and the real service."""

import itertools
import json
import time

import pytest

from service.commissioning import counter_as_power
from tests.support.bench_battery import BenchBattery
from tests.support.modbus_plant import CONTROL, REGISTERS, ModbusPlant
from tests.support.processes import wait_for
from tests.support.serving import Served
from tests.support.sites import run, write_site
from tests.support.web_server import Answer, WebServer

pytestmark = pytest.mark.slow

COUNTER = {"address": 20, "type": "float64", "unit": "kWh"}


class CountingMeter(ModbusPlant):
    """A Modbus meter whose counter of imported energy stood at 1779.3 kWh, and rises at 36 kW."""

    def __init__(self):
        super().__init__()
        self._started = time.time()

    def answer(self, *request):
        self.put(20, ">d", 1779.3 + (time.time() - self._started) / 100)
        return super().answer(*request)

    def settings(self, **register):
        return {"kind": "modbus", "host": "127.0.0.1", "port": self.port, "registers": {"net": COUNTER | register}}


@pytest.fixture(autouse=True)
def short_watch(monkeypatch):
    monkeypatch.setattr(counter_as_power, "_PAUSE_S", 0.02)


def checked(folder, meter):
    write_site(folder, prices={"kind": "synthetic"}, communities={"village": {"meter": meter}})
    return next(each for each in json.loads(run("check", "--json").out)["checks"] if each["part"] == "village, meter")


def checked_values(folder, values, field="p", quantity="net", unit="kW"):
    """Check an HTTP meter that gives these values in turn, for a community whose ordinary reading is up to 400 kW."""
    with WebServer(lambda _: Answer({field: next(values), "d": 30})) as server:
        mapping = {quantity: [field], "unit": unit} | ({"demand": "d"} if quantity == "generation" else {})
        return checked(folder, {"kind": "http", "url": server.url, "mapping": mapping, "stale_after_seconds": 0.6})


def test_check_gives_a_counters_power_and_refuses_it_when_it_is_mapped_as_kw(tmp_path):
    with CountingMeter() as meter:
        right, wrong = checked(tmp_path, meter.settings()), checked(tmp_path, meter.settings(unit="kW"))
    assert right["ok"]
    assert float(right["text"].split()[2]) == pytest.approx(36, rel=0.2)
    assert not wrong["ok"]
    assert "1,779.3 kW only creeps one way, as an energy counter does" in wrong["text"]


@pytest.mark.parametrize(
    ("values", "field"),
    [
        pytest.param(itertools.count(120, 0.001), "p", id="small and rising"),
        pytest.param(itertools.chain([1779.3] * 5, itertools.repeat(1779.4)), "p", id="large and coarse"),
        pytest.param(itertools.repeat(1779.3), "total_power_import_kwh", id="named in kWh"),
        pytest.param(itertools.repeat(120), "1-0:1.8.0", id="named by its OBIS code"),
        pytest.param(itertools.repeat(1_779_300), "p", id="too large to be believed"),
    ],
)
def test_check_refuses_a_counter_that_is_mapped_as_a_power(tmp_path, values, field):
    found = checked_values(tmp_path, values, field)
    assert not found["ok"]
    assert 'set its unit to "Wh", "kWh" or "MWh"' in found["text"]


@pytest.mark.parametrize(
    ("values", "keys"),
    [
        pytest.param(itertools.cycle([1779.3, 1779.4]), {"field": "energy"}, id="large and noisy"),
        pytest.param(itertools.count(100, 5), {}, id="rising fast"),
        pytest.param(itertools.repeat(45), {"field": "ENERGY.Power"}, id="steady"),
        pytest.param(itertools.count(120, 0.001), {"quantity": "generation"}, id="the sun rising"),
    ],
)
def test_check_takes_no_power_for_a_counter(tmp_path, values, keys):
    found = checked_values(tmp_path, values, **keys)
    assert found["ok"], found
    assert found["notes"] == []


@pytest.mark.parametrize(("unit", "words"), [("kW", "as an energy counter does"), ("kWh", "counts as 0 kW")])
def test_a_value_that_stands_still_gets_a_note(tmp_path, unit, words):
    found = checked_values(tmp_path, itertools.repeat(1779.3), unit=unit)
    assert found["ok"]
    assert words in found["notes"][0]


def test_a_modbus_battery_serves_a_community_whose_meter_is_a_modbus_counter(tmp_path):
    with CountingMeter() as meter, ModbusPlant(BenchBattery(soc_kwh=1000), needs_mode=True) as plant:
        gateway = {"kind": "modbus", "host": "127.0.0.1", "port": plant.port, "watchdog_seconds": 30}
        changes = {
            "gateway": gateway | {"registers": REGISTERS | CONTROL},
            "communities": {"village": {"meter": meter.settings()}},
        }
        with Served(tmp_path, **changes) as served:
            served.start()
            wait_for(
                lambda: served.status()["partitions"]["village"]["power_kw"] == pytest.approx(-36, abs=2), "36 kW", 15
            )
