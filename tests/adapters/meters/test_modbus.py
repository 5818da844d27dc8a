from contextlib import closing, suppress

import pytest
from pydantic import ValidationError

from adapters.errors import NotYetError
from adapters.meters.meter import MeterContext, MeterReading
from adapters.meters.modbus import ModbusMeterSettings
from tests.support.device_servers import outcome, wait_for_fault, wait_for_read
from tests.support.modbus_plant import ModbusPlant

WATTS = {"address": 20, "type": "int32", "unit": "W"}
KILOWATTS = {"address": 30, "type": "float32", "unit": "kW"}


@pytest.fixture
def device():
    with ModbusPlant() as device:
        device.put(20, ">i", -2450)
        device.put(30, ">f", 12.5)
        yield device
    assert device.writes == []


def opened(device, **registers):
    settings = ModbusMeterSettings(host="127.0.0.1", port=device.port, registers=registers)
    return closing(settings.open(MeterContext("village", 5)))


@pytest.mark.parametrize(
    ("registers", "demand_kw", "generation_kw"),
    [
        ({"net": WATTS}, 0, 2.45),
        ({"net": WATTS | {"positive": "export", "scale": 10}}, 24.5, 0),
        ({"net": WATTS, "generation": KILOWATTS}, 10.05, 12.5),
        ({"demand": KILOWATTS, "generation": WATTS | {"sign": -1}}, 12.5, 2.45),
        ({"imported": KILOWATTS, "exported": WATTS | {"sign": -1}}, 10.05, 0),
    ],
)
def test_registers_units_and_signs(device, registers, demand_kw, generation_kw):
    with opened(device, **registers) as meter:
        assert meter.read(100) == MeterReading(100, pytest.approx(demand_kw), pytest.approx(generation_kw))


def test_an_input_register_with_the_low_word_first_and_a_scale_factor(device):
    device.inputs = {0: 0xE240, 1: 0x0001, 2: 0xFFFF}  # 123,456 times ten to the -1
    with opened(
        device, net=WATTS | {"address": 0, "table": "input", "word_order": "little", "exponent_address": 2}
    ) as meter:
        assert meter.read(100).demand_kw == pytest.approx(12.3456)


def test_a_counter_beside_a_power(device):
    with opened(device, demand={"address": 40, "type": "uint32", "unit": "Wh"}, generation=KILOWATTS) as meter:
        for time in range(0, 60, 10):
            device.put(40, ">I", 1_779_300 + 10 * time)  # 10 Wh a second is 36 kW
            with suppress(NotYetError):
                reading = meter.read(time)
    assert reading == MeterReading(50, pytest.approx(36), 12.5)


@pytest.mark.parametrize(
    ("registers", "words"),
    [
        ({"demand": WATTS}, "registers.demand has the wrong sign"),
        ({"net": WATTS | {"address": 4000}}, "holding register 4000"),
        ({"net": KILOWATTS | {"address": 50}}, "no value for registers.net"),
    ],
)
def test_a_fault_names_the_register(device, registers, words):
    device.put(50, ">f", float("nan"))
    with opened(device, **registers) as meter:
        assert words in outcome(meter)


def test_it_resumes_after_the_device_restarts(device):
    with opened(device, demand=KILOWATTS) as meter:
        wait_for_read(meter)
        device.stop()
        wait_for_fault(meter, "does not answer")
        device.start()
        assert wait_for_read(meter).demand_kw == 12.5


@pytest.mark.parametrize(
    ("registers", "words"),
    [
        ({"generation": WATTS}, "either net or demand"),
        ({"demand": WATTS, "generation": WATTS}, "demand and generation overlap at holding register 20"),
        ({"net": WATTS | {"unit": "percent"}}, "unit"),
    ],
)
def test_an_unclear_map_is_refused(registers, words):
    with pytest.raises(ValidationError, match=words):
        ModbusMeterSettings(host="127.0.0.1", registers=registers)
