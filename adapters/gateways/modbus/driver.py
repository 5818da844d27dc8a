"""The gateway that reads and drives a battery through a register map."""

import threading
from contextlib import suppress
from math import inf, isfinite
from time import monotonic

from adapters.errors import DeviceError, WriteInDoubtError
from adapters.gateways.gateway import BatteryStatus, GatewayContext, Setpoint
from adapters.gateways.guard import sendable
from adapters.gateways.modbus import ModbusGatewaySettings
from adapters.gateways.modbus.expiry import ExpiryTimer
from adapters.gateways.modbus.registers import LimitRegister, MeasuredRegister, Register
from adapters.links.modbus import ModbusLink, Refusal
from schedules.time.series import Instant

LARGEST_EXPONENT = 10
NO_VALUE = {"int16": -(2**15), "uint16": 2**16 - 1, "int32": -(2**31), "uint32": 2**32 - 1}
"""What devices commonly give for a value that they do not have, such as a SoC while the battery is disconnected."""


class ModbusGateway:
    """A battery behind a register map.

    The device knows nothing of a setpoint's validity. So this writes 0 kW when the validity ends, and the device's
    watchdog ends a setpoint when this process or the network has failed.
    """

    def __init__(self, settings: ModbusGatewaySettings, context: GatewayContext) -> None:
        self._map, self._context = settings.registers, context
        self._watchdog_s = settings.watchdog_seconds
        self._link = ModbusLink(settings.host, settings.port, settings.device_id)
        self._writing = threading.RLock()
        self._expiry = ExpiryTimer(self._write_zero, self._writing)
        self._is_available = True
        self._has_written = self._owes_release = False
        self._in_control_until_s = -inf
        self._heartbeat = 0

    def read(self, now: Instant) -> BatteryStatus:
        registers, battery = self._map, self._context.battery
        with self._link.exchange(self._context.timeout_s) as is_new_connection:
            if is_new_connection:
                self._in_control_until_s = -inf  # the device may have restarted
            self._is_available = not registers.status or registers.status.means_available(self._raw(registers.status))
            return BatteryStatus(
                time=now,
                soc_kwh=self._required("soc", registers.soc) * registers.soc.kwh_per_unit(battery),
                power_kw=self._required("power", registers.power) * registers.power.kw_per_unit(battery) + 0.0,
                available=self._is_available,
                max_charge_kw=self._limit_kw(registers.max_charge),
                max_discharge_kw=self._limit_kw(registers.max_discharge),
            )

    def write(self, setpoint: Setpoint, now: Instant) -> None:
        setpoint = sendable(setpoint, now, self._context)
        if self._watchdog_s is None:
            raise DeviceError(f"{self._link.name} has no watchdog_seconds, so no setpoint is sent")
        words = self._setpoint_words(setpoint.power_kw)
        ends_s = monotonic() + setpoint.valid_until - now if setpoint.power_kw else inf
        with self._writing:
            try:
                with self._link.exchange(self._context.timeout_s) as is_new_connection:
                    self._drive(words, self._watchdog_s, is_new_connection)
            except WriteInDoubtError:
                self._expiry.set(min(ends_s, self._expiry.due_s))
                raise
            self._expiry.set(ends_s)

    def close(self) -> None:
        with self._writing:
            self._expiry.set(inf)
            if self._has_written:
                with suppress(DeviceError), self._link.exchange(self._context.timeout_s):
                    self._hand_back()
            self._has_written = False
            self._link.close()

    def _drive(self, words: list[int], watchdog_s: float, is_new_connection: bool) -> None:
        """The heartbeat comes last, so that it never prolongs a setpoint that could not be replaced."""
        started_s = monotonic()
        is_in_control = not is_new_connection and started_s < self._in_control_until_s
        self._in_control_until_s, self._has_written = -inf, True
        if self._is_available and not is_in_control:  # an unavailable device may be in someone else's hands
            self._take_control(words, watchdog_s)
        self._write_setpoint(words)
        if heartbeat := self._map.heartbeat:
            self._heartbeat = (self._heartbeat + 1) % (heartbeat.maximum + 1)
            self._link.write(heartbeat.address, heartbeat.words(self._heartbeat), "the heartbeat")
        if self._is_available:
            self._in_control_until_s = started_s + watchdog_s

    def _take_control(self, words: list[int], watchdog_s: float) -> None:
        """First replace any old setpoint, which these writes would bring to life. Some devices refuse that so early."""
        watchdog = self._map.watchdog
        if watchdog or self._map.take_control:
            with suppress(Refusal):
                self._write_setpoint(words)
        if watchdog:
            self._link.write(watchdog.address, watchdog.words(watchdog_s / watchdog.scale), "the watchdog's time")
        self._owes_release = True
        for each in self._map.take_control:
            self._link.write(each.address, each.words(each.value), f"take_control at {each.address}")

    def _hand_back(self) -> None:
        with suppress(Refusal):
            self._write_setpoint(self._setpoint_words(0.0))
        for each in self._map.release_control if self._owes_release else ():
            with suppress(Refusal):
                self._link.write(each.address, each.words(each.value), f"release_control at {each.address}")

    def _write_zero(self) -> None:
        with self._link.exchange(self._context.timeout_s) as is_new_connection:
            if is_new_connection:
                self._in_control_until_s = -inf
            self._write_setpoint(self._setpoint_words(0.0))

    def _write_setpoint(self, words: list[int]) -> None:
        assert self._map.setpoint is not None
        self._link.write(self._map.setpoint.address, words, "the setpoint", moves_power=True)

    def _setpoint_words(self, power_kw: float) -> list[int]:
        if (register := self._map.setpoint) is None:
            raise DeviceError(f"{self._link.name} has no registers.setpoint, so no setpoint is sent")
        raw = power_kw / register.kw_per_unit(self._context.battery) / register.scale
        if not register.holds(raw):
            raise DeviceError(
                f"the setpoint does not fit type {register.type} of registers.setpoint, so it was not sent"
            )
        return register.words(raw)

    def _raw(self, register: Register) -> float:
        return register.raw(self._link.read(register.address, len(register.span), register.table))

    def _value(self, register: MeasuredRegister) -> float | None:
        """In the register's own unit, or None if the device has no value."""
        raw, exponent = self._raw(register), 0.0
        if register.exponent_address is not None:
            exponent = self._raw(Register(address=register.exponent_address, type="int16", table=register.table))
        if not isfinite(raw) or raw == NO_VALUE.get(register.type) or abs(exponent) > LARGEST_EXPONENT:
            return None
        return float(raw * register.scale * 10**exponent)

    def _required(self, name: str, register: MeasuredRegister) -> float:
        if (value := self._value(register)) is None:
            raise DeviceError(
                f"{self._link.name} gives no value for registers.{name} at {register.address}: "
                "check the device, and the register's address, type and word_order"
            )
        return value

    def _limit_kw(self, register: LimitRegister | None) -> float | None:
        if register is None or (value := self._value(register)) is None:
            return None
        return abs(value) * register.kw_per_unit(self._context.battery)
