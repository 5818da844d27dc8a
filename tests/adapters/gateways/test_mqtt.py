import json
import signal
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

from adapters.errors import DeviceError
from adapters.gateways.gateway import Setpoint
from adapters.gateways.mqtt import MqttGatewaySettings
from tests.support.device_servers import gateway_context, outcome, wait_for_fault, wait_for_read
from tests.support.mosquitto import Mosquitto
from tests.support.processes import wait_for

pytestmark = pytest.mark.slow

STATUS = {"time": "1970-01-01T00:00:09Z", "soc_kwh": 1, "power_kw": 2, "available": True}


@pytest.fixture
def broker(tmp_path):
    with Mosquitto(tmp_path) as broker:
        broker.publish("site/status", STATUS, retain=True)
        yield broker


def opened(broker, **options):
    settings = MqttGatewaySettings(url=f"mqtt://127.0.0.1:{broker.port}", prefix="site/")
    return closing(settings.open(gateway_context(**options)))


def powers_kw(client):
    return [json.loads(message.payload)["power_kw"] for message in client.received if message.payload]


def retained_setpoints(broker):
    with broker.client("site/setpoint") as late:
        broker.publish("site/setpoint", b"end")
        wait_for(lambda: late.received and late.received[-1].payload == b"end")
        return [message.payload for message in late.received[:-1]]


def test_a_retained_status_keeps_its_own_time(broker):
    with opened(broker) as gateway:
        assert gateway.read(time.time()).time == 9


def test_a_malformed_status_replaces_the_good_one_until_the_next(broker):
    with opened(broker) as gateway:
        wait_for_read(gateway)
        broker.publish("site/status", b"offline")
        assert wait_for_fault(gateway) == "topic site/status sent something that is not JSON: check the address"
        broker.publish("site/status", STATUS | {"soc_kwh": 5})
        assert wait_for_read(gateway).soc_kwh == 5


def test_a_setpoint_is_not_retained_and_soon_expires_at_the_broker(broker):
    with broker.client("site/setpoint") as device, opened(broker) as gateway:
        gateway.write(Setpoint(-75, 70), 10)
        (message,) = wait_for(lambda: device.received)
    assert json.loads(message.payload) == {"power_kw": -75, "valid_until": "1970-01-01T00:01:10Z"}
    assert message.properties.MessageExpiryInterval <= 5
    assert retained_setpoints(broker) == []


def test_a_setpoint_that_another_client_retained_is_cleared_by_the_first_write(broker):
    broker.publish("site/setpoint", b"old", retain=True)
    with opened(broker) as gateway:
        gateway.read(10)
        assert retained_setpoints(broker) == [b"old"]
        with broker.client("site/setpoint"):
            gateway.write(Setpoint(10, 70), 10)
    assert retained_setpoints(broker) == []


def test_read_only_publishes_nothing_and_leaves_no_will(broker):
    broker.publish("site/setpoint", b"old", retain=True)
    with opened(broker, read_only=True) as gateway:
        gateway.read(10)
    assert retained_setpoints(broker) == [b"old"]
    log = broker.log_path.read_text()
    assert "Received SUBSCRIBE from stackwatt" in log
    assert "Received PUBLISH from stackwatt" not in log
    assert "Will message specified" not in log


def test_a_setpoint_that_nobody_hears_is_a_fault(broker):
    with opened(broker) as gateway, pytest.raises(DeviceError, match="no subscriber to site/setpoint"):
        gateway.write(Setpoint(10, 70), 10)


def test_a_setpoint_that_the_access_rules_forbid_is_a_fault(tmp_path):
    with (
        Mosquitto(tmp_path, rules=["topic read site/status"]) as broker,
        opened(broker) as gateway,
        pytest.raises(DeviceError, match=r"refuses messages on site/setpoint .* access rules"),
    ):
        gateway.write(Setpoint(10, 70), 10)


def test_an_unconfirmed_setpoint_is_not_sent_again_after_a_reconnect(broker):
    with opened(broker, timeout_s=1) as gateway:
        wait_for_read(gateway)
        broker.process.send_signal(signal.SIGSTOP)
        try:
            with pytest.raises(DeviceError, match="does not answer in time"):
                gateway.write(Setpoint(111, 70), 10)
        finally:
            broker.process.kill()
        broker.stop()
        broker.start()
        with broker.client("site/setpoint") as device:
            assert isinstance(outcome(gateway), str), "a status from before the break is not given"
            broker.publish("site/status", STATUS, retain=True)
            wait_for_read(gateway)
            gateway.write(Setpoint(222, 80), 20)
            assert wait_for(lambda: powers_kw(device)) == [222]
        assert broker.log_path.read_text().count("Received PUBLISH from stackwatt") == 1


def test_writes_from_several_threads_all_arrive(broker):
    with broker.client("site/setpoint") as device, opened(broker) as gateway, ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda power_kw: gateway.write(Setpoint(power_kw, 70), 10), range(200)))
        wait_for(lambda: sorted(powers_kw(device)) == list(range(200)))
