"""Each flaw of the test battery, and its FCR response, as they reach the service through each real gateway."""

import time
from contextlib import closing

import pytest
from pydantic import TypeAdapter

from adapters.gateways import GatewaySettings
from adapters.gateways.gateway import Setpoint
from tests.adapters.gateways.test_contract import SITES, wait_for_power
from tests.support.bench_battery import EXTRAS
from tests.support.device_servers import gateway_context, wait_for_read
from tests.support.modbus_plant import CAPACITY, FCR
from tests.support.processes import wait_for

pytestmark = pytest.mark.slow


@pytest.fixture(params=["http", "mqtt", "modbus"])
def site(request, tmp_path):
    """A battery of 1000 kWh and 500 kW that holds 400 kWh and reports all that it can, with its gateway."""
    with SITES[request.param](tmp_path) as site:
        site.battery.adjust(reports=EXTRAS)
        if request.param == "modbus":
            site.keys["registers"] |= CAPACITY | FCR
        settings = TypeAdapter(GatewaySettings).validate_python({"kind": request.param, **site.keys})
        with closing(settings.open(gateway_context(sells_fcr=True))) as site.gateway:
            yield site


def send(site, power_kw, valid_s=60, **fields):
    now = time.time()
    site.gateway.write(Setpoint(power_kw, now + valid_s, **fields), now)


def test_control_is_taken_back_from_the_batterys_own_program(site):
    send(site, 100)
    wait_for_power(site.gateway, 100)
    site.battery.adjust(remote=False, own_program_kw=-300)
    wait_for_power(site.gateway, -300)
    send(site, 0, take_control=True)
    wait_for_power(site.gateway, 0)


def test_a_battery_that_calibrates_follows_again_afterwards(site):
    site.battery.adjust(ignores_seconds=60, calibration_kw=-50)
    send(site, 100)
    wait_for_power(site.gateway, -50)
    site.battery.adjust(ignores_seconds=0.05)
    wait_for_power(site.gateway, 100)


def test_frozen_values_stay_while_the_battery_moves(site):
    site.battery.adjust(frozen=True)
    send(site, 450)
    wait_for(lambda: site.battery.measure()[1] > 400.01, "the battery to charge")
    status = wait_for_read(site.gateway)
    assert status.soc_kwh == 400
    assert status.power_kw == 0


def test_a_soc_that_sticks_and_one_that_alternates(site):
    site.battery.adjust(soc_fault="stuck")
    send(site, 450)
    assert wait_for_power(site.gateway, 450).soc_kwh == 400
    site.battery.adjust(soc_fault="alternating")
    wait_for_read(site.gateway, lambda status: status.soc_kwh == 0)
    wait_for_read(site.gateway, lambda status: status.soc_kwh > 400)


def test_a_container_takes_its_capacity_and_energy_with_it_and_brings_them_back(site):
    site.battery.adjust(online_share=0.5)
    assert wait_for_read(site.gateway, lambda status: status.capacity_kwh == 500).soc_kwh == 200
    site.battery.adjust(online_share=1)
    assert wait_for_read(site.gateway, lambda status: status.capacity_kwh == 1000).soc_kwh == 400


def test_the_fcr_response_comes_on_top_of_the_setpoint_and_expires_with_it(site):
    site.battery.adjust(frequency_hz=49.9)
    send(site, 40, fcr_kw=300)
    status = wait_for_power(site.gateway, 40 - 150)  # half of the 0.2 Hz that asks for all 300 kW
    assert status.frequency_hz == pytest.approx(49.9)
    assert status.fcr_response_kw == pytest.approx(-150)
    send(site, 0, valid_s=0.2, fcr_kw=300)
    wait_for_power(site.gateway, 0)
