"""The [communities.NAME.tariff] table, and the other keys that turn energy into money."""

from itertools import combinations
from math import inf
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from adapters.section import Section
from schedules.site.site import Terms
from schedules.site.tariffs import DynamicTariff, FlatTariff, TimeOfUseTariff
from service.settings.windows import WindowSection


def _in_euros(rate: float) -> float:
    if abs(rate) > 5:
        raise ValueError("expected EUR per kWh, such as 0.25, not cents or EUR per MWh")
    return rate


Rate = Annotated[float, AfterValidator(_in_euros)]


class _Rates(Section):
    buy_eur_per_kwh: Rate = Field(ge=0, description="The price of import.")
    sell_eur_per_kwh: Rate = Field(description="The price of export. It may be negative.")

    def flat(self) -> FlatTariff:
        return FlatTariff(self.buy_eur_per_kwh, self.sell_eur_per_kwh)


class FlatSettings(_Rates):
    """The same prices at all times."""

    kind: Literal["flat"] = Field("flat", description="Selects this tariff.")

    def tariff(self) -> FlatTariff:
        return self.flat()


class TimedMarkupSettings(WindowSection):
    """Hours in which import costs more, such as a grid fee by the hour. Where two overlap, they add up."""

    eur_per_kwh: Rate = Field(description="Added to `markup_eur_per_kwh` in these hours, before VAT.")


def _in_percent(vat_percent: float) -> float:
    if 0 < vat_percent < 1:
        raise ValueError("expected a percentage, such as 21, not a share")
    return vat_percent


class DynamicSettings(Section):
    """Prices that follow the day-ahead market."""

    kind: Literal["dynamic"] = Field("dynamic", description="Selects this tariff.")
    markup_eur_per_kwh: Rate = Field(description="Import costs the day-ahead price plus this, and never less than 0.")
    timed_markups: tuple[TimedMarkupSettings, ...] = Field((), description="More markup by time of day and weekday.")
    vat_percent: Annotated[float, AfterValidator(_in_percent)] = Field(
        0.0, ge=0, le=100, description="VAT on import, over the day-ahead price and all markups. Export bears none."
    )
    sell_share: float | None = Field(
        None, ge=0, le=1, description="Export earns this share of the import price before timed markups and VAT."
    )
    sell_markup_eur_per_kwh: Rate | None = Field(
        None, description="In place of `sell_share`: export earns the day-ahead price plus this, even below 0."
    )
    sell_cap_eur_per_kwh: Rate | None = Field(None, description="The most that export earns.")

    @model_validator(mode="after")
    def _one_rule_for_export(self) -> Self:
        if (self.sell_share is None) == (self.sell_markup_eur_per_kwh is None):
            raise ValueError("set either sell_share (0 where export is not paid) or sell_markup_eur_per_kwh")
        return self

    def tariff(self) -> DynamicTariff:
        cap = inf if self.sell_cap_eur_per_kwh is None else self.sell_cap_eur_per_kwh
        return DynamicTariff(
            self.markup_eur_per_kwh,
            self.sell_share or 0.0,
            cap,
            self.sell_markup_eur_per_kwh,
            vat_share=self.vat_percent / 100,
            timed_markups=tuple((each.window(), each.eur_per_kwh) for each in self.timed_markups),
        )


class PeakSettings(WindowSection):
    """Hours with prices of their own. Two may not overlap."""

    buy_eur_per_kwh: Rate = Field(ge=0, description="The price of import in these hours.")
    sell_eur_per_kwh: Rate | None = Field(None, description="The price of export, where it differs from off-peak.")


class TimeOfUseSettings(_Rates):
    """Off-peak prices, and other prices by time of day and weekday."""

    kind: Literal["time-of-use"] = Field("time-of-use", description="Selects this tariff.")
    peaks: tuple[PeakSettings, ...] = Field(min_length=1, description="The hours with other prices.")

    @model_validator(mode="after")
    def _no_overlap(self) -> Self:
        for one, other in combinations(self.peaks, 2):
            if (one.window().open_minutes & other.window().open_minutes).any():
                raise ValueError(f"the peaks from {one.start} and from {other.start} overlap")
        return self

    def tariff(self) -> TimeOfUseTariff:
        def rates(peak: PeakSettings) -> FlatTariff:
            sell = self.sell_eur_per_kwh if peak.sell_eur_per_kwh is None else peak.sell_eur_per_kwh
            return FlatTariff(peak.buy_eur_per_kwh, sell)

        return TimeOfUseTariff(self.flat(), tuple((peak.window(), rates(peak)) for peak in self.peaks))


class TermsSection(Section):
    """A community's terms. The store keeps them as JSON, so that a past month is billed on those that held then."""

    capacity_kwh: float = Field(ge=0, description="The capacity that the community rents.")
    rent_eur_per_kwh_year: float = Field(0.0, ge=0, description="The rent.")
    backing: Literal["reserved", "pooled"] = Field(
        "reserved",
        description="`reserved` keeps the cells for the community. With `pooled` the market uses them too, and the "
        "operator covers the community by trading when they cannot: another contract, partly a financial one.",
    )
    tariff: FlatSettings | DynamicSettings | TimeOfUseSettings = Field(
        discriminator="kind", description="What import costs and export earns."
    )
    export_limit_kw: float | None = Field(
        None, ge=0, description="The community's own export limit. Surplus above it is curtailed."
    )
    curtail_at_negative_price: bool = Field(
        True, description="Whether the community curtails a surplus that would be sold below 0."
    )

    def terms(self) -> Terms:
        limit_kw = inf if self.export_limit_kw is None else self.export_limit_kw
        return Terms(
            capacity_kwh=self.capacity_kwh,
            tariff=self.tariff.tariff(),
            rent_eur_per_kwh_year=self.rent_eur_per_kwh_year,
            export_limit_kw=limit_kw,
            curtails_at_negative_price=self.curtail_at_negative_price,
            is_pooled=self.backing == "pooled",
        )
