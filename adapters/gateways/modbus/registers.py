"""The kinds of register in a map, and how their 16-bit words become numbers."""

import struct
from math import isfinite, trunc
from typing import Literal, Self

from pydantic import Field, model_validator

from adapters.section import Section
from schedules.site.battery import Battery

ADDRESS_SPACE = 0x10000
LAYOUTS = {
    "int16": ">h",
    "uint16": ">H",
    "int32": ">i",
    "uint32": ">I",
    "int64": ">q",
    "uint64": ">Q",
    "float32": ">f",
    "float64": ">d",
}
PER_KILO = {"W": 1000.0, "kW": 1.0, "MW": 0.001, "Wh": 1000.0, "kWh": 1.0, "MWh": 0.001}


class Register(Section):
    """One number in a device, of one, two or four 16-bit words."""

    address: int = Field(ge=0, lt=ADDRESS_SPACE, description="The address of its first word as on the wire, from 0.")
    type: Literal["int16", "uint16", "int32", "uint32", "int64", "uint64", "float32", "float64"] = Field(
        description="`int16`, `uint16`, `int32`, `uint32`, `int64`, `uint64`, `float32` or `float64`."
    )
    table: Literal["holding", "input"] = Field(default="holding", description="`holding`, or `input` if only read.")
    word_order: Literal["big", "little"] = Field(default="big", description="`big` has the high word first.")

    @model_validator(mode="after")
    def _ends_in_the_address_space(self) -> Self:
        if self.span.stop > ADDRESS_SPACE:
            raise ValueError(f"a {self.type} at {self.address} runs past the last address, {ADDRESS_SPACE - 1}")
        return self

    @property
    def span(self) -> range:
        """The addresses that it takes up."""
        return range(self.address, self.address + struct.calcsize(LAYOUTS[self.type]) // 2)

    @property
    def is_float(self) -> bool:
        return self.type.startswith("float")

    def raw(self, words: list[int]) -> float:
        """The number that these words hold, before any scale."""
        ordered = words if self.word_order == "big" else words[::-1]
        raw: float = struct.unpack(LAYOUTS[self.type], struct.pack(f">{len(words)}H", *ordered))[0]
        return raw

    def words(self, raw: float) -> list[int]:
        """The words that hold this number. An integer type rounds it toward zero."""
        number = raw + 0 if self.is_float else trunc(round(raw, 6))  # 0.3 / 0.1 must not become 2
        words = list(struct.unpack(f">{len(self.span)}H", struct.pack(LAYOUTS[self.type], number)))
        return words if self.word_order == "big" else words[::-1]

    def holds(self, raw: float) -> bool:
        """Whether this number lies within the range of the type."""
        try:
            return isfinite(raw) and bool(self.words(raw))
        except (struct.error, OverflowError):
            return False


class ScaledRegister(Register):
    """A register whose value is its raw number times a scale."""

    scale: float = Field(default=1.0, ge=1e-12, le=1e12, description="The value is the raw number times this.")


class MeasuredRegister(ScaledRegister):
    """A register that is read, and whose scale the device may give."""

    exponent_address: int | None = Field(
        default=None,
        ge=0,
        lt=ADDRESS_SPACE,
        description="An int16 in the same table with a further power of ten, as a SunSpec scale factor is.",
    )


class SocRegister(MeasuredRegister):
    """An energy. 100 percent stands for `battery.nameplate_kwh`, or for `available_capacity` in a SoC beside it."""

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

    available: tuple[int, ...] = Field(min_length=1, description="The values that mean that it will.")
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
