"""The [battery] table."""

from dataclasses import fields
from itertools import pairwise
from math import inf
from typing import Annotated, Self

from pydantic import AfterValidator, Field, PositiveFloat, field_validator, model_validator

from adapters.section import Section
from schedules.site.battery import Battery


def _share(value: float) -> float:
    if not 0 <= value <= 1:
        raise ValueError("expected a share from 0 to 1" + (f", such as {value / 100:g}" if 1 < value <= 100 else ""))
    return value


Share = Annotated[float, AfterValidator(_share)]


class BatterySettings(Section):
    """The whole battery."""

    capacity_kwh: float = Field(gt=0, le=1e8, description="The usable capacity.")
    power_kw: float = Field(gt=0, le=1e8, description="The power at the AC terminal, either way.")
    charge_efficiency: Share = Field(
        Battery.charge_efficiency, ge=0.1, description="The share of charged energy that is stored."
    )
    discharge_efficiency: Share = Field(
        Battery.discharge_efficiency, ge=0.1, description="The share of drawn energy that is delivered."
    )
    max_cycles_per_day: float = Field(
        Battery.max_cycles_per_day, gt=0, description="The cycle cap of each partition. `greedy` has none."
    )
    initial_soc: Share = Field(0.0, description="How full each partition is when a backtest or a simulation starts.")
    soc_tolerance: Share = Field(
        0.002,
        description="An unexplained change in the SoC is a jump above this share plus its resolution.",
    )
    wear_cost_eur_per_kwh: float = Field(
        0.0, ge=0, le=5, description="A cost in every plan on each kWh into and each kWh out of storage. Never billed."
    )
    cycle_life: tuple[tuple[Share, PositiveFloat], ...] = Field(
        (), description="A maker's table of [depth from 0 to 1, cycles], in place of the default curve."
    )
    reserve_kwh: float = Field(
        Battery.reserve_kwh,
        ge=0,
        le=1e8,
        description="The reported SoC that is never gone below. `capacity_kwh` lies above it.",
    )
    nameplate_kwh: float | None = Field(
        None, gt=0, le=1e9, description="What a SoC of 100% stands for. By default the reserve plus the capacity."
    )
    charge_power_kw: float | None = Field(
        None, gt=0, le=1e8, description="The power when charging, where it differs from `power_kw`."
    )
    ramp_kw_per_minute: float | None = Field(None, gt=0, description="How fast the plant changes its power.")
    delay_seconds: float = Field(
        Battery.delay_seconds, ge=0, le=900, description="The time from a setpoint to its first effect."
    )
    min_power_kw: float = Field(Battery.min_power_kw, ge=0, description="The plant does not follow a smaller setpoint.")
    power_tolerance: Share = Field(
        Battery.power_tolerance,
        description="A share of `power_kw`. An error within it is never a fault, and never a community's.",
    )

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        if self.nameplate_kwh and self.reserve_kwh + self.capacity_kwh > self.nameplate_kwh * (1 + 1e-9):
            raise ValueError(f"reserve_kwh plus capacity_kwh is above nameplate_kwh ({self.nameplate_kwh:g})")
        if self.min_power_kw >= min(self.power_kw, self.charge_power_kw or inf):
            raise ValueError("min_power_kw must be below power_kw and charge_power_kw")
        return self

    def battery(self) -> Battery:
        stated = self.model_dump(include={field.name for field in fields(Battery)}, exclude_none=True)
        return Battery(**stated)

    @field_validator("cycle_life")
    @classmethod
    def _deeper_is_shorter(cls, table: tuple[tuple[float, float], ...]) -> tuple[tuple[float, float], ...]:
        table = tuple(sorted(table))
        if table and (table[0][0] == 0 or any(a[0] == b[0] or a[1] < b[1] for a, b in pairwise(table))):
            raise ValueError("expected distinct depths above 0, with fewer cycles at greater depth")
        return table
