"""Real meters' habits, against the live service on a moved clock, and against `check`."""

import json
import threading
import time
from contextlib import contextmanager
from random import Random

import pytest

from adapters.links.document import Document
from adapters.meters.http import HttpMeterSettings
from adapters.meters.meter import MeterContext, MeterReading
from tests.support.bench_battery import spell
from tests.support.device_servers import ScriptedServer, serving
from tests.support.mosquitto import Mosquitto
from tests.support.rig import NEVER_OPENED, Rig
from tests.support.sites import DAY, HOUR, run, utc, write_prices, write_series, write_site

pytestmark = pytest.mark.slow

MIDNIGHT = utc("2026-01-11T23")
EVENING_PEAK = MIDNIGHT + 18 * HOUR


def rig_with(folder, tick_s=10, soc_kwh=400.0, **village):
    return Rig(folder, EVENING_PEAK, soc_kwh, tick_s, communities={"village": {"controller": "greedy", **village}})


def behind_the_meter(rig, demand_kw, generation_kw, ticks_late=0, **mapping):
    """A meter that sees the battery's power too, read through the real mapping."""
    section = rig.settings.communities["village"].meter.model_dump(include={"url", "includes_battery"})
    mapping = mapping or {"demand": "demand", "generation": "generation"}
    decode = HttpMeterSettings(**section, mapping={"unit": "kW", **mapping}).decoder(MeterContext("village", 1))

    def read(now):
        sent = rig.gateway.sent[: len(rig.gateway.sent) - ticks_late]
        seen_kw = demand_kw(now) + (sent[-1][1].power_kw if sent else 0)
        values = {"demand": seen_kw, "generation": generation_kw, "net": seen_kw - generation_kw}
        return decode(Document(json.dumps(values).encode(), "the meter"), now - 1)

    rig.meter().read = read


def setpoints_kw(rig, ticks):
    rig.run(ticks * rig.tick_s)
    return [round(setpoint.power_kw) for _, setpoint in rig.gateway.sent[-ticks:]]


@pytest.mark.parametrize("ticks_late", [0, 1])
def test_a_meter_with_the_battery_in_it_is_noticed(tmp_path, ticks_late):
    rig, noise = rig_with(tmp_path), Random(0)
    behind_the_meter(rig, lambda now: 20 + noise.gauss(0, 0.5), 100, ticks_late, net="net")
    rig.run(200)
    assert "communities.village.meter.includes_battery = true" in rig.warnings


def test_a_restless_load_is_not_taken_for_the_battery(tmp_path):
    rig, noise = rig_with(tmp_path), Random(0)
    rig.meter().load = lambda now: (noise.uniform(10, 70), 80.0)
    rig.run(2 * HOUR)
    assert [event for event in rig.events("warning") if "includes_battery" in event.text] == []


@pytest.mark.parametrize("ticks_late", [0, 1])
@pytest.mark.parametrize("mapping", [{}, {"net": "net"}, {"net": "net", "generation": "generation"}], ids=str)
def test_includes_battery_takes_out_the_whole_battery(tmp_path, mapping, ticks_late):
    rig = rig_with(tmp_path, meter=NEVER_OPENED | {"includes_battery": True})
    behind_the_meter(rig, lambda now: 20, 100, ticks_late, **mapping)
    assert setpoints_kw(rig, 8)[-5:] == [80] * 5
    write_prices(tmp_path, MIDNIGHT, 2)  # now the market sells too
    rig.run(400)
    assert rig.setpoint_kw < -100
    assert rig.power_kw("village") == pytest.approx(80)
    start, end = EVENING_PEAK, EVENING_PEAK + HOUR
    assert rig.booked("village", "generation_kwh", start, end).sum() <= 100 * 480 / HOUR
    rig.gateway.down = True
    rig.run(20)
    assert "the battery's power is not known" in rig.warnings


@pytest.mark.parametrize(("interval_s", "value"), [(300, 600), (900, 1800), (90, 180)])
def test_a_slow_meter_is_told_its_setting(tmp_path, interval_s, value):
    rig = rig_with(tmp_path)
    rig.meter().read = lambda now: MeterReading(now // interval_s * interval_s, 40, 0)
    rig.run(3 * interval_s - 10)
    assert f"communities.village.meter.stale_after_seconds = {value}" in rig.warnings
    rig.restart(communities={"village": {"meter": NEVER_OPENED | {"stale_after_seconds": value}}})
    before = len(rig.events("warning"))
    rig.run(2 * interval_s)
    assert [event for event in rig.events("warning")[:-before] if "meter" in event.text] == []


def test_a_quick_meter_that_stops_is_not_told_to_wait_longer(tmp_path):
    rig = rig_with(tmp_path)
    rig.run(30)
    rig.meter().down = True
    rig.run(100)
    assert "stale" in rig.warnings
    assert "stale_after_seconds" not in rig.warnings


def history(folder, kw):
    write_series(
        folder / "demand.csv", "demand_kw", MIDNIGHT - 9 * DAY, HOUR, [kw * (0.5 + i % 24 / 46) for i in range(216)]
    )
    return {"history": {"demand": "demand.csv"}}


@pytest.mark.parametrize(
    ("village", "peak_kw", "reading_kw", "is_believed"),
    [
        ({}, None, 45_000, False),
        ({}, None, 8_000, False),
        ({}, None, 900, True),
        ({}, 6, 2_500, False),
        ({}, 30_000, 70_000, True),
        ({"wind": {"rated_kw": 9_000}}, None, 9_000, True),
        ({"wind": {"rated_kw": 3_000}}, None, 45_000, False),
        ({"max_reading_kw": 50_000}, 6, 45_000, True),
        ({"max_reading_kw": 100}, 30_000, 101, False),
    ],
)
def test_a_reading_is_judged_by_the_communitys_size(tmp_path, village, peak_kw, reading_kw, is_believed):
    rig = rig_with(tmp_path, **village, **history(tmp_path, peak_kw) if peak_kw else {})
    rig.meter().load = lambda now: (reading_kw, 0.0)
    rig.run(60)
    assert ("is that in W?" not in rig.warnings) is is_believed
    assert (rig.booked("village", "demand_kwh", MIDNIGHT, MIDNIGHT + DAY).sum() > 1) == is_believed


def test_a_meter_in_watts_is_not_believed_at_a_low_load_either_but_is_once_mended(tmp_path):
    rig = rig_with(tmp_path)
    for reading_kw, is_believed in ((45_000, False), (2_000, False), (45, True)):
        rig.meter().load = lambda now, kw=reading_kw: (kw, 0.0)
        rig.run(20)
        assert ("is that in W?" not in rig.warnings) is is_believed


@pytest.mark.parametrize(("usual_kw", "reading_kw", "is_believed"), [(8_000, 9_000, True), (3, 3_000, False)])
def test_stored_readings_count_as_history_and_a_few_wrong_ones_do_not(tmp_path, usual_kw, reading_kw, is_believed):
    rig = rig_with(tmp_path, tick_s=300, max_reading_kw=50_000, meter=NEVER_OPENED | {"stale_after_seconds": 600})
    rig.meter().load = lambda now: (45_000 if now < EVENING_PEAK + 2 * HOUR and usual_kw < 10 else usual_kw, 0.0)
    rig.run(DAY + HOUR)
    del rig.changes["communities"]["village"]["max_reading_kw"]
    rig.meter().load = lambda now: (reading_kw, 0.0)
    rig.restart()
    assert ("is that in W?" not in rig.warnings) is is_believed


def checked_meter(folder, meter, **village):
    write_site(folder, prices={"kind": "synthetic"}, communities={"village": {"meter": meter, **village}})
    return next(each for each in json.loads(run("check", "--json").out)["checks"] if each["part"] == "village, meter")


@pytest.mark.parametrize(
    ("age_s", "demand_kw", "generation_kw", "village", "ok", "words"),
    [
        (0, 45_000, 0, {}, False, "is that in W?"),
        (200, 45, 0, {}, False, "meter.stale_after_seconds = 600"),
        (58.5, 45, 0, {}, False, "meter.stale_after_seconds = 600"),
        (0, 45, -3, {}, True, "demand 48.0 kW, generation 0.0 kW"),
        (0, 45, -60, {"wind": {"rated_kw": 3000}}, True, "demand 105.0 kW"),
        (0, 45, -60, {"wind": {"rated_kw": 330}}, False, "wrong sign"),
    ],
)
def test_check_judges_a_meter_as_the_service_would(tmp_path, age_s, demand_kw, generation_kw, village, ok, words):
    with serving(ScriptedServer()) as server:
        server.answer({"time": spell(time.time() - age_s), "demand_kw": demand_kw, "generation_kw": generation_kw})
        found = checked_meter(tmp_path, {"kind": "http", "url": server.url}, **village)
    assert found["ok"] == ok, found
    assert words in found["text"], found


@contextmanager
def publishing(broker, interval_s):
    stopped = threading.Event()

    def publish():
        while not stopped.wait(interval_s):
            broker.publish("p1", {"w": 1500})

    thread = threading.Thread(target=publish)
    thread.start()
    yield
    stopped.set()
    thread.join()


def test_check_waits_for_an_mqtt_meter_as_long_as_a_reading_may_be_old(tmp_path):
    with Mosquitto(tmp_path) as broker:
        meter = {"kind": "mqtt", "host": "127.0.0.1", "port": broker.port, "topic": "p1", "timeout_seconds": 0.3}
        meter["mapping"] = {"net": "w", "unit": "W"}
        assert "stale_after_seconds" in checked_meter(tmp_path, meter | {"stale_after_seconds": 0.5})["text"]
        with publishing(broker, 1.5):
            assert "demand 1.5 kW" in checked_meter(tmp_path, meter)["text"]
