"""The [history] and [communities.NAME.history] tables, which name files of historical data."""

from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from adapters.files.options import Paths, ReadOptions
from adapters.section import Section


def as_file_table(value: Any) -> Any:
    """Expand a path, or a list of paths, to a table that holds only `path`."""
    return {"path": value} if isinstance(value, str | Path | list) else value


class FileSettings(ReadOptions):
    """A series in one or more files. Write a path, a list of paths, or a table with these keys."""

    path: Paths = Field((), description="The file or files.")
    year: int | None = Field(
        None, ge=1970, le=2199, description="Lay a series from another year, or a typical year, on this year."
    )


Files = Annotated[FileSettings, BeforeValidator(as_file_table)]


class SiteHistorySettings(Section):
    """The site's history, for `backtest`, `compare` and `size`. A live site uses it for bids and the peak cap."""

    prices: Files = Field(default_factory=FileSettings, description="By default the file of `[prices]`, if it has one.")
    imbalance: Files = Field(
        default_factory=FileSettings, description="Imbalance prices: a short and a long price, or one for both."
    )
    wind_forecast: Files = Field(
        default_factory=FileSettings,
        description="Day-ahead forecasts of wind, for bids. By default those of the first community that has any.",
    )
    fcr_prices: Files = Field(default_factory=FileSettings, description="FCR prices, in EUR per MW for each block.")
    frequency: Files = Field(default_factory=FileSettings, description="The grid's frequency, which FCR answers.")


class CommunityHistorySettings(Section):
    """A community's history. A live site starts its forecasts from the last eight weeks of it."""

    demand: Files = Field(default_factory=FileSettings, description="Demand, without the battery.")
    generation: Files = Field(default_factory=FileSettings, description="Measured generation, in place of `weather`.")
    weather: Files = Field(default_factory=FileSettings, description="Measured wind and irradiance.")
    irradiance: Files = Field(default_factory=FileSettings, description="Irradiance, where `weather` does not hold it.")
    wind_forecast: Files = Field(
        default_factory=FileSettings, description="Day-ahead forecasts of wind, and of irradiance if the file has them."
    )
    demand_is_net: bool | None = Field(
        None,
        description="Whether `demand` is net of the generation, which is then added back. "
        "By default it is where the file gives import less export and `generation` is measured.",
    )
    homes: int | None = Field(None, gt=0, description="With no demand file: a standard profile for this many homes.")
    kwh_per_home_year: float = Field(4030.0, gt=0, description="What each of those homes uses.")
    yearly_demand_kwh: float | None = Field(
        None, gt=0, description="With no demand file: a standard profile with this yearly total. It wins over `homes`."
    )

    @property
    def profile_kwh_per_year(self) -> float | None:
        return self.yearly_demand_kwh or (self.homes and self.homes * self.kwh_per_home_year)
