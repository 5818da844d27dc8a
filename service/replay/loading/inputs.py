"""Read the files that the settings and the flags name, and keep a record of how each was read."""

from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from adapters.errors import InputError
from adapters.files.options import Kind
from adapters.files.reader import read_series
from adapters.files.reading import NoSuchColumnError, Reading
from adapters.prices.file import FilePriceSettings
from schedules.site.wind import WIND_HEIGHT_M, log_profile
from schedules.time.series import ImbalancePrices, Series, Weather
from service.replay.loading.net_meter import adds_back, gross_demand_kw
from service.replay.loading.other_year import on_year
from service.settings.history import CommunityHistorySettings, FileSettings
from service.settings.model import Settings

PRICES_KEY = "history.prices"


@dataclass(frozen=True)
class Input:
    """One series, with what a message calls it, its files, and its key in the settings."""

    label: str
    files: str
    key: str
    series: Series


@dataclass(frozen=True)
class CommunityInputs:
    """What a community's files hold. Demand is what it used, and wind is at 10 m."""

    demand: Input | None = None
    generation: Input | None = None
    wind: Input | None = None
    irradiance: Input | None = None
    forecast: Weather | None = None


def price_files(settings: Settings) -> FileSettings:
    """The files of past prices: those under `[history]`, or else that of a file feed."""
    named = settings.history.prices
    feed = next((each for each in settings.prices if isinstance(each, FilePriceSettings)), None)
    if named.path or feed is None:
        return named
    options = feed.options() | named.model_dump(exclude_defaults=True)
    return FileSettings(**options, path=(feed.path,))


@dataclass
class InputReader:
    """Reads each file once. `sources` and `notes` tell the user how each was read, and what was assumed."""

    settings: Settings
    sources: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    _readings: dict[tuple[FileSettings, Kind], Reading] = field(default_factory=dict)

    def prices(self) -> Input | None:
        """All the day-ahead prices in the files, whatever period is replayed."""
        return self._read("prices", PRICES_KEY, price_files(self.settings), "price")

    def imbalance(self) -> ImbalancePrices | None:
        """The imbalance prices that `history.imbalance` names, with their gaps left open."""
        files = self.settings.history.imbalance
        short = self._read("imbalance, short", "history.imbalance", files, "short-price")
        long = self._read("imbalance, long", "history.imbalance", files, "long-price")
        return ImbalancePrices(short.series, long.series) if short and long else None

    def fcr_prices(self) -> Input | None:
        """All the FCR prices in the files, whatever period is replayed."""
        return self._read("FCR prices", "history.fcr_prices", self.settings.history.fcr_prices, "fcr-price")

    def frequency(self) -> Input | None:
        return self._read("frequency", "history.frequency", self.settings.history.frequency, "frequency")

    def market_weather(self) -> Weather | None:
        """The weather forecast for bids: the site's own, or else that of the first community that has one."""
        if not self.settings.bids_or_offers:
            return None
        if wind := self._read("wind forecast", "history.wind_forecast", self.settings.history.wind_forecast, "wind"):
            return Weather(wind.series)
        with_files = (name for name, each in self.settings.communities.items() if each.history.wind_forecast.path)
        return next(filter(None, (self.community(name).forecast for name in with_files)), None)

    def community(self, name: str) -> CommunityInputs:
        """A community's series. Where its demand file is net of its generation, that is added back."""
        files = self.settings.communities[name].history
        inputs = self._community(name, files)
        if inputs.demand is None or not (inputs.generation or inputs.wind or inputs.irradiance):
            return inputs
        as_read = self._readings[_undated(files.demand), "demand"]
        is_net, note = adds_back(name, files.demand_is_net, as_read, inputs.generation is not None)
        self.notes += [note] if note else []
        if not is_net:
            return inputs
        gross_kw = self._gross_demand_kw(name, inputs)
        if files.demand.year:
            # Demand moves by weekday and generation by date, so they are added on their own dates if they share any.
            undated = {key: _undated(each) for key, each in files if isinstance(each, FileSettings)}
            if own_kw := self._gross_demand_kw(name, self._community(name, files.model_copy(update=undated))):
                gross_kw = on_year(own_kw, "demand", files.demand.year, self.settings.site.timezone)[0]
        return replace(inputs, demand=replace(inputs.demand, series=gross_kw)) if gross_kw else inputs

    def _gross_demand_kw(self, name: str, inputs: CommunityInputs) -> Series | None:
        """Net demand plus generation, or None where the two have no time in common."""
        assert inputs.demand is not None
        site = self.settings.as_site
        generators = next(each.generators for each in site.communities if each.name == name)
        weather = Weather(*(each.series if each else None for each in (inputs.wind, inputs.irradiance)))
        generation: Series | Weather = weather
        if inputs.generation:
            # The meter saw the generation as measured, so what is added back takes the demand's scale.
            files, measured = self.settings.communities[name].history, inputs.generation.series
            generation = replace(measured, values=measured.values * (files.demand.scale / files.generation.scale))
        gross_kw = gross_demand_kw(inputs.demand.series, generation, generators, site.calendar)
        return gross_kw if np.isfinite(gross_kw.values).any() else None

    def _community(self, name: str, files: CommunityHistorySettings) -> CommunityInputs:
        community, key = self.settings.communities[name], f"communities.{name}.history"
        demand = self._read(f"{name} demand", f"{key}.demand", files.demand, "demand")
        generation = self._read(f"{name} generation", f"{key}.generation", files.generation, "generation")
        wind = irradiance = wind_forecast = sun_forecast = None
        if community.wind:
            if generation is None:
                wind = self._wind(name, f"{name} wind", f"{key}.weather", files.weather)
            wind_forecast = self._wind(name, f"{name} wind forecast", f"{key}.wind_forecast", files.wind_forecast)
        if community.solar:
            # Where a file serves both, its column and unit are the wind's.
            weather, forecast = (
                each.model_copy(update={"column": None, "unit": None}) if community.wind else each
                for each in (files.weather, files.wind_forecast)
            )
            if generation is None:
                sun_key, sun_files = ("irradiance", files.irradiance) if files.irradiance.path else ("weather", weather)
                irradiance = self._read(f"{name} irradiance", f"{key}.{sun_key}", sun_files, "irradiance")
            try:
                sun_forecast = self._read(f"{name} irradiance forecast", f"{key}.wind_forecast", forecast, "irradiance")
            except NoSuchColumnError:
                self.notes.append(
                    f"{name} has no forecast of irradiance, so its solar power is forecast from past days."
                )
        if not (community.wind or community.solar) and (files.weather.path or files.wind_forecast.path):
            self.notes.append(f"{name} has no wind or solar table in the settings, so its weather files are not used.")
        forecasts = Weather(*(each.series if each else None for each in (wind_forecast, sun_forecast)))
        return CommunityInputs(demand, generation, wind, irradiance, None if forecasts == Weather() else forecasts)

    def _wind(self, community: str, label: str, key: str, files: FileSettings) -> Input | None:
        """The wind, brought to 10 m from the height that the file states."""
        wind, turbine = self._read(label, key, files, "wind"), self.settings.communities[community].wind
        if wind is None or turbine is None:
            return None
        height_m = self._readings[_undated(files), "wind"].height_m or turbine.measurement_height_m
        self.sources[label] = self.sources[label].removesuffix(f", at {height_m:g} m") + f", at {height_m:g} m"
        values = log_profile(wind.series.values, height_m, WIND_HEIGHT_M, turbine.roughness_m)
        return replace(wind, series=replace(wind.series, values=values))

    def _read(self, label: str, key: str, files: FileSettings, kind: Kind) -> Input | None:
        if not files.path:
            return None
        timezone, cache_key = self.settings.site.timezone, (_undated(files), kind)
        if cache_key not in self._readings:
            try:
                reading = read_series(
                    files.path, kind, files, default_timezone=timezone, bidding_zone=self.settings.bidding_zone
                )
            except InputError as error:
                if "in the settings)" not in str(error):
                    raise
                raise type(error)(f"{error}. For this file, pass an option as --set {key}.OPTION=VALUE") from None
            self._readings[cache_key] = reading
            self.notes += [f"{_names(files.path)}: {note}" for note in reading.notes]
        reading = self._readings[cache_key]
        taken = (
            f"column {reading.column}, {reading.source_unit}, {reading.series.step_s / 60:g} min, {reading.timezone}"
        )
        series = reading.series
        if files.year:
            series, note = on_year(series, kind, files.year, timezone)
            taken += f", laid on {files.year}"
            self.notes.append(f"{_names(files.path)}: {note}")
        self.sources.setdefault(label, f"{_names(files.path)} ({taken})")
        return Input(label, ", ".join(map(str, files.path)), key, series)


def _undated(files: FileSettings) -> FileSettings:
    return files.model_copy(update={"year": None})


def _names(paths: tuple[Path, ...]) -> str:
    return ", ".join(path.name for path in paths)
