"""The kinds of series, and the options with which a user says how to read a file."""

from pathlib import Path
from typing import Annotated, Any, Literal
from zoneinfo import ZoneInfo, available_timezones

from pydantic import AfterValidator, BeforeValidator, Field

from adapters.section import Section, SettingsPath

Kind = Literal[
    "price", "wind", "irradiance", "demand", "generation", "short-price", "long-price", "fcr-price", "frequency"
]
IMBALANCE: tuple[Kind, ...] = ("short-price", "long-price")
ENERGY_PRICES: tuple[Kind, ...] = ("price", *IMBALANCE)
PRICES: tuple[Kind, ...] = (*ENERGY_PRICES, "fcr-price")
POWERS: tuple[Kind, ...] = ("demand", "generation")
Overlap = Literal["first", "last"]
Paths = Annotated[
    tuple[SettingsPath, ...], BeforeValidator(lambda value: [value] if isinstance(value, str | Path) else value)
]


def zone_name(name: str) -> str:
    """The IANA spelling of a zone typed in any letter case."""
    name = name.strip()
    try:
        if name[:1].isupper():  # also keeps out "localtime", the host's own zone
            return ZoneInfo(name).key
    except (KeyError, ValueError, OSError):
        pass
    for known in available_timezones() - {"localtime"}:
        if known.lower() == name.lower():
            return known
    raise ValueError(f"unknown time zone {name!r}: expected an IANA name such as Europe/Amsterdam or UTC")


_AnyCase = BeforeValidator(lambda value: value.strip().lower().replace("_", "-") if isinstance(value, str) else value)


def ask_for(option: str) -> str:
    """An option's name for a message, both as a flag and as a key in the settings."""
    return f"--{option.replace('_', '-')} ({option} in the settings)"


class ReadOptions(Section):
    """How to read a file. An option overrules what the file states. Most files need none."""

    timezone: Annotated[str, AfterValidator(zone_name)] | None = Field(
        None, description="IANA zone of times that have no UTC offset."
    )
    column: str | None = Field(None, description="A column's name, part of it or number, or a sum such as `a + b - c`.")
    negate: bool = Field(False, description="Turn the sign of every value, as for generation written as negative.")
    unit: str | None = Field(None, description="Unit of the values, such as ct/kWh, km/h, W/m2, kW, or kWh (per step).")
    date_order: Annotated[Literal["day-first", "month-first"], _AnyCase] | None = Field(
        None, description="How to read a date such as 01/02/2024."
    )
    stamp: Annotated[Literal["start", "end"], _AnyCase] | None = Field(
        None, description="Whether a row's time is the start or the end of its interval."
    )
    decimal: Annotated[Literal["comma", "point"], _AnyCase] | None = Field(
        None, description="The decimal mark, where every number is like 1.234 or 1,234."
    )
    sheet: str | None = Field(None, description="The sheet of a workbook, or the file in a zip, to read.")
    energy: Annotated[Literal["per-step", "readings"], _AnyCase] | None = Field(
        None, description="Whether energy is the amount in each step, or the rising readings of a meter."
    )
    select: str | None = Field(None, description="The label of the rows to keep, among stacked zones or meters.")
    overlap: Annotated[Overlap, _AnyCase] | None = Field(
        None, description="Which value to keep where files or rows disagree on one time: the first given, or the last."
    )
    scale: float = Field(1.0, gt=0, le=1e9, description="Multiply demand or generation by this factor.")

    def options(self) -> dict[str, Any]:
        """The reading options alone, without the other keys of the table that holds them."""
        return self.model_dump(include=set(ReadOptions.model_fields))
