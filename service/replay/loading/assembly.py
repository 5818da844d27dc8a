"""From the settings to a history: the user's files, or with none at all the synthetic year."""

from datetime import date

import numpy as np

from adapters.errors import InputError
from adapters.files.households import household_demand_kw
from adapters.synthetic import SyntheticData, synthetic_years
from schedules.forecasts.learner import MEMORY_S
from schedules.site.site import Community
from schedules.time.series import NO_VALUES, Series, Weather
from service.replay.history import CommunityHistory, History
from service.replay.loading.doubts import doubts_about
from service.replay.loading.inputs import PRICES_KEY, CommunityInputs, Input, InputReader
from service.replay.loading.period import choose_period, require_whole, with_short_gaps_filled
from service.settings.model import Settings

SYNTHETIC_YEAR = 2023
_SYNTHETIC = "synthetic, from a seeded generator"


def load_history(settings: Settings, first: date | None = None, last: date | None = None) -> History:
    """Read every file that the settings name, for the local days from `first` to `last`, or all that they share."""
    site, reader = settings.as_site, InputReader(settings)
    prices, imbalance = reader.prices(), reader.imbalance()
    inputs = {name: reader.community(name) for name in settings.communities}
    market_weather = reader.market_weather()
    fcr_prices, frequency = (reader.fcr_prices(), reader.frequency()) if settings.fcr else (None, None)
    if not settings.fcr and (settings.history.fcr_prices.path or settings.history.frequency.path):
        reader.notes.append("The settings have no [fcr] table, so the FCR prices and the frequency are not used.")
    synthetic = not reader.sources
    if synthetic:
        years = [day.year for day in (first, last) if day] or [SYNTHETIC_YEAR]
        data = synthetic_years(min(years), max(years), site.calendar.zone)
        prices = Input("prices", _SYNTHETIC, PRICES_KEY, data.price_eur_per_mwh)
        inputs = {name: _synthetic_inputs(settings, name, data) for name in inputs}
        if settings.fcr:
            fcr_prices = Input("FCR prices", _SYNTHETIC, "history.fcr_prices", data.fcr_price_eur_per_mw)
            frequency = Input("frequency", _SYNTHETIC, "history.frequency", data.frequency_hz)
        reader.sources["all data"] = _SYNTHETIC
    elif prices is None:
        raise InputError(
            "no prices: pass --prices FILE, or set history.prices. Synthetic and real data are never mixed"
        )
    elif settings.fcr and fcr_prices is None:
        raise InputError("[fcr] needs FCR prices: pass --fcr-prices FILE, or set history.fcr_prices")
    assert prices is not None
    all_prices = [prices, *([fcr_prices] if fcr_prices else [])]
    measured = [
        each for one in inputs.values() for each in (one.demand, one.generation, one.wind, one.irradiance) if each
    ]
    start, end = choose_period(site.calendar, [*all_prices, *measured], first, last)
    for each in all_prices:
        require_whole(site.calendar, each, start, end, "A missing price is never filled.")
    spans = [each.series for each in (*all_prices, *measured)]
    if any((not first and span.start < start) or (not last and span.end > end) for span in spans):
        reader.notes.append("Some data lies outside the period: only whole local days that every file covers are used.")
    communities = {each.name: _community(each, inputs[each.name], reader, start, end) for each in site.communities}
    notes = tuple(dict.fromkeys(reader.notes))
    doubts = (text for each in site.communities for text in doubts_about(each, communities[each.name], start, end))
    return History(
        site.calendar,
        start,
        end,
        prices.series,
        communities,
        synthetic,
        reader.sources,
        notes,
        imbalance,
        warnings=() if synthetic else tuple(doubts),
        market_weather=market_weather,
        fcr_eur_per_mw=fcr_prices.series if fcr_prices else NO_VALUES,
        frequency_hz=frequency.series if frequency else None,
    )


def _synthetic_inputs(settings: Settings, name: str, data: SyntheticData) -> CommunityInputs:
    demand, wind, sun = (
        Input(name, _SYNTHETIC, f"communities.{name}.history", series) if series else None
        for series in (data.demand_kw, data.weather.wind_m_per_s, data.weather.ghi_w_per_m2)
    )
    wants_profile = settings.communities[name].history.profile_kwh_per_year
    return CommunityInputs(None if wants_profile else demand, None, wind, sun, data.weather_forecast)


def _community(
    community: Community, inputs: CommunityInputs, reader: InputReader, start: int, end: int
) -> CommunityHistory:
    name, generators, calendar = community.name, community.generators, reader.settings.as_site.calendar
    demand, generation, wind, irradiance = (
        with_short_gaps_filled(calendar, each, start, end, reader.notes) if each else None
        for each in (inputs.demand, inputs.generation, inputs.wind, inputs.irradiance)
    )
    if generation is None and ((generators.turbine and wind is None) or (generators.solar and irradiance is None)):
        raise InputError(
            f"{name} has no weather: pass --weather or --generation, or set communities.{name}.history.weather"
        )
    demand = demand or _household_profile(name, reader, start, end)
    first, count = start - MEMORY_S, (end - start + MEMORY_S) // calendar.step_s
    weather = None if generation else Weather(wind, irradiance)
    generation_kw = (
        generation.resampled(first, calendar.step_s, count)
        if generation
        else generators.power_kw(Weather(wind, irradiance), first, calendar.step_s, count)
    )
    _check_forecast(name, inputs.forecast, reader, start, end)
    demand_kw = Series(first, calendar.step_s, demand.resampled(first, calendar.step_s, count))
    return CommunityHistory(demand_kw, Series(first, calendar.step_s, generation_kw), weather, inputs.forecast)


def _household_profile(name: str, reader: InputReader, start: int, end: int) -> Series:
    yearly_kwh = reader.settings.communities[name].history.profile_kwh_per_year
    if not yearly_kwh:
        raise InputError(
            f"{name} has no demand: pass --demand FILE, or --homes N for a standard household profile, "
            f"or set communities.{name}.history.demand"
        )
    reader.sources[f"{name} demand"] = (
        f"standard household profile (BDEW H25) of {yearly_kwh:,.0f} kWh a year, not measured"
    )
    reader.notes.append(
        f"{name}'s demand is a standard household profile, which is easier to forecast than real homes."
    )
    return household_demand_kw(start - MEMORY_S, end, reader.settings.site.timezone, yearly_kwh)


def _check_forecast(name: str, forecast: Weather | None, reader: InputReader, start: int, end: int) -> None:
    series = (forecast.wind_m_per_s or forecast.ghi_w_per_m2) if forecast else None
    if series is not None:
        share = np.isfinite(series.between(start, end).values).sum() * series.step_s / (end - start)
        if share == 0:
            paths = ", ".join(map(str, reader.settings.communities[name].history.wind_forecast.path))
            raise InputError(f"{paths}: the forecast holds nothing for the period")
        if share < 0.99:
            reader.notes.append(
                f"{name}'s weather forecast covers {share:.0%} of the period; past days stand for the rest."
            )
