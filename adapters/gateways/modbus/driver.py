"""The gateway that reads and drives a battery through a register map."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from math import inf
from time import monotonic

from adapters.errors import DeviceError, WriteInDoubtError
from adapters.gateways.gateway import BatteryStatus, GatewayContext, Setpoint, grid_frequency_hz
from adapters.gateways.guard import sendable
from adapters.gateways.modbus import ModbusGatewaySettings
from adapters.gateways.modbus.expiry import ExpiryTimer
from adapters.gateways.modbus.registers import LimitRegister, PowerRegister
from adapters.links.modbus import ModbusLink, Refusal
from adapters.links.registers import MeasuredRegister
from schedules.time.series import Instant

_MARGIN = 1.2  # a power or a SoC this many times the battery's own cannot be


class ModbusGateway:
    """A battery behind a register map.

    The device knows nothing of a setpoint's validity. So this writes 0 kW when the validity ends, and the device's
    watchdog ends a setpoint when this process or the network has failed.
    """

    def __init__(self, settings: ModbusGatewaySettings, context: GatewayContext) -> None:
        self._map, self._context = settings.registers, context
        self._watchdog_s = settings.watchdog_seconds
        self._link = ModbusLink(settings.host, settings.port, settings.device_id, settings.write_function)
        self._writing = threading.RLock()
        self._expiry = ExpiryTimer(self._write_zero, self._writing)
        self._is_available = True
        self._has_written = self._owes_release = False
        self._in_control_until_s = -inf
        self._heartbeat = 0
        self._held_fcr_kw: float | None = None
        """What the device's FCR register holds, or None if that is not known."""

    def read(self, now: Instant) -> BatteryStatus:
        registers, battery = self._map, self._context.battery
        with self._exchange():
            state = None
            if registers.status:
                raw_state = registers.status.read_raw(self._link)
                self._is_available, state = registers.status.means_available(raw_state), f"{raw_state:.15g}"
            capacity_kwh, kwh_per_unit = None, registers.soc.kwh_per_unit(battery)
            if capacity := registers.available_capacity:
                capacity_kwh = self._required(
                    "available_capacity", capacity.kwh_per_unit(battery), battery.full_scale_kwh
                )
                if registers.soc.unit == "percent":
                    kwh_per_unit = capacity_kwh / 100
            return BatteryStatus(
                time=now,
                soc_kwh=self._required("soc", kwh_per_unit, battery.full_scale_kwh),
                power_kw=self._required("power", registers.power.kw_per_unit(battery), battery.highest_kw) + 0.0,
                available=self._is_available,
                max_charge_kw=self._limit_kw(registers.max_charge),
                max_discharge_kw=self._limit_kw(registers.max_discharge),
                capacity_kwh=capacity_kwh,
                frequency_hz=self._frequency_hz(),
                fcr_response_kw=self._power_kw(registers.fcr_response_kw),
                state=state,
            )

    def write(self, setpoint: Setpoint, now: Instant) -> None:
        setpoint = sendable(setpoint, now, self._context)
        if self._watchdog_s is None:
            raise DeviceError(f"{self._link.name} has no watchdog_seconds, so no setpoint is sent")
        self._words("setpoint", setpoint.power_kw)  # what does not fit is refused before anything is written
        if setpoint.fcr_kw:
            self._words("fcr_kw", setpoint.fcr_kw)
        ends_s = inf if setpoint.is_idle else monotonic() + setpoint.valid_until - now
        with self._writing:
            try:
                with self._exchange():
                    self._drive(setpoint, self._watchdog_s)
            except WriteInDoubtError:
                self._expiry.set(min(ends_s, self._expiry.due_s))
                raise
            self._expiry.set(ends_s)

    def close(self, *, hand_back: bool = True) -> None:
        with self._writing:
            self._expiry.set(inf)
            if self._has_written:
                with suppress(DeviceError), self._exchange():
                    with suppress(Refusal):
                        self._write_powers(0.0, 0.0)
                    if hand_back and self._map.release_control and (self._owes_release or self._is_in_remote_mode()):
                        self._release_control()
            self._has_written = False
            self._link.close()

    @contextmanager
    def _exchange(self) -> Iterator[None]:
        with self._link.exchange(self._context.timeout_s) as is_new_connection:
            if is_new_connection:  # the device may have restarted
                self._in_control_until_s, self._held_fcr_kw = -inf, None
            yield

    def _drive(self, setpoint: Setpoint, watchdog_s: float) -> None:
        """Take control if need be, and write the setpoint and the heartbeat.

        The heartbeat comes last, so that it never prolongs a setpoint that could not be replaced.
        """
        started_s = monotonic()
        is_in_control = started_s < self._in_control_until_s and not setpoint.take_control
        self._in_control_until_s, self._has_written = -inf, True
        if self._is_available and not is_in_control:  # an unavailable device may be in someone else's hands
            self._take_control(setpoint, watchdog_s)
        self._write_powers(setpoint.power_kw, setpoint.fcr_kw)
        if heartbeat := self._map.heartbeat:
            self._heartbeat = (self._heartbeat + 1) % (heartbeat.maximum + 1)
            self._link.write(heartbeat.address, heartbeat.words(self._heartbeat), "the heartbeat")
        if self._is_available:
            self._in_control_until_s = started_s + watchdog_s

    def _take_control(self, setpoint: Setpoint, watchdog_s: float) -> None:
        """Set the watchdog and make the map's `take_control` writes.

        These would bring an old setpoint to life, so that is replaced first, unless the device refuses it so early.
        """
        watchdog = self._map.watchdog
        if watchdog or self._map.take_control:
            with suppress(Refusal):
                self._write_powers(setpoint.power_kw, setpoint.fcr_kw)
        if watchdog:
            self._link.write(watchdog.address, watchdog.words(watchdog_s / watchdog.scale), "the watchdog's time")
        self._owes_release = True
        for each in self._map.take_control:
            self._link.write(each.address, each.words(each.value), f"take_control at {each.address}")

    def _is_in_remote_mode(self) -> bool:
        """Whether the last `take_control` write stands, as it does when an earlier process kept control."""
        return any(each.read_raw(self._link) == each.value for each in self._map.take_control[-1:])

    def _release_control(self) -> None:
        for each in self._map.release_control:
            with suppress(Refusal):
                self._link.write(each.address, each.words(each.value), f"release_control at {each.address}")

    def _write_zero(self) -> None:
        with self._exchange():
            self._write_powers(0.0, 0.0)

    def _write_powers(self, power_kw: float, fcr_kw: float) -> None:
        """Write the setpoint and the FCR power, so that together they never exceed both the old and the new total.

        FCR goes down before the setpoint changes, and up after it. An FCR power that is not known counts as too high.
        """
        if self._map.fcr_kw is None:
            self._write_setpoint(power_kw)
        elif not (power_kw or fcr_kw):
            try:
                self._write_setpoint(0.0)
            except Refusal:
                self._write_fcr(0.0)  # a stop ends whatever it can
                raise
            self._write_fcr(0.0)
        else:
            held_kw = self._held_fcr_kw
            if held_kw is None or fcr_kw < held_kw:
                self._write_fcr(0.0 if held_kw is None else fcr_kw)
            self._write_setpoint(power_kw)
            self._write_fcr(fcr_kw)

    def _write_setpoint(self, power_kw: float) -> None:
        self._link.write(*self._words("setpoint", power_kw), "the setpoint", moves_power=True)

    def _write_fcr(self, fcr_kw: float) -> None:
        self._held_fcr_kw = None
        self._link.write(*self._words("fcr_kw", fcr_kw), "fcr_kw", moves_power=True)
        self._held_fcr_kw = fcr_kw

    def _words(self, name: str, power_kw: float) -> tuple[int, list[int]]:
        """The address of the map's register with this name, and the words that put this power in it."""
        if (register := getattr(self._map, name)) is None:
            raise DeviceError(f"{self._link.name} has no registers.{name}, so no setpoint is sent")
        raw = power_kw / register.kw_per_unit(self._context.battery) / register.scale
        if not register.holds(raw):
            raise DeviceError(f"the setpoint does not fit type {register.type} of registers.{name}, so it was not sent")
        return register.address, register.words(raw)

    def _required(self, name: str, per_unit: float, largest: float) -> float:
        """Read the map's register with this name, in kW or kWh. `largest` is the most that the battery can have."""
        register: MeasuredRegister = getattr(self._map, name)
        return register.require(self._link, name, _MARGIN * largest / abs(per_unit) if per_unit else inf) * per_unit

    def _power_kw(self, register: LimitRegister | PowerRegister | None) -> float | None:
        if register is None or (value := register.read(self._link)) is None:
            return None
        return value * register.kw_per_unit(self._context.battery) + 0.0

    def _limit_kw(self, register: LimitRegister | None) -> float | None:
        return None if (power_kw := self._power_kw(register)) is None else abs(power_kw)

    def _frequency_hz(self) -> float | None:
        if (register := self._map.frequency_hz) is None or (value := register.read(self._link)) is None:
            return None
        return grid_frequency_hz(value * register.hz_per_unit)
