import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

from adapters.errors import NotYetError
from adapters.meters.meter import MeterContext, MeterReading
from adapters.meters.mqtt import MqttMeterSettings
from tests.support.device_servers import wait_for_fault, wait_for_read
from tests.support.mosquitto import Mosquitto
from tests.support.processes import wait_for

pytestmark = pytest.mark.slow

NET_WATTS = {"net": "power.w", "unit": "W"}


@pytest.fixture
def broker(tmp_path, monkeypatch):
    monkeypatch.setenv("STACKWATT_METER_PASSWORD_VILLAGE", "sesame")
    with Mosquitto(tmp_path, users={"ems": "sesame"}) as broker:
        yield broker


def opened(broker, timeout_s=10, **keys):
    settings = MqttMeterSettings(host="127.0.0.1", port=broker.port, username="ems", topic="p1", **keys)
    return closing(settings.open(MeterContext("village", timeout_s)))


def test_a_retained_reading_keeps_its_own_time(broker):
    broker.publish("p1", {"time": "1970-01-01T00:01:30Z", "demand_kw": 12.5, "generation_kw": 40}, retain=True)
    with opened(broker) as meter:
        assert meter.read(5000) == MeterReading(90, 12.5, 40)


def test_a_retained_reading_without_a_time_is_never_taken(broker):
    broker.publish("p1", {"power": {"w": 9000}}, retain=True)
    with opened(broker, timeout_s=0.5, mapping=NET_WATTS) as meter:
        wait_for_fault(meter, "no live message")
        broker.publish("p1", {"power": {"w": 1500}}, retain=True)
        assert wait_for_read(meter).demand_kw == 1.5


def test_the_first_read_waits_for_a_message(broker):
    with opened(broker, mapping=NET_WATTS) as meter, ThreadPoolExecutor(1) as pool:
        reading = pool.submit(meter.read, 5000)
        wait_for(lambda: "SUBACK to stackwatt" in broker.log_path.read_text())
        broker.publish("p1", {"power": {"w": -500}})
        assert reading.result() == MeterReading(5000, 0, 0.5)


def test_a_reading_without_a_time_ages_from_its_arrival(broker):
    with opened(broker, mapping=NET_WATTS) as meter:
        wait_for(lambda: "SUBACK to stackwatt" in broker.log_path.read_text())
        before = time.time()
        broker.publish("p1", {"power": {"w": 1500}})
        reading = wait_for_read(meter)
        assert before - 1 <= reading.time <= time.time()
        assert meter.read(time.time() + 600) == reading


def test_a_counters_message_counts_once_however_often_it_is_read(broker):
    with opened(broker, mapping={"demand": "e", "unit": "kWh"}, stale_after_seconds=600) as meter:
        wait_for(lambda: "SUBACK to stackwatt" in broker.log_path.read_text())
        broker.publish("p1", {"e": 100})
        wait_for_fault(meter, "energy counter has not risen")
        for later_s in (300, 600, 900):
            with pytest.raises(NotYetError):  # a silent meter is not a counter that stands still at 0 kW
                meter.read(time.time() + later_s)


def test_it_resumes_after_the_broker_restarts(broker):
    content = {"time": "1970-01-01T00:01:30Z", "demand_kw": 1, "generation_kw": 0}
    broker.publish("p1", content, retain=True)
    with opened(broker) as meter:
        wait_for_read(meter)
        broker.stop()
        wait_for_fault(meter)
        broker.start()
        broker.publish("p1", content | {"demand_kw": 2}, retain=True)
        assert wait_for_read(meter).demand_kw == 2
