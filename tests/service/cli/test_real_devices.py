"""The real `serve` process beside devices that lie, and selling FCR over each protocol."""

import time
from contextlib import ExitStack, contextmanager

import pytest

from schedules.time.auction import auction_day_at, next_auction_day
from tests.support.bench_battery import EXTRAS, BenchBattery
from tests.support.modbus_plant import CAPACITY, CONTROL, FCR, REGISTERS, ModbusPlant
from tests.support.mosquitto import Mosquitto, mqtt_battery
from tests.support.processes import wait_for
from tests.support.serving import ENV, Served, bearer
from tests.support.web_server import Answer, WebServer

pytestmark = pytest.mark.slow
IDLE = {"battery": {"wear_cost_eur_per_kwh": 1}, "communities": {"village": {"meter": None}}}


def modbus(plant):
    registers = REGISTERS | CONTROL | CAPACITY | FCR
    return {"kind": "modbus", "host": "127.0.0.1", "port": plant.port, "watchdog_seconds": 30, "registers": registers}


def test_a_stop_beats_the_devices_own_program_and_outlasts_the_service(tmp_path):
    battery = BenchBattery(own_program_kw=-300)
    with ModbusPlant(battery, needs_mode=True) as plant, Served(tmp_path, gateway=modbus(plant), **IDLE) as served:
        served.start().override(100)
        wait_for(lambda: battery.measure()[2] == 100, "the override")
        battery.adjust(remote=False)
        served.api.put("/v1/override", json={"power_kw": 0}, headers=bearer())
        assert battery.measure()[2] == 0
        served.process.terminate()
        assert served.process.wait(10) == 0
        assert battery.remote and battery.measure()[2] == 0
        assert any("not handed back" in line.get("text", "") for line in served.log())


def test_calibration_a_flapping_soc_and_a_lost_container_each_warn_and_pass(tmp_path):
    battery = BenchBattery()
    with ModbusPlant(battery, needs_mode=True) as plant, Served(tmp_path, gateway=modbus(plant), **IDLE) as served:
        served.start().override(-200)
        wait_for(
            lambda: sum(",-200.0,-200.0" in row for row in served.api.get("/v1/ticks").text.splitlines()) > 4,
            "following",
        )
        battery.adjust(ignores_seconds=3, calibration_kw=200)
        served.wait_for_warning("as in a calibration")
        wait_for(lambda: served.is_ready() and battery.measure()[2] == -200, "dispatch to go on")
        battery.adjust(soc_fault="alternating")
        served.wait_for_warning("SoC jumps")
        battery.adjust(soc_fault=None, online_share=0.5)
        served.wait_for_warning("500 kWh of the battery are not available")
        assert battery.measure()[2] == -200


@contextmanager
def served_over(protocol, folder):
    """Gives the service, and how to adjust the battery and to read its true power."""
    battery, changes = (
        BenchBattery(soc_kwh=500, reports=EXTRAS),
        IDLE | {"fcr": {"max_kw": 300}, "market": {"trading": "bid"}},
    )
    with ExitStack() as stack:
        if protocol == "modbus":
            changes["gateway"] = modbus(stack.enter_context(ModbusPlant(battery, needs_mode=True)))
        elif protocol == "mqtt":
            broker = stack.enter_context(Mosquitto(folder))
            stack.enter_context(mqtt_battery(broker, battery))
            topics = {"prefix": "site"}
            changes["gateway"] = {"kind": "mqtt", "host": "127.0.0.1", "port": broker.port, **topics}
        served = stack.enter_context(Served(folder, **changes))
        if protocol == "http":
            served.control(soc_kwh=500)
            yield served.start(), served.control, lambda: served.device.get("/truth").json()["power_kw"]
        else:
            yield served.start(), battery.adjust, lambda: battery.measure()[2]


@pytest.mark.parametrize("protocol", ["http", "mqtt", "modbus"])
def test_fcr_is_held_across_a_restart_and_an_excursion_that_empties_the_battery_raises_the_alert(tmp_path, protocol):
    with served_over(protocol, tmp_path) as (served, adjust, true_kw):
        adjust(frequency_hz=49.9)
        for day in (auction_day_at(time.time()), next_auction_day(time.time())):
            blocks = [{"block": number, "power_kw": 200} for number in range(1, 7)]
            served.api.put(f"/v1/fcr/{day.date}", json={"blocks": blocks}, headers=bearer()).raise_for_status()
        wait_for(lambda: true_kw() == pytest.approx(-100, abs=1), "half of the FCR power", 15)
        served.process.terminate()
        served.process.wait(10)
        assert true_kw() == 0
        adjust(soc_kwh=52.0, frequency_hz=49.7)  # 0.45 kWh above what a quarter of an hour needs
        served.start()
        wait_for(lambda: true_kw() == pytest.approx(-200, abs=1), "all of it, with no steering", 15)
        served.wait_for_warning("200 kW of FCR are sold and not held: the battery lacks")
        assert "stackwatt_fcr_not_held 1.0" in served.api.get("/metrics").text


def test_a_fault_and_its_end_are_sent_and_the_heartbeat_is_called(tmp_path):
    with (
        WebServer(Answer()) as hook,
        Served(tmp_path, notify={"after_seconds": 0}, site={"name": "Polder One"}) as served,
    ):
        secrets = {
            "STACKWATT_NOTIFY_URLS": hook.url.replace("http", "json") + "/secret-hook",
            "STACKWATT_HEARTBEAT_URL": f"{hook.url}/secret-beat",
        }
        served.start(ENV | secrets).control(meter="stale")

        def messages():
            return [text for each in list(hook.requests) if "meter of village" in (text := each.body.decode())]

        first = wait_for(messages, "the message")[0]
        assert "Polder One" in first and "Run stackwatt check" in first
        served.control(meter=None)
        wait_for(lambda: len(messages()) == 2, "the end")
        assert any("secret-beat" in each.path for each in hook.requests)
        assert "secret-" not in served.log_path.read_text()
