"""The kinds of register in a battery's map, with their units and signs."""

from math import trunc
from typing import Literal, Self

from pydantic import Field, model_validator

from adapters.links.registers import MeasuredRegister, Register, ScaledRegister
from adapters.links.units import PER_KILO
from adapters.section import Section
from schedules.site.battery import Battery


class SocRegister(MeasuredRegister):
    """An energy. 100 percent is `battery.nameplate_kwh`; for the SoC it is `available_capacity`, if that is mapped."""

    unit: Literal["percent", "Wh", "kWh", "MWh"] = Field(description="`percent`, `Wh`, `kWh` or `MWh`.")

    def kwh_per_unit(self, battery: Battery) -> float:
        return battery.full_scale_kwh / 100 if self.unit == "percent" else 1 / PER_KILO[self.unit]


class PowerUnit(Section):
    """The unit of a register that holds a power."""

    unit: Literal["W", "kW", "MW", "percent"] = Field(
        description="`W`, `kW`, `MW`, or `percent` of `battery.power_kw`."
    )

    def kw_per_unit(self, battery: Battery) -> float:
        return battery.power_kw / 100 if self.unit == "percent" else 1 / PER_KILO[self.unit]


class SignedPowerUnit(PowerUnit):
    """The unit and the sign of a register that holds a power either way."""

    positive: Literal["charging", "discharging"] = Field(
        description="What a positive value means: `charging` or `discharging`."
    )

    def kw_per_unit(self, battery: Battery) -> float:
        return super().kw_per_unit(battery) * (1 if self.positive == "charging" else -1)


class PowerRegister(SignedPowerUnit, MeasuredRegister):
    """The measured power at the AC terminal."""


class SetpointRegister(SignedPowerUnit, ScaledRegister):
    """The power to deliver."""


class LimitRegister(PowerUnit, MeasuredRegister):
    """The most that the battery can take or give at this moment. Its sign is ignored."""


class FcrRegister(PowerUnit, ScaledRegister):
    """The FCR power with which the plant answers the frequency. It is written with every setpoint."""

    unit: Literal["W", "kW", "MW", "percent"] = Field(
        default="kW", description="`W`, `kW`, `MW`, or `percent` of `battery.power_kw`."
    )


class FcrResponseRegister(PowerRegister):
    """The part of the measured power that answers the frequency."""

    unit: Literal["W", "kW", "MW", "percent"] = Field(
        default="kW", description="`W`, `kW`, `MW`, or `percent` of `battery.power_kw`."
    )
    positive: Literal["charging", "discharging"] = Field(
        default="charging", description="What a positive value means: `charging` or `discharging`."
    )


class FrequencyRegister(MeasuredRegister):
    """The grid's frequency."""

    unit: Literal["Hz", "mHz"] = Field(default="Hz", description="`Hz` or `mHz`.")

    @property
    def hz_per_unit(self) -> float:
        return 0.001 if self.unit == "mHz" else 1.0


class StatusRegister(Register):
    """The state that says whether the battery will follow a setpoint."""

    available: tuple[int, ...] = Field(min_length=1, description="The values at which the battery follows setpoints.")
    mask: int | None = Field(default=None, ge=1, description="The bits that count, where the register holds flags.")

    @model_validator(mode="after")
    def _can_occur(self) -> Self:
        if self.mask and self.is_float:
            raise ValueError("mask needs an integer type")
        for value in self.available:
            if not self.holds(value) or (self.mask and value & ~self.mask):
                raise ValueError(f"available lists {value}, which this register's type or mask can never give")
        return self

    def means_available(self, raw: float) -> bool:
        return (int(raw) & self.mask if self.mask else raw) in self.available


class HeartbeatRegister(Register):
    """A counter that goes up by one with every setpoint."""

    maximum: int = Field(default=32767, ge=1, description="After this value it starts again from 0.")

    @model_validator(mode="after")
    def _maximum_fits(self) -> Self:
        if not self.holds(self.maximum):
            raise ValueError(f"maximum does not fit type {self.type}")
        return self


class WatchdogRegister(ScaledRegister):
    """The device's own timeout in seconds. It is set to `watchdog_seconds` when control is taken."""


class FixedWrite(Register):
    """A number that is written to take control, or to hand it back."""

    value: int | float = Field(description="The raw number to write.")

    @model_validator(mode="after")
    def _value_fits(self) -> Self:
        if not self.holds(self.value) or not (self.is_float or self.value == trunc(self.value)):
            raise ValueError(f"value {self.value:g} does not fit type {self.type}")
        return self
