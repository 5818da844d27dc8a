import time
from contextlib import ExitStack, closing

import pytest
from sunspec2.modbus.client import SunSpecModbusClientDeviceTCP

from adapters.errors import DeviceError, NotYetError, WriteInDoubtError
from adapters.gateways.gateway import BatteryStatus, Setpoint
from adapters.gateways.sunspec import SunSpecGatewaySettings
from tests.support.device_servers import ScriptedServer, gateway_context, outcome, serving, wait_for_read
from tests.support.sunspec_device import MODELS, SunSpecDevice

pytestmark = pytest.mark.slow

NOW = 1_767_225_600


@pytest.fixture(autouse=True)
def short_wait_for_read_backs(monkeypatch):
    monkeypatch.setattr("adapters.gateways.sunspec.chain.LATEST_READ_BACK_S", 0.15)


@pytest.fixture
def stack():
    with ExitStack() as stack:
        yield stack


@pytest.fixture
def device(stack):
    return stack.enter_context(SunSpecDevice())


@pytest.fixture
def connect(stack):
    def open_gateway(port, timeout_s=5, battery=None, **keys):
        settings = SunSpecGatewaySettings(host="127.0.0.1", port=port, **keys)
        return stack.enter_context(closing(settings.open(gateway_context(timeout_s, **battery or {}))))

    return open_gateway


@pytest.fixture
def gateway(device, connect):
    return connect(device.port)


def send(gateway, power_kw, valid_s=60):
    gateway.write(Setpoint(power_kw, NOW + valid_s), NOW)


def test_pysunspec2_sees_what_was_read_and_written(device, gateway):
    device[701, "W"], device[713, "WHAvail"], device[702, "WChaRteMaxRtg"] = 1234, 8125, 3000
    assert gateway.read(NOW) == BatteryStatus(
        NOW, soc_kwh=812.5, power_kw=-123.4, available=True, max_charge_kw=300, max_discharge_kw=500
    )
    send(gateway, 250)
    other = SunSpecModbusClientDeviceTCP(slave_id=1, ipaddr="127.0.0.1", ipport=device.port, timeout=10)
    other.scan()
    other.close()
    controls = other.models[704][0]
    assert other.models[701][0].W.cvalue == 123_400
    assert other.models[713][0].WHAvail.cvalue == 812_500
    assert controls.WSet.cvalue == -250_000
    assert controls.WSetMod.cvalue == 1
    assert controls.WSetEna.cvalue == 1
    assert controls.WSetRvrt.cvalue == 0
    assert controls.WSetEnaRvrt.cvalue == 1
    assert controls.WSetRvrtTms.cvalue == 55
    assert other.models[715][0].ControllerHb.cvalue == 1


@pytest.mark.parametrize(
    "layout",
    [
        {"base": 0},
        {"base": 50000, "device_id": 7},
        {"models": (1, 713, 703, 715, 704, 702, 701)},
        {"models": (1, 701, 704, 713)},
        {"models": (1, 701, 704, 713), "end_marker": False},
    ],
    ids=str,
)
def test_the_models_are_found_wherever_they_are(stack, connect, layout):
    device = stack.enter_context(SunSpecDevice(**layout))
    gateway = connect(device.port, device_id=device.device_id)
    assert gateway.read(NOW).soc_kwh == 400
    send(gateway, 120)
    assert device.charging_kw() == 120


@pytest.mark.parametrize(
    ("layout", "words"),
    [
        ({"base": 30000}, "no SunSpec map"),
        ({"models": (1, 701)}, "model 704, 713"),
        ({"device_id": 2}, "device_id"),
        ({"models": (1, 103, 124)}, "124 takes limits"),
    ],
)
def test_a_device_that_does_not_fit_is_explained(stack, connect, layout, words):
    assert words in outcome(connect(stack.enter_context(SunSpecDevice(**layout)).port))


@pytest.mark.parametrize("restarts", [True, False])
def test_models_that_moved_are_found_again_before_any_write(device, gateway, restarts):
    gateway.read(NOW)
    if restarts:
        device.stop()
    device.lay_out(models=(1, 704, 713, 715, 703, 702, 701))
    if restarts:
        device.start()
    else:
        with pytest.raises(DeviceError, match="has moved"):
            send(gateway, 50)
        assert device.writes == []
    wait_for_read(gateway)
    send(gateway, 120)
    assert device.charging_kw() == 120


def test_scale_factors_are_read_with_their_values(device, gateway):
    device[701, "W"] = -1500
    assert gateway.read(NOW).power_kw == 150
    device[701, "W_SF"] = -1
    assert gateway.read(NOW).power_kw == pytest.approx(0.15)


@pytest.mark.parametrize(
    ("power_kw", "exponent", "positive", "raw"),
    [
        (123.999, 3, "discharging", -123),
        (-123.999, 3, "discharging", 123),
        (123.999, 3, "charging", 123),
        (-1.001, 0, "charging", -1001),
        (0.29, -1, "charging", 2900),
        (0.9, 3, "charging", 0),
    ],
)
def test_a_setpoint_takes_the_sign_setting_and_rounds_toward_zero(device, connect, power_kw, exponent, positive, raw):
    device[704, "WSet_SF"] = exponent
    send(connect(device.port, setpoint_positive=positive), power_kw)
    assert device[704, "WSet"] == raw


def test_a_setpoint_too_large_for_its_register_is_not_written(device, gateway):
    device[704, "WSet_SF"] = -5
    with pytest.raises(DeviceError, match="so large"):
        send(gateway, 400)
    assert device.writes == []


@pytest.mark.parametrize(
    ("model", "point", "value"), [(701, "W", None), (701, "W_SF", None), (701, "W_SF", 11), (704, "WSet_SF", None)]
)
def test_a_needed_point_without_a_value_is_a_fault(device, gateway, model, point, value):
    device[model, point] = value
    assert f"{point} (model {model})" in outcome(gateway)


def test_the_soc_falls_back_to_percentages(device, gateway):
    device[713, "WHAvail"], device[713, "WHRtg"], device[713, "SoC"], device[713, "SoH"] = None, 8000, 250, 900
    assert gateway.read(NOW).soc_kwh == pytest.approx(180)  # 800 kWh × 25% × 90%
    device[713, "WHRtg"] = None
    assert gateway.read(NOW).soc_kwh == pytest.approx(250)  # of the 1000 kWh in the settings
    device[713, "SoC"] = None
    assert "SoC (model 713)" in outcome(gateway)


def test_the_lowest_limit_counts(device, gateway):
    device[702, "WMax"], device[702, "WDisChaRteMax"], device[702, "WChaRteMaxRtg"] = 4000, 1500, None
    status = gateway.read(NOW)
    assert status.max_charge_kw == 400
    assert status.max_discharge_kw == 150


@pytest.mark.parametrize(
    ("model", "point", "value", "available"),
    [
        (701, "St", 0, False),
        (701, "InvSt", 6, False),
        (701, "ConnSt", 0, False),
        (713, "Sta", 2, False),
        (715, "LocRemCtl", 1, False),
        (701, "InvSt", 7, True),
        (713, "Sta", 1, True),
        (701, "ConnSt", None, True),
    ],
)
def test_availability(device, gateway, model, point, value, available):
    device[model, point] = value
    assert gateway.read(NOW).available is available


def test_a_heartbeat_that_stops_is_a_fault_until_it_beats_again(device, gateway):
    for after_s, count in ((0, 7), (10, 7), (20, 27), (21, 27)):
        device[715, "DERHb"] = count
        gateway.read(NOW + after_s)
    with pytest.raises(DeviceError, match="heartbeat"):
        gateway.read(NOW + 30)
    device[715, "DERHb"] = 0
    assert gateway.read(NOW + 40).time == NOW + 40


def test_the_controller_heartbeat_wraps_around(device, gateway):
    device[715, "ControllerHb"] = 0xFFFF_FFFE
    send(gateway, 10)
    assert device[715, "ControllerHb"] == 0


def written(device, gateway, power_kw):
    device.writes.clear()
    send(gateway, power_kw)
    return [name for name, _ in device.writes]


def test_the_timer_is_armed_first_and_then_only_changes_and_the_timer_are_written(device, gateway):
    renewal = ["WSetRvrtTms", "WSet", "WSetEna", "ControllerHb"]
    assert written(device, gateway, 10) == ["WSetRvrt", "WSetEnaRvrt", "WSetMod", *renewal]
    assert written(device, gateway, 10) == renewal
    assert written(device, gateway, 0) == ["WSet", "WSetRvrtTms", "WSetEna", "ControllerHb"]
    assert written(device, gateway, 0) == ["ControllerHb"]


@pytest.mark.parametrize(("restarts_on", "count"), [("WSetRvrtTms", 2), ("WSet", 4), ("WSetEna", 4)])
def test_one_write_renews_a_timer_that_shows_its_restart(device, gateway, restarts_on, count):
    device[704, "WSetRvrtRem"], device.timer_restarts_on = 0, restarts_on
    send(gateway, 10)
    device.reverts_at -= 10
    assert len(written(device, gateway, 10)) == count
    assert device.reverts_at > time.time() + 50


def test_a_device_that_leaves_its_setpoint_at_the_timers_end_is_renewed_while_idle(device, gateway):
    send(gateway, 0)
    device[704, "WSetEna"] = 0
    send(gateway, 0)
    assert "WSetRvrtTms" in written(device, gateway, 0)


@pytest.mark.parametrize("how", ["it has no WSet", "it will not leave percent", "the setting"])
def test_a_setpoint_in_percent(device, connect, how):
    device[704, "WSetPct"], device[704, "WSetPctRvrt"], device[704, "WSetPct_SF"] = 0, 50, -1
    gateway = connect(device.port, setpoint_unit="percent" if how == "the setting" else None)
    if how == "it has no WSet":
        device[704, "WSet"] = device[704, "WSetRvrt"] = device[704, "WSet_SF"] = None
    elif how == "it will not leave percent":
        device.refused.add("WSetMod")
        with pytest.raises(DeviceError, match="WSetMod"):
            send(gateway, 123.9)
    send(gateway, 123.9)  # 24.78% of 500 kW
    assert device[704, "WSetPct"] == -247
    assert device[704, "WSetPctRvrt"] == 0
    assert device.charging_kw() == pytest.approx(123.5)
    device[702, "WMax"] = 2500
    send(gateway, -100)
    assert device[704, "WSetPct"] == 400


@pytest.mark.parametrize(
    ("ac", "dc", "model", "power_kw"),
    [
        (970, 1000, None, -97),
        (450, 0, None, -45),
        (0, -5, None, 0.5),
        (None, 1000, None, -100),
        (970, 1000, 714, -100),
        (0, 1000, 701, 0),
    ],
)
def test_the_dc_power_stands_in_where_the_ac_power_misses_the_battery(stack, connect, ac, dc, model, power_kw):
    device = stack.enter_context(SunSpecDevice(models=(*MODELS, 714)))
    device[701, "W"], device[714, "DCW"] = ac, dc
    assert connect(device.port, power_model=model).read(NOW).power_kw == power_kw


def test_a_storage_port_goes_before_the_dc_total(stack, connect):
    device = stack.enter_context(SunSpecDevice(models=(*MODELS, 714)))
    device[714, "DCW"], device[714, "port PrtTyp"], device[714, "port DCW"] = 900, 1, -300
    assert connect(device.port, power_model=714).read(NOW).power_kw == 30


def test_a_write_that_shows_late_is_no_fault(device, gateway):
    device.shows_writes_after_s = 0.1
    for power_kw in (120, -80):
        send(gateway, power_kw)
        assert device.charging_kw() == power_kw


def test_on_a_slow_link_the_search_for_models_goes_on_where_it_stopped(stack, connect):
    device = stack.enter_context(SunSpecDevice(models=(1, *range(701, 716))))
    device.delay_s = 0.06  # with this timeout, as 150 ms is with the default one
    gateway = connect(device.port, timeout_s=0.8)
    with pytest.raises(NotYetError):
        gateway.read(NOW)
    assert wait_for_read(gateway).soc_kwh == 400


@pytest.mark.parametrize("how", ["refused", "ignored"])
def test_a_heartbeat_that_does_not_hold_is_no_fault(device, gateway, how):
    getattr(device, how).add("ControllerHb")
    send(gateway, 120)
    assert device.charging_kw() == 120


def test_nothing_is_written_under_local_control(device, gateway):
    send(gateway, 120)
    device[715, "LocRemCtl"] = 1
    assert written(device, gateway, 0) == []
    with pytest.raises(DeviceError, match="local control"):
        send(gateway, 50)
    gateway.close()
    assert device.writes == []


def test_a_local_flag_that_is_stuck_can_be_ignored(device, connect):
    device[715, "LocRemCtl"] = 1
    gateway = connect(device.port, ignore_local_flag=True)
    send(gateway, 120)
    assert gateway.read(NOW).available
    assert device.charging_kw() == 120


def test_control_is_handed_back_for_good_at_the_end(device, gateway):
    send(gateway, 120)
    gateway.close()
    assert [device[704, point] for point in ("WSet", "WSetEna", "WSetEnaRvrt")] == [0, 0, 0]


@pytest.mark.parametrize(("writes_that_land", "kind"), [(1, DeviceError), (6, WriteInDoubtError)])
def test_a_write_is_in_doubt_once_it_may_have_moved_the_battery(device, connect, writes_that_land, kind):
    gateway = connect(device.port, timeout_s=0.5)
    wait_for_read(gateway)
    device.hangs_after_writes = writes_that_land
    with pytest.raises(DeviceError) as failure:
        send(gateway, 120)
    assert failure.type == kind
    assert device.charging_kw() == (120 if kind is WriteInDoubtError else 0)


def test_a_soc_in_percent_counts_from_the_nameplate_or_has_the_reserve_in_it(device, connect):
    device[713, "WHAvail"], device[713, "SoC"] = None, 1010
    assert connect(device.port, battery={"nameplate_kwh": 1200}).read(NOW).soc_kwh == pytest.approx(1212)
    device[713, "WHRtg"] = None
    assert connect(device.port, battery={"reserve_kwh": 100}).read(NOW).soc_kwh == pytest.approx(1111)


@pytest.mark.parametrize(
    ("valid_s", "timer_s", "power_kw"), [(900, 895, 10), (60.9, 55, 10), (8, 6, 10), (1, 1, 0), (0.4, 1, 0), (-5, 1, 0)]
)
def test_the_timer_ends_before_the_expiry_and_is_never_zero(device, gateway, valid_s, timer_s, power_kw):
    send(gateway, 10, valid_s)
    assert device[704, "WSetRvrtTms"] == timer_s
    assert device.charging_kw() == power_kw


@pytest.mark.parametrize("point", ["WSetRvrtTms", "WSetRvrt", "WSetEnaRvrt"])
def test_a_device_without_reversion_is_never_driven_but_can_be_watched(device, gateway, connect, point):
    device[704, point] = None
    assert "no revert timer" in outcome(gateway)
    with pytest.raises(DeviceError, match="no revert timer"):
        send(gateway, 10)
    assert connect(device.port, dry_run=True).read(NOW).soc_kwh == 400
    assert device.writes == []


@pytest.mark.parametrize("how", ["refused", "ignored"])
@pytest.mark.parametrize("point", ["WSetRvrt", "WSetEnaRvrt", "WSetRvrtTms", "WSetMod", "WSet", "WSetEna"])
def test_a_write_that_does_not_take_is_a_fault_and_leaves_the_battery_idle(device, gateway, how, point):
    getattr(device, how).add(point)
    with pytest.raises(DeviceError, match=rf"{point} \(model 704\)"):
        send(gateway, 10)
    assert device.charging_kw() == 0


def test_a_setpoint_that_cannot_be_replaced_is_switched_off_and_not_renewed(device, gateway):
    send(gateway, 300)
    reverts_at = device.reverts_at
    device.ignored.add("WSet")
    with pytest.raises(DeviceError):
        send(gateway, -100)
    assert device.charging_kw() == 0
    assert device.reverts_at == reverts_at


@pytest.mark.parametrize("restarts_on", ["WSetRvrtTms", "WSet"])
@pytest.mark.parametrize("writes_that_land", [1, 2, 3])
@pytest.mark.parametrize("valid_s", [10, 600])
def test_no_setpoint_outlives_its_expiry_if_the_link_breaks(device, connect, restarts_on, writes_that_land, valid_s):
    device.timer_restarts_on = restarts_on
    gateway = connect(device.port, timeout_s=0.5)
    wait_for_read(gateway)
    send(gateway, 300)
    old_expiry = time.time() + 60
    device.hangs_after_writes = len(device.writes) + writes_that_land
    new_expiry = time.time() + valid_s
    with pytest.raises(DeviceError, match="does not answer"):
        send(gateway, -100, valid_s)
    assert device.reverts_at <= {300: old_expiry, -100: new_expiry, 0: float("inf")}[device.charging_kw()]


def test_a_change_of_power_passes_through_zero_only_when_the_timer_is_in_doubt(device, gateway, connect):
    send(gateway, 300)
    send(gateway, 200)
    send(connect(device.port), 100)
    assert [-raw / 100 for name, raw in device.writes if name == "WSet"] == [300, 200, 0, 100]


def test_the_timeout_covers_all_requests_together(device, connect):
    gateway = connect(device.port, timeout_s=0.5)
    device.delay_s = 0.2
    assert "does not answer in time" in outcome(gateway)
    device.delay_s = 0
    wait_for_read(gateway)


def test_another_protocol_on_the_port_is_a_fault(connect):
    with serving(ScriptedServer()) as server:
        assert "check port" in outcome(connect(server.server_port, timeout_s=0.3))
