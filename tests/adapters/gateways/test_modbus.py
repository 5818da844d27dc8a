import time
from contextlib import ExitStack, closing

import pytest
from pymodbus.constants import ExcCodes

from adapters.errors import DeviceError, InputError, WriteInDoubtError
from adapters.gateways.gateway import BatteryStatus, Setpoint
from adapters.gateways.modbus import MAP_FILES, ModbusGatewaySettings
from service.live.wiring import open_gateway
from service.settings.load import load_settings
from tests.support.bench_battery import BenchBattery
from tests.support.device_servers import gateway_context, outcome, wait_for_read
from tests.support.modbus_plant import (
    CONTROL,
    FCR,
    FCR_POWER,
    HEARTBEAT,
    MODE,
    REGISTERS,
    SETPOINT,
    WATCHDOG,
    WRITE_MANY,
    WRITE_ONE,
    ModbusPlant,
)
from tests.support.modbus_server import SILENCE
from tests.support.processes import wait_for

pytestmark = pytest.mark.slow

NOW = 1_767_225_600
SITE = """
[battery]
capacity_kwh = 1000
power_kw = 500

[gateway]
kind = "modbus"
host = "127.0.0.1"
watchdog_seconds = 60

[gateway.registers]
soc = { address = 100, type = "uint16", scale = 0.1, unit = "percent" }
power = { address = 10, table = "input", type = "int32", word_order = "little", unit = "W", positive = "discharging" }
setpoint = { address = 200, type = "int16", scale = 0.1, unit = "kW", positive = "charging" }
heartbeat = { address = 202, type = "uint16" }
"""


@pytest.fixture
def stack():
    with ExitStack() as stack:
        yield stack


@pytest.fixture
def plant(stack):
    return stack.enter_context(ModbusPlant())


@pytest.fixture
def connect(stack):
    def open_gateway(plant, registers=None, timeout_s=5, battery=None, sells_fcr=False, **keys):
        keys = keys if "map" in keys else {"watchdog_seconds": 60, "registers": REGISTERS | (registers or {})} | keys
        settings = ModbusGatewaySettings(host="127.0.0.1", port=plant.port, **keys)
        return stack.enter_context(
            closing(settings.open(gateway_context(timeout_s, sells_fcr=sells_fcr, **battery or {})))
        )

    return open_gateway


def send(gateway, power_kw, valid_s=60):
    gateway.write(Setpoint(power_kw, NOW + valid_s), NOW)


def test_a_status_with_limits(plant, connect):
    plant.inputs = {10: 0xE240, 11: 0x0001}  # 123,456 W
    plant.holding |= {100: 1015, 102: 0x4348, 104: 0xC396}  # 200.0 and -300.0
    limits = {
        name: {"address": address, "type": "float32", "unit": "kW"}
        for name, address in (("max_charge", 102), ("max_discharge", 104))
    }
    status = connect(plant, limits, battery={"reserve_kwh": 200}).read(NOW)
    assert status == BatteryStatus(
        NOW, soc_kwh=pytest.approx(1218), power_kw=pytest.approx(-123.456), max_charge_kw=200, max_discharge_kw=300
    )


@pytest.mark.parametrize(
    ("register", "words", "power_kw"),
    [
        ({"type": "int16", "unit": "kW", "scale": 0.1}, [0xFFFD], -0.3),
        ({"type": "int16", "unit": "percent", "scale": 0.01}, [2500], 125),
        ({"type": "int32", "unit": "W"}, [0xFFFE, 0x1DC0], -123.456),
        ({"type": "int32", "unit": "W", "word_order": "little", "positive": "discharging"}, [0xE240, 1], -123.456),
        ({"type": "int64", "unit": "W"}, [0, 0, 1, 0], 65.536),
        ({"type": "float32", "unit": "MW"}, [0x3E80, 0], 250),
        ({"type": "float32", "unit": "kW", "word_order": "little"}, [0, 0xC148], -12.5),
        ({"type": "float64", "unit": "kW"}, [0x4059, 0, 0, 0], 100),
    ],
    ids=str,
)
def test_each_type_is_read_and_written(plant, connect, register, words, power_kw):
    register = {"positive": "charging"} | register
    gateway = connect(plant, {"power": register | {"address": 20}, "setpoint": register | {"address": 30}})
    plant.holding.update(enumerate(words, 20))
    assert gateway.read(NOW).power_kw == pytest.approx(power_kw)
    send(gateway, power_kw)
    assert plant.writes[0] == (30, *words)


def test_a_setpoint_is_rounded_toward_zero_and_never_wraps_around(plant, connect):
    gateway = connect(plant)
    send(gateway, -12.39)
    with pytest.raises(DeviceError, match="does not fit"):
        send(gateway, 3276.8)
    assert plant.setpoint_kw == -12.3


@pytest.mark.parametrize(("kind", "words"), [("uint16", [0xFFFF]), ("int16", [0x8000]), ("float32", [0x7FC0, 0])])
def test_a_soc_that_is_no_value_is_a_fault(plant, connect, kind, words):
    plant.holding.update(enumerate(words, 50))
    assert "no value for registers.soc" in outcome(
        connect(plant, {"soc": {"address": 50, "type": kind, "unit": "kWh"}})
    )


def test_an_address_that_the_device_lacks_is_named(plant, connect):
    fault = outcome(connect(plant, {"soc": {"address": 40100, "type": "uint16", "unit": "kWh"}}))
    assert "holding register 40100" in fault
    assert "check the address" in fault


@pytest.mark.parametrize(("keys", "value", "available"), [({}, 4, True), ({}, 9, False), ({"mask": 7}, 0x8003, True)])
def test_the_status_register(plant, connect, keys, value, available):
    plant.holding[101] = value
    assert connect(plant, {"status": CONTROL["status"] | keys}).read(NOW).available is available


def test_control_is_taken_once_and_handed_back_at_zero(plant, connect):
    gateway = connect(plant, CONTROL)
    send(gateway, 10)
    send(gateway, 20)
    gateway.close()
    assert plant.writes == [
        *[(SETPOINT, 100), (WATCHDOG, 60), (MODE, 2), (SETPOINT, 100), (HEARTBEAT, 1)],
        *[(SETPOINT, 200), (HEARTBEAT, 2)],
        *[(SETPOINT, 0), (MODE, 0)],
    ]


def test_control_is_taken_again_after_a_restart_but_not_from_an_unavailable_device(plant, connect):
    gateway = connect(plant, CONTROL)
    send(gateway, 10)
    plant.stop()
    plant.holding |= {MODE: 0, 101: 9}
    plant.start()
    wait_for_read(gateway)
    send(gateway, 0)
    assert plant.holding[MODE] == 0
    plant.holding[101] = 3
    gateway.read(NOW)
    send(gateway, 10)
    assert plant.holding[MODE] == 2


def test_a_shutdown_under_a_stop_keeps_control_and_a_later_process_hands_it_back(stack, connect):
    plant = stack.enter_context(ModbusPlant(BenchBattery(own_program_kw=-300), needs_mode=True))
    first, second = connect(plant, CONTROL), connect(plant, CONTROL)
    send(first, 10)
    first.close(hand_back=False)
    assert plant.battery.shown()["power_kw"] == 0
    send(second, 0)
    second.close()
    assert plant.battery.shown()["power_kw"] == -300


def test_fcr_goes_down_before_the_setpoint_goes_up_and_the_other_way_round(plant, connect):
    gateway = connect(plant, FCR, sells_fcr=True)
    gateway.write(Setpoint(100, NOW + 60, fcr_kw=400), NOW)
    plant.writes.clear()
    gateway.write(Setpoint(400, NOW + 60, fcr_kw=100), NOW)
    assert plant.writes[:2] == [(FCR_POWER, 1000), (SETPOINT, 4000)]
    plant.writes.clear()
    gateway.write(Setpoint(100, NOW + 60, fcr_kw=400), NOW)
    assert plant.writes[:2] == [(SETPOINT, 1000), (FCR_POWER, 4000)]


def test_the_heartbeat_starts_again_after_its_maximum(plant, connect):
    gateway = connect(plant, {"heartbeat": REGISTERS["heartbeat"] | {"maximum": 2}})
    for _ in range(4):
        send(gateway, 0)
    assert [value for address, value in plant.writes if address == HEARTBEAT] == [1, 2, 0, 1]


@pytest.mark.parametrize("code", [ExcCodes.ILLEGAL_FUNCTION, ExcCodes.ILLEGAL_ADDRESS, ExcCodes.ILLEGAL_VALUE])
def test_a_device_that_refuses_function_16_gets_function_6_from_then_on(plant, connect, code):
    plant.function_faults[WRITE_MANY] = code
    gateway = connect(plant)
    send(gateway, -40)
    assert plant.setpoint_kw == -40
    send(gateway, -50)
    assert plant.write_functions == [WRITE_MANY, *[WRITE_ONE] * 4]  # then two setpoints, each with its heartbeat


def test_a_device_that_ignores_function_16_gets_function_6_at_the_next_write(plant, connect):
    plant.function_faults[WRITE_MANY] = SILENCE
    gateway = connect(plant, timeout_s=0.5)
    with pytest.raises(WriteInDoubtError):
        send(gateway, -40)
    send(gateway, -50)
    assert plant.setpoint_kw == -50


@pytest.mark.parametrize("function", [WRITE_ONE, WRITE_MANY])
def test_a_chosen_write_function_is_the_only_one_used(plant, connect, function):
    gateway = connect(plant, write_function=function)
    send(gateway, -40)
    plant.function_faults[function] = ExcCodes.ILLEGAL_FUNCTION
    with pytest.raises(DeviceError, match="write_function"):
        send(gateway, -50)
    assert set(plant.write_functions) == {function}


def test_a_refused_value_is_not_sent_again_with_the_other_function(plant, connect):
    gateway = connect(plant)
    send(gateway, -40)
    plant.refusals[SETPOINT] = ExcCodes.ILLEGAL_VALUE
    with pytest.raises(DeviceError, match="exception 3"):
        send(gateway, -50)
    assert set(plant.write_functions) == {WRITE_MANY}


@pytest.mark.parametrize("power_w", [12_000, -12_000, 40])
def test_a_wrong_word_order_is_named(plant, connect, power_w):
    plant.put(20, ">i", power_w)
    power = {"address": 20, "type": "int32", "word_order": "little", "unit": "W", "positive": "charging"}
    assert 'registers.power, which would be possible with its words swapped: set word_order = "big"' in outcome(
        connect(plant, {"power": power})
    )


@pytest.mark.parametrize(("kind", "layout"), [("int32", ">i"), ("float32", ">f")])
def test_watts_read_as_kw_are_not_blamed_on_the_word_order(plant, connect, kind, layout):
    plant.put(20, layout, 12_000)
    power = {"address": 20, "type": kind, "unit": "kW", "positive": "charging"}
    assert connect(plant, {"power": power}).read(NOW).power_kw == 12_000


@pytest.mark.parametrize(
    ("address", "code", "in_doubt"),
    [
        (SETPOINT, ExcCodes.ILLEGAL_VALUE, False),
        (SETPOINT, ExcCodes.GATEWAY_NO_RESPONSE, True),
        (HEARTBEAT, ExcCodes.ILLEGAL_ADDRESS, True),
    ],
)
def test_a_refused_write_feeds_no_watchdog_and_says_whether_it_may_have_landed(plant, connect, address, code, in_doubt):
    plant.refusals[address] = code
    with pytest.raises(DeviceError) as failure:
        send(connect(plant), 120)
    assert (failure.type is WriteInDoubtError) is in_doubt
    assert HEARTBEAT not in plant.holding


def test_a_setpoint_in_doubt_still_ends_with_its_validity(plant, connect):
    gateway = connect(plant, timeout_s=0.3)
    wait_for_read(gateway)
    plant.hangs_after_writes = 1
    with pytest.raises(WriteInDoubtError):
        send(gateway, 120, valid_s=0.6)
    assert plant.setpoint_kw == 120
    plant.hangs_after_writes = None
    wait_for(lambda: plant.setpoint_kw == 0, "the expiry", 10)


def test_a_newer_setpoint_is_not_ended_by_the_expiry_of_the_one_before(plant, connect):
    gateway = connect(plant)
    send(gateway, 100, valid_s=0.3)
    send(gateway, 200, valid_s=0.8)
    sent_at = time.monotonic()
    wait_for(lambda: plant.setpoint_kw == 0, "the expiry", 10)
    assert time.monotonic() - sent_at > 0.6


def test_the_watchdog_ends_a_setpoint_and_control_is_then_taken_again(stack, connect):
    plant = stack.enter_context(ModbusPlant(BenchBattery(), needs_mode=True))
    gateway = connect(plant, CONTROL, watchdog_seconds=1)
    send(gateway, 100)
    wait_for_read(gateway, lambda status: status.power_kw == 0)
    assert plant.setpoint_kw == 100
    plant.holding[MODE] = 0
    send(gateway, 100)
    assert plant.holding[MODE] == 2


def load(folder, *overrides, text=SITE):
    (folder / "site.toml").write_text(text)
    return load_settings(folder / "site.toml", overrides)


@pytest.mark.parametrize(
    ("override", "words"),
    [
        ("setpoint.type=int32 heartbeat.address=201", "setpoint and heartbeat overlap at holding register 201"),
        ("power.table=holding power.address=99", "soc and power overlap at holding register 100"),
        ('take_control=[{address=200,type="uint16",value=1}]', "setpoint and take_control overlap"),
        ("setpoint.scale=0.01", "500 kW would be a raw 50000, which does not fit type int16"),
        ("setpoint.unit=W", "does not fit type int16"),
        ("setpoint.scale=1000", "raw 0.5"),
        ("setpoint.type=uint16", "has no sign"),
        ("power.type=int16", "registers.power"),
        ("soc.scale=0.001", "registers.soc"),
        ("setpoint.table=input", "must be in the holding table"),
        ("setpoint.scale=0", "setpoint.scale"),
        ("setpoint.type=word", "setpoint.type"),
        ("power.address=65535", "runs past the last address"),
        ("soc.adress=1", "the nearest known one is address"),
        ("heartbeat.maximum=70000", "maximum does not fit"),
        ('take_control=[{address=9,type="uint16",value=-1}]', "value -1 does not fit"),
        ('status={address=9,type="uint16",available=[8],mask=7}', "can never give"),
        ('watchdog={address=9,type="uint16",scale=0.0001}', "watchdog_seconds does not fit"),
    ],
)
def test_a_wrong_map_is_a_clear_error(tmp_path, override, words):
    with pytest.raises(InputError, match=words):
        load(tmp_path, *(f"gateway.registers.{each}" for each in override.split()))


def test_a_device_without_a_watchdog_can_only_be_watched(tmp_path, plant):
    text = SITE.replace("watchdog_seconds = 60", f"port = {plant.port}")
    with pytest.raises(InputError, match=r"watchdog_seconds is missing.*dry_run"):
        load(tmp_path, text=text)
    with closing(load(tmp_path, "gateway.dry_run=true", text=text).gateway.open(gateway_context())) as gateway:
        assert gateway.read(NOW).available
        with pytest.raises(DeviceError, match="no watchdog_seconds"):
            send(gateway, 10)
    assert plant.writes == []


def test_a_watchdog_that_runs_out_between_two_ticks_is_refused(tmp_path, plant):
    settings = load(tmp_path, "gateway.watchdog_seconds=10", f"gateway.port={plant.port}")
    with pytest.raises(InputError, match=r"must be above service\.tick_seconds"):
        open_gateway(settings, 0, read_only=False)


# What each system's documents give for a SoC of 55% and a discharge of 12 kW, and what asks it to charge at 5 kW.
SHIPPED = {
    "fenecon": (1, {302: 55, 415: 0x463B, 416: 0x8000}, [(706, 0xC59C, 0x4000)]),
    "pixii-powershaper": (
        1,
        {40132: 550, 40177: 0xFFFF, 40083: 1200, 40084: 1, 40137: 3},
        [(39905, 0xFFFF, 0xEC78), (39903, 1)],
    ),
    "foxess-h3-pro": (
        247,
        {37612: 55, 39238: 12000},
        [(46003, 0xFFFF, 0xEC78), (46002, 60), (46001, 1), (46003, 0xFFFF, 0xEC78)],
    ),
}


@pytest.mark.parametrize("name", MAP_FILES)
def test_a_shipped_map(stack, connect, name):
    device_id, holding, writes = SHIPPED[name]
    plant = stack.enter_context(ModbusPlant(span=range(47000), device_id=device_id))
    plant.holding = holding
    gateway = connect(plant, map=name)
    status = gateway.read(NOW)
    assert status.soc_kwh == pytest.approx(550)
    assert status.power_kw == -12
    assert status.available
    send(gateway, 5)
    assert plant.writes == writes
    assert "has not met the device" in MAP_FILES[name].read_text()


def test_a_pixii_that_calibrates_is_unavailable(stack, connect):
    plant = stack.enter_context(ModbusPlant(span=range(47000)))
    plant.holding = {40137: 7}
    assert not connect(plant, map="pixii-powershaper").read(NOW).available


def test_a_fox_ess_is_never_sent_a_single_register_with_function_16(stack, connect):
    plant = stack.enter_context(ModbusPlant(span=range(47000), device_id=247))
    plant.function_faults[WRITE_MANY] = SILENCE
    send(connect(plant, map="foxess-h3-pro"), 5)
    assert plant.holding[46001] == 1


def test_own_keys_go_before_a_shipped_map_and_an_unknown_name_is_refused(tmp_path):
    text = SITE[: SITE.index("[gateway.registers]")]
    setpoint = load(tmp_path, "gateway.map=FENECON", "gateway.registers.setpoint.address=806", text=text)
    assert setpoint.gateway.registers.setpoint.address == 806
    assert setpoint.gateway.registers.setpoint.type == "float32"
    with pytest.raises(InputError, match="'tesla' is not one of fenecon"):
        load(tmp_path, "gateway.map=tesla", text=text)
