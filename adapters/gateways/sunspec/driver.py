"""The SunSpec gateway."""

from collections.abc import Iterator
from contextlib import contextmanager
from time import monotonic

from adapters.errors import DeviceError
from adapters.gateways.gateway import BatteryStatus, GatewayContext, Setpoint
from adapters.gateways.guard import sendable
from adapters.gateways.sunspec import SunSpecGatewaySettings
from adapters.gateways.sunspec.chain import Chain
from adapters.gateways.sunspec.control import check_drivable, drive, revert_seconds
from adapters.gateways.sunspec.points import REGISTERS_READ
from adapters.gateways.sunspec.status import HeartbeatWatch, battery_status
from adapters.links.modbus import ModbusLink
from schedules.series import Instant


class SunSpecGateway:
    def __init__(self, settings: SunSpecGatewaySettings, context: GatewayContext) -> None:
        self._settings = settings
        self._context = context
        self._link = ModbusLink(settings.host, settings.port, settings.device_id)
        self._chain: Chain | None = None
        self._heartbeat = HeartbeatWatch()
        self._reverts_monotonic_s = 0.0

    def read(self, now: Instant) -> BatteryStatus:
        with self._exchange(self._context.timeout_s) as chain:
            snapshot = chain.read(*REGISTERS_READ)
        if not self._settings.dry_run:
            check_drivable(snapshot)  # here too, so that a read-only check finds it
        self._heartbeat.check(snapshot, now)
        return battery_status(snapshot, self._context.battery.capacity_kwh, now)

    def write(self, setpoint: Setpoint, now: Instant) -> None:
        setpoint = sendable(setpoint, now, self._context)
        remaining_s, timeout_s = setpoint.valid_until - now, self._context.timeout_s
        revert_s = revert_seconds(remaining_s, timeout_s)
        if revert_s < 1 or setpoint.power_kw == 0:
            device_kw, revert_s = 0.0, max(revert_s, 1)
        else:
            device_kw = setpoint.power_kw if self._settings.setpoint_positive == "charging" else -setpoint.power_kw
            timeout_s = min(timeout_s, remaining_s - revert_s)
        with self._exchange(timeout_s) as chain:
            started_s = monotonic()
            drive(chain, device_kw, revert_s, timer_is_running=started_s + timeout_s < self._reverts_monotonic_s)
            self._reverts_monotonic_s = started_s + revert_s

    def close(self) -> None:
        self._link.close()

    @contextmanager
    def _exchange(self, timeout_s: float) -> Iterator[Chain]:
        """The chain is walked again after any break or fault: new firmware may have moved the models."""
        with self._link.exchange(timeout_s) as is_new_connection:
            try:
                if is_new_connection or self._chain is None:
                    self._chain, self._reverts_monotonic_s = Chain(self._link), 0.0
                yield self._chain
            except DeviceError:
                self._chain = None
                raise
