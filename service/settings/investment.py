"""The [investment] table."""

from itertools import pairwise
from typing import Self

from pydantic import Field, NonNegativeFloat, model_validator

from adapters.section import Section
from schedules.site.battery import Battery
from schedules.valuation.investment import Fade
from service.settings.battery import Share


class InvestmentSettings(Section):
    """What the battery costs and how it fades, for `invest`. At least one capex must be given."""

    capex_eur_per_kwh: float = Field(0.0, ge=0, le=1e4, description="For each kWh of `battery.capacity_kwh`.")
    capex_eur_per_kw: float = Field(0.0, ge=0, le=1e4, description="For each kW of `battery.power_kw`.")
    capex_eur: float = Field(0.0, ge=0, le=1e11, description="The connection, the land and the like.")
    opex_share_per_year: Share = Field(0.025, description="The yearly running cost, as a share of the capex.")
    years: int = Field(15, ge=1, le=50, description="The battery's life. It is worth nothing after that.")
    discount_rate: Share = Field(0.07, description="Real, and before tax.")
    fade_per_year: Share = Field(Fade.per_year, description="The share of the first capacity that age takes.")
    fade_per_1000_cycles: Share = Field(Fade.per_1000_cycles, description="The share that 1,000 full cycles take.")
    warranty: tuple[tuple[NonNegativeFloat, Share], ...] = Field(
        (), description="A table of [years, share of the capacity left], in place of both fades."
    )
    revenue_change_per_year: float = Field(
        0.0, ge=-1, le=1, description="How the money from trading and FCR changes, such as -0.03. Rents stay."
    )

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        if not (self.capex_eur_per_kwh or self.capex_eur_per_kw or self.capex_eur):
            raise ValueError("set capex_eur_per_kwh, capex_eur_per_kw or capex_eur: there is no default")
        is_in_order = all(one[0] < next_one[0] and one[1] >= next_one[1] for one, next_one in pairwise(self.warranty))
        if self.warranty and not (is_in_order and self.warranty[-1][0] > 0):
            raise ValueError("warranty: expected rising years, each with no more of the capacity left than the last")
        return self

    def capex_of_eur(self, battery: Battery) -> float:
        return self.capex_eur + self.capex_eur_per_kwh * battery.capacity_kwh + self.capex_eur_per_kw * battery.power_kw

    def fade(self) -> Fade:
        return Fade(per_year=self.fade_per_year, per_1000_cycles=self.fade_per_1000_cycles, warranty=self.warranty)
