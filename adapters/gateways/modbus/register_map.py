"""The [gateway.registers] table, with the checks on it that need no device."""

from typing import Self

from pydantic import Field, model_validator

from adapters.gateways.modbus.registers import (
    FcrRegister,
    FcrResponseRegister,
    FixedWrite,
    FrequencyRegister,
    HeartbeatRegister,
    LimitRegister,
    PowerRegister,
    SetpointRegister,
    SocRegister,
    StatusRegister,
    WatchdogRegister,
)
from adapters.links.registers import Register, ScaledRegister, check_no_overlap
from adapters.links.units import PER_KILO
from adapters.section import Section
from schedules.site.battery import Battery


class RegisterMap(Section):
    """Where a Modbus device holds each value. Every entry is a table of its own, as described below."""

    soc: SocRegister = Field(description="The state of charge.")
    power: PowerRegister = Field(description="The measured power.")
    setpoint: SetpointRegister | None = Field(
        default=None, description="The power to deliver. Only a dry run lacks it."
    )
    status: StatusRegister | None = Field(default=None, description="Without it, a device that answers is available.")
    max_charge: LimitRegister | None = Field(default=None, description="The present limit on charging.")
    max_discharge: LimitRegister | None = Field(default=None, description="The present limit on discharging.")
    heartbeat: HeartbeatRegister | None = Field(default=None, description="A counter that feeds the watchdog.")
    watchdog: WatchdogRegister | None = Field(default=None, description="Where the watchdog's time is set.")
    take_control: tuple[FixedWrite, ...] = Field(default=(), description="Writes, in order, that start remote control.")
    release_control: tuple[FixedWrite, ...] = Field(
        default=(), description="Writes, in order, that end it at shutdown."
    )
    available_capacity: SocRegister | None = Field(
        default=None, description="The capacity that is available now, with the reserve in it."
    )
    fcr_kw: FcrRegister | None = Field(default=None, description="The FCR power to hold. A site with [fcr] needs it.")
    frequency_hz: FrequencyRegister | None = Field(default=None, description="The grid's frequency.")
    fcr_response_kw: FcrResponseRegister | None = Field(default=None, description="The measured FCR response.")

    @model_validator(mode="after")
    def _can_be_written(self) -> Self:
        for name, register in self._named():
            if register.table == "input" and isinstance(
                register, SetpointRegister | FcrRegister | HeartbeatRegister | WatchdogRegister | FixedWrite
            ):
                raise ValueError(f"{name} is written, so it must be in the holding table")
        return self

    @model_validator(mode="after")
    def _nothing_overlaps(self) -> Self:
        # A mode is written on taking control and again on leaving it, and one limit may serve both ways.
        check_no_overlap(self._named(), may_share=True)
        return self

    def check_fits(self, battery: Battery) -> None:
        """Raise ValueError if a register's type and scale cannot hold this battery's SoC or power."""
        for name, energy in (("soc", self.soc), ("available_capacity", self.available_capacity)):
            if energy:
                _check_range(name, energy, energy.kwh_per_unit(battery), battery.full_scale_kwh, "kWh")
        if self.frequency_hz:
            _check_range("frequency_hz", self.frequency_hz, self.frequency_hz.hz_per_unit, 50.2, "Hz")
        if self.fcr_kw and self.fcr_kw.unit == "percent":
            _check_range("fcr_kw", self.fcr_kw, self.fcr_kw.kw_per_unit(battery), battery.power_kw, "kW")
        for name, register in (("setpoint", self.setpoint), ("power", self.power)):
            if register is None:
                continue
            if register.type.startswith("uint"):
                raise ValueError(
                    f"gateway.registers.{name}: a {register.type} has no sign, so it cannot hold both charging and "
                    f"discharging; is it an {register.type[1:]}?"
                )
            for power_kw in (battery.max_charge_kw, -battery.power_kw):
                _check_range(name, register, register.kw_per_unit(battery), power_kw, "kW")

    def check_takes_fcr(self, max_kw: float) -> None:
        """Raise ValueError if the map has no register that can hold this FCR power."""
        if self.fcr_kw is None:
            raise ValueError('a gateway of kind "modbus" cannot send fcr_kw without gateway.registers.fcr_kw: add it')
        if self.fcr_kw.unit != "percent":  # a percentage is checked in check_fits, which knows the rated power
            try:
                _check_range("fcr_kw", self.fcr_kw, 1 / PER_KILO[self.fcr_kw.unit], max_kw, "kW")
            except ValueError as error:
                raise ValueError(f'this gateway of kind "modbus" cannot send fcr.max_kw: {error}') from None

    def _named(self) -> list[tuple[str, Register]]:
        entries = ((name, each) for name, entry in self for each in (entry if isinstance(entry, tuple) else [entry]))
        return [(name, register) for name, register in entries if register is not None]


def _check_range(name: str, register: ScaledRegister, per_unit: float, value: float, unit: str) -> None:
    if getattr(register, "exponent_address", None) is not None:
        return  # only the device knows the scale
    raw = value / per_unit / register.scale
    if not register.holds(raw) or (abs(raw) < 1 and not register.is_float):
        raise ValueError(
            f"gateway.registers.{name}: {abs(value):g} {unit} would be a raw {abs(raw):g}, "
            f"which does not fit type {register.type}: check type, scale and unit"
        )
