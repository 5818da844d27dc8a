"""The [market] and [grid] tables: how the operator trades, and what its connection allows and costs."""

from typing import Literal, Self

from pydantic import Field, field_validator, model_validator

from adapters.section import Section
from schedules.site.connection import Limit
from schedules.time.auction import CLOSING_MINUTE
from service.settings.battery import Share
from service.settings.tariffs import Rate
from service.settings.windows import ClockTime, WindowSection, minute_of


class MarketSettings(Section):
    """The partition that trades whatever the communities do not rent."""

    end_of_day_soc: Share = Field(0.0, description="The least of its share that it holds at midnight.")
    end_of_day_max_soc: Share = Field(1.0, description="The most of its share that it holds at midnight.")
    trading: Literal["published", "bid"] = Field(
        "published",
        description="`published` plans on prices that are out, which needs a contract that passes them through. "
        "`bid` fixes tomorrow's schedule before the auction closes, and settles departures at imbalance prices.",
    )
    bid_time: ClockTime = Field("11:30", description="When the bid is made: Central European time, the day before.")
    fee_eur_per_mwh: float = Field(0.0, ge=0, le=1000, description="A fee on each MWh bought or sold. Plans know it.")
    look_ahead: bool = Field(False, description="Plan each day together with the next, on its prices or a forecast.")

    @property
    def bid_minute(self) -> int | None:
        return minute_of(self.bid_time) if self.trading == "bid" else None

    @field_validator("bid_time")
    @classmethod
    def _before_the_auction(cls, bid_time: str) -> str:
        if minute_of(bid_time) >= CLOSING_MINUTE:
            raise ValueError("the auction closes at 12:00, so expected an earlier time")
        return bid_time

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.end_of_day_max_soc < self.end_of_day_soc:
            raise ValueError("end_of_day_max_soc is below end_of_day_soc")
        return self


class LimitSection(Section):
    """The keys of any table that limits the battery's import and export."""

    import_limit_kw: float | None = Field(None, ge=0, description="The most that the battery may charge.")
    export_limit_kw: float | None = Field(None, ge=0, description="The most that the battery may discharge.")

    def limit(self) -> Limit:
        return Limit.of(self.import_limit_kw, self.export_limit_kw)


class LimitWindowSettings(LimitSection, WindowSection):
    """A tighter limit that recurs each week."""

    @model_validator(mode="after")
    def _limits_something(self) -> Self:
        if self.limit() == Limit():
            raise ValueError("set import_limit_kw, export_limit_kw or both")
        return self


class GridTariffSettings(Section):
    """What the grid operator charges. The contracted power is `import_limit_kw`, or the battery's."""

    fixed_eur_per_year: float = Field(0.0, ge=0, description="The standing charges.")
    contracted_eur_per_kw_year: float = Field(0.0, ge=0, description="The charge on the contracted power.")
    peak_eur_per_kw_month: float = Field(
        0.0, ge=0, description="The charge on the month's highest mean import over a quarter-hour."
    )
    import_eur_per_kwh: Rate = Field(0.0, ge=0, description="The charge on each kWh that the battery takes.")
    export_eur_per_kwh: Rate = Field(0.0, ge=0, description="The charge on each kWh that the battery feeds in.")


class GridSettings(LimitSection):
    """The battery's connection. It holds live and in backtests."""

    windows: tuple[LimitWindowSettings, ...] = Field((), description="Tighter limits for recurring hours.")
    tariff: GridTariffSettings | None = Field(None, description="What the connection costs.")
