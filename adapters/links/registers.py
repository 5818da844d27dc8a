"""A number in a Modbus device: how the settings describe its register, and how its 16-bit words are decoded."""

import struct
from collections.abc import Iterable
from itertools import combinations
from math import inf, isfinite, trunc
from typing import TYPE_CHECKING, Literal, Self

from pydantic import Field, model_validator

from adapters.errors import DeviceError
from adapters.section import Section

if TYPE_CHECKING:
    from adapters.links.modbus import ModbusLink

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
LARGEST_EXPONENT = 10
NO_VALUE = {"int16": -(2**15), "uint16": 2**16 - 1, "int32": -(2**31), "uint32": 2**32 - 1}
"""What devices commonly give for a value that they do not have, such as a SoC while the battery is disconnected."""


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

    def read_raw(self, link: "ModbusLink") -> float:
        """Read the number from the device, before any scale."""
        return self.raw(link.read(self.address, len(self.span), self.table))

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

    def read(self, link: "ModbusLink") -> float | None:
        """Read the value in the register's own unit, or None if the device has no value."""
        raw, exponent = self.read_raw(link), 0.0
        if self.exponent_address is not None:
            exponent = Register(address=self.exponent_address, type="int16", table=self.table).read_raw(link)
        if not isfinite(raw) or raw == NO_VALUE.get(self.type) or abs(exponent) > LARGEST_EXPONENT:
            return None
        return float(raw * self.scale * 10**exponent)

    def require(self, link: "ModbusLink", name: str, largest: float = inf) -> float:
        """Like `read`, but raises DeviceError where there is no value, or where the word order is plainly wrong.

        That is where the value exceeds `largest`, and the other word order gives one that does not.
        """
        if (value := self.read(link)) is None:
            raise DeviceError(
                f"{link.name} gives no value for registers.{name} at {self.address}: "
                "check the device, and the register's address, type and word_order"
            )
        if abs(value) > largest and len(self.span) > 1:
            other_order = "little" if self.word_order == "big" else "big"
            swapped = self.model_copy(update={"word_order": other_order}).read(link) or 0.0
            if largest / 1e7 < abs(swapped) <= largest:  # a float with its words swapped is often next to 0
                raise DeviceError(
                    f"{link.name} gives an impossible value for registers.{name}, which would be possible with its "
                    f'words swapped: set word_order = "{other_order}", or else check its unit and scale'
                )
        return value


def check_no_overlap(registers: Iterable[tuple[str, Register]], may_share: bool) -> None:
    """Raise ValueError if two named registers overlap. With `may_share`, two of one kind may be the very same."""
    for (name, one), (other_name, other) in combinations(registers, 2):
        shared = set(one.span) & set(other.span) if one.table == other.table else set()
        if shared and not (may_share and one.span == other.span and type(one) is type(other)):
            raise ValueError(
                f"{name} and {other_name} overlap at {one.table} register {min(shared)}: "
                "a 32-bit type takes two addresses, and a 64-bit type four"
            )
