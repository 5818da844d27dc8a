"""The gateway that reads and drives a battery through the SunSpec 700 models."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from math import ceil
from time import monotonic

from adapters.errors import DeviceError, NotYetError
from adapters.gateways.gateway import BatteryStatus, GatewayContext, Setpoint
from adapters.gateways.guard import sendable
from adapters.gateways.sunspec import SunSpecGatewaySettings, points
from adapters.gateways.sunspec.chain import Chain
from adapters.gateways.sunspec.control import PERCENT, Control, revert_seconds
from adapters.gateways.sunspec.status import HeartbeatWatch, battery_status, is_under_local_control
from adapters.links.modbus import ModbusLink
from schedules.time.series import Instant


class SunSpecGateway:
    """A battery that speaks SunSpec. Each setpoint runs under the device's own revert timer."""

    def __init__(self, settings: SunSpecGatewaySettings, context: GatewayContext) -> None:
        self._settings = settings
        self._context = context
        self._link = ModbusLink(settings.host, settings.port, settings.device_id)
        self._chain = Chain(self._link)
        self._control = Control(self._chain, settings.setpoint_unit, context.battery.power_kw)
        self._heartbeat = HeartbeatWatch()
        self._reverts_monotonic_s = 0.0
        self._has_written = False

    def read(self, now: Instant) -> BatteryStatus:
        progress = self._chain.progress
        try:
            with self._exchange(self._context.timeout_s):
                snapshot = self._chain.read(*points.REGISTERS_READ)
        except DeviceError as error:
            if self._chain.progress > progress:
                raise NotYetError(str(error)) from None  # the time went into finding the models
            raise
        if not self._settings.dry_run:
            self._control.drivable_mode(snapshot)  # raises, so that `check` finds a device that cannot be driven
        self._heartbeat.check(snapshot, now)
        return battery_status(snapshot, self._settings, self._context.battery, now)

    def write(self, setpoint: Setpoint, now: Instant) -> None:
        setpoint = sendable(setpoint, now, self._context)
        if setpoint.fcr_kw:
            raise DeviceError(f"{self._link.name} speaks SunSpec, which has no fcr_kw, so the setpoint was not sent")
        remaining_s, timeout_s = setpoint.valid_until - now, self._context.timeout_s
        revert_s = revert_seconds(remaining_s, timeout_s)
        if revert_s < 1 or setpoint.power_kw == 0:
            device_kw, revert_s = 0.0, max(revert_s, 1)
        else:
            device_kw = setpoint.power_kw if self._settings.setpoint_positive == "charging" else -setpoint.power_kw
            timeout_s = min(timeout_s, remaining_s - revert_s)
        with self._exchange(timeout_s):
            self._drive(device_kw, revert_s, setpoint.take_control)

    def close(self, *, hand_back: bool = True) -> None:
        if self._has_written:
            with suppress(DeviceError), self._exchange(self._context.timeout_s):
                if hand_back:
                    self._hand_back()
                else:
                    self._drive(0.0, ceil(self._settings.setpoint_ttl_seconds), take_control=False)
        self._has_written = False
        self._link.close()

    def _hand_back(self) -> None:
        snapshot = self._chain.read(points.CONTROLS, points.DER_CONTROL)
        if not is_under_local_control(snapshot, self._settings):
            self._control.hand_back(snapshot)

    def _drive(self, device_kw: float, revert_s: int, take_control: bool) -> None:
        started_s = monotonic()
        snapshot = self._chain.read(points.CONTROLS, points.DER_CONTROL)
        if is_under_local_control(snapshot, self._settings):
            if device_kw:
                raise DeviceError(
                    f"{snapshot.device} is under local control, so nothing is written to it: "
                    "switch it to remote, or set ignore_local_flag if it always says so"
                )
            return
        if self._control.drivable_mode(snapshot) is PERCENT:
            snapshot.registers.update(self._chain.read(points.CAPACITY).registers)
        timer_is_running = monotonic() + self._link.time_left_s < self._reverts_monotonic_s
        reverts_s, self._reverts_monotonic_s, self._has_written = self._reverts_monotonic_s, 0.0, True
        is_restarted = self._control.drive(snapshot, device_kw, revert_s, timer_is_running, take_control)
        self._reverts_monotonic_s = started_s + revert_s if is_restarted else reverts_s

    @contextmanager
    def _exchange(self, timeout_s: float) -> Iterator[None]:
        with self._link.exchange(timeout_s) as is_new_connection:
            if is_new_connection:
                self._reverts_monotonic_s = 0.0  # the device may have restarted
            yield
