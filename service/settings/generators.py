"""The [communities.NAME.wind] and [communities.NAME.solar] tables."""

from itertools import pairwise
from math import inf
from typing import Self

from pydantic import Field, NonNegativeFloat, model_validator

from adapters.section import Section
from schedules.site.solar import SolarArray
from schedules.site.wind import WIND_HEIGHT_M, Turbine


class WindSettings(Section):
    """A wind turbine. Without a power curve it is the paper's Enercon E-33, scaled."""

    rated_kw: float = Field(gt=0, description="The rated power.")
    hub_height_m: float = Field(Turbine.hub_height_m, ge=5, le=400, description="The hub's height.")
    roughness_m: float = Field(Turbine.roughness_m, gt=0, lt=4, description="The terrain's roughness length.")
    measurement_height_m: float = Field(
        WIND_HEIGHT_M, ge=5, le=400, description="The height of the wind in a file whose header states none."
    )
    cut_in_m_per_s: float = Field(
        Turbine.cut_in_m_per_s, ge=0, description="Below this speed at the hub, it stands still."
    )
    cut_out_m_per_s: float | None = Field(None, gt=0, description="Above this speed at the hub, it stands still.")
    power_curve: tuple[tuple[NonNegativeFloat, NonNegativeFloat], ...] = Field(
        (), description="A maker's table of [speed at the hub in m/s, kW]. Outside it, the turbine stands still."
    )
    cost_eur_per_kw: float = Field(1200.0, ge=0, description="What it costs to build, for co-sizing.")
    lifetime_years: float = Field(20.0, gt=0, description="The years over which that cost is spread.")

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if self.cut_out_m_per_s is not None and self.cut_out_m_per_s <= self.cut_in_m_per_s:
            raise ValueError("cut_out_m_per_s must be above cut_in_m_per_s")
        if len(self.power_curve) == 1 or any(low[0] >= high[0] for low, high in pairwise(self.power_curve)):
            raise ValueError("power_curve needs two or more points, in order of rising speed")
        if self.power_curve and not 0.8 <= max(kw for _, kw in self.power_curve) / self.rated_kw <= 1.2:
            raise ValueError(f"power_curve must be in kW, and peak near rated_kw ({self.rated_kw:g})")
        return self

    def turbine(self) -> Turbine:
        curve = tuple((speed, power_kw / self.rated_kw) for speed, power_kw in self.power_curve)
        cut_out = self.cut_out_m_per_s or inf
        return Turbine(
            rated_kw=self.rated_kw,
            hub_height_m=self.hub_height_m,
            roughness_m=self.roughness_m,
            cut_in_m_per_s=self.cut_in_m_per_s,
            cut_out_m_per_s=cut_out,
            power_curve=curve,
        )


class SolarSettings(Section):
    """A solar array. It needs the community's or the site's latitude and longitude."""

    peak_kw: float = Field(gt=0, description="The peak power.")
    tilt_degrees: float = Field(SolarArray.tilt_degrees, ge=0, le=90, description="0 is flat.")
    azimuth_degrees: float = Field(
        SolarArray.azimuth_degrees, ge=0, le=360, description="Where it faces: 90 is east, 180 south."
    )
    losses: float = Field(
        SolarArray.losses, ge=0, lt=1, description="The share lost to heat, dirt, cables and the inverter."
    )
    cost_eur_per_kw: float = Field(900.0, ge=0, description="What it costs to build, for co-sizing.")
    lifetime_years: float = Field(25.0, gt=0, description="The years over which that cost is spread.")

    def array(self, latitude: float, longitude: float) -> SolarArray:
        return SolarArray(
            peak_kw=self.peak_kw,
            latitude=latitude,
            longitude=longitude,
            tilt_degrees=self.tilt_degrees,
            azimuth_degrees=self.azimuth_degrees,
            losses=self.losses,
        )
