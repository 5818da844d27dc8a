"""What the dispatcher may count on from every gateway, each against its own kind of device."""

import time
from contextlib import ExitStack, closing, contextmanager
from types import SimpleNamespace
from typing import get_args

import pytest
from pydantic import TypeAdapter

from adapters.errors import DeviceError, WriteInDoubtError
from adapters.gateways import GatewaySettings
from adapters.gateways.gateway import Setpoint
from tests.support.bench_battery import BenchBattery
from tests.support.device_servers import gateway_context, outcome, serving, wait_for_fault, wait_for_read
from tests.support.http_gateway import gateway_server
from tests.support.modbus_plant import CONTROL, REGISTERS, ModbusPlant
from tests.support.mosquitto import Mosquitto, mqtt_battery
from tests.support.processes import free_port, wait_for
from tests.support.sunspec_device import SunSpecDevice

pytestmark = pytest.mark.slow

FINE_SOC = {"soc": {"address": 106, "type": "float32", "unit": "kWh"}}


@contextmanager
def simulated_site(_folder):
    yield SimpleNamespace(keys={})


@contextmanager
def http_site(_folder):
    battery, port = BenchBattery(), free_port()
    with ExitStack() as stack:

        def start():
            stack.enter_context(serving(gateway_server(battery, port)))

        start()
        yield SimpleNamespace(
            keys={"url": f"http://127.0.0.1:{port}"}, start=start, stop=stack.close, sent=battery.log, battery=battery
        )


@contextmanager
def mqtt_site(folder):
    battery = BenchBattery()
    with Mosquitto(folder) as broker, mqtt_battery(broker, battery):
        keys = {"host": "127.0.0.1", "port": broker.port, "prefix": "site"}
        yield SimpleNamespace(keys=keys, start=broker.start, stop=broker.stop, sent=battery.log, battery=battery)


@contextmanager
def sunspec_site(_folder):
    with SunSpecDevice(BenchBattery()) as device:
        keys = {"host": "127.0.0.1", "port": device.port}
        yield SimpleNamespace(keys=keys, start=device.start, stop=device.stop, sent=device.writes)


@contextmanager
def modbus_site(_folder):
    with ModbusPlant(BenchBattery(), needs_mode=True) as plant:
        keys = {
            "host": "127.0.0.1",
            "port": plant.port,
            "watchdog_seconds": 60,
            "registers": REGISTERS | CONTROL | FINE_SOC,
        }
        yield SimpleNamespace(keys=keys, start=plant.start, stop=plant.stop, sent=plant.writes, battery=plant.battery)


SITES = {
    "simulated": simulated_site,
    "http": http_site,
    "mqtt": mqtt_site,
    "modbus": modbus_site,
    "sunspec": sunspec_site,
}
remote = pytest.mark.parametrize("site", ["http", "mqtt", "modbus", "sunspec"], indirect=True)


@pytest.fixture
def site(request, tmp_path):
    """A battery of 1000 kWh and 500 kW that holds 400 kWh."""
    with SITES[request.param](tmp_path) as site, ExitStack() as stack:
        settings = TypeAdapter(GatewaySettings).validate_python({"kind": request.param, **site.keys})
        site.open = lambda **options: stack.enter_context(closing(settings.open(gateway_context(**options))))
        yield site


def send(gateway, power_kw, valid_s=60):
    now = time.time()
    gateway.write(Setpoint(power_kw, now + valid_s), now)


def wait_for_power(gateway, power_kw):
    return wait_for_read(gateway, lambda status: status.power_kw == pytest.approx(power_kw))


def test_every_kind_is_under_contract():
    assert {settings.model_fields["kind"].default for settings in get_args(GatewaySettings)} == set(SITES)


@pytest.mark.parametrize("site", SITES, indirect=True)
class TestEveryGateway:
    def test_the_first_read_gives_an_idle_battery(self, site):
        before = time.time()
        status = site.open().read(time.time())
        assert status.soc_kwh == 400
        assert status.power_kw == 0
        assert status.available
        assert before - 5 < status.time <= time.time()

    @pytest.mark.parametrize("sign", [1, -1])
    def test_positive_power_charges(self, site, sign):
        gateway = site.open()
        send(gateway, sign * 450)
        wait_for_power(gateway, sign * 450)
        assert sign * (wait_for_read(gateway, lambda status: status.soc_kwh != 400).soc_kwh - 400) > 0

    def test_the_battery_keeps_to_its_rating(self, site):
        gateway = site.open()
        for asked_kw, delivered_kw in ((800, 500), (-800, -500), (0, 0)):
            send(gateway, asked_kw)
            wait_for_power(gateway, delivered_kw)

    def test_expiry_idles_the_battery(self, site):
        gateway = site.open()
        gateway.read(time.time())
        send(gateway, 300, valid_s=3.5)
        wait_for_power(gateway, 300)
        assert wait_for_power(gateway, 0).soc_kwh <= 400.31  # 300 kW × 3.5 s × 0.9 is 0.26 kWh

    def test_an_expired_setpoint_ends_the_one_before(self, site):
        gateway = site.open()
        send(gateway, 300)
        wait_for_power(gateway, 300)
        send(gateway, -200, valid_s=-1)
        wait_for_power(gateway, 0)


@remote
def test_down_and_back_with_nothing_sent_late(site):
    gateway = site.open()
    wait_for_read(gateway)
    site.stop()
    wait_for_fault(gateway, "127.0.0.1")
    with pytest.raises(DeviceError) as failure:
        send(gateway, 123)
    assert not isinstance(failure.value, WriteInDoubtError)
    site.start()
    assert wait_for_read(gateway).power_kw == 0
    assert site.sent == []
    send(gateway, -200)
    wait_for_power(gateway, -200)


@remote
def test_it_opens_while_the_device_is_down(site):
    site.stop()
    gateway = site.open()
    assert "check" in outcome(gateway)
    assert len({outcome(gateway) for _ in range(5)}) == 1
    site.start()
    assert wait_for_read(gateway).soc_kwh == 400


@remote
def test_read_only_writes_nothing_and_leaves_the_service_connected(site):
    service = site.open()
    send(service, 100)
    wait_for(lambda: site.sent)
    sent = list(site.sent)
    check = site.open(read_only=True)
    wait_for_power(check, 100)
    with pytest.raises(DeviceError, match="read-only"):
        send(check, 200)
    check.close()
    assert service.read(time.time()).power_kw == 100
    assert site.sent == sent


@remote
def test_a_setpoint_that_is_no_number_is_not_sent(site):
    gateway = site.open()
    for power_kw, valid_s in ((float("nan"), 60), (float("inf"), 60), (100, float("inf")), (100, float("nan"))):
        with pytest.raises(DeviceError, match="not sent"):
            send(gateway, power_kw, valid_s)
    assert site.sent == []


@remote
def test_a_closed_gateway_sends_nothing(site):
    gateway = site.open()
    wait_for_read(gateway)
    gateway.close()
    with pytest.raises(DeviceError, match="closed"):
        send(gateway, 100)
    assert site.sent == []
