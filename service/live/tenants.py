"""Each community's meter and forecaster, as the settings describe them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import inf

import numpy as np

from adapters.errors import DeviceError
from adapters.meters.meter import Meter, MeterContext, MeterReading
from adapters.meters.polled import PolledMeter
from adapters.meters.simulated import SimulatedMeterSettings
from adapters.synthetic import synthetic_years
from adapters.weather.feed import WeatherFeed
from adapters.weather.replay import ReplayWeather
from schedules.forecasts.learner import MEMORY_S, Learner
from schedules.site.site import Community
from schedules.time.series import DAY_S, Instant, Series, Weather
from service.dispatch.metering import Tenant
from service.dispatch.metering.belief import MeterRules
from service.dispatch.outlook import Outlook
from service.live.meter_rules import CommunitySize
from service.replay.loading.inputs import InputReader
from service.settings.community import CommunitySettings
from service.settings.model import Settings

_SIMULATED_S = 2 * 366 * DAY_S


@dataclass(frozen=True)
class _Past:
    demand_kw: Series | None
    generation_kw: Series | None
    forecast: Weather | None

    def covers(self, now: Instant) -> bool:
        return all(
            series is not None and np.isfinite(series.at(now)) for series in (self.demand_kw, self.generation_kw)
        )


class NoMeter:
    """Stands in for the meter of a community that has none, which therefore idles."""

    def read(self, now: Instant) -> MeterReading:
        raise DeviceError("it has no meter in the settings")

    def close(self) -> None:
        """Nothing is held open."""


def has_simulated_meter(settings: Settings, name: str) -> bool:
    """Whether a community's meter is simulated: by its own settings, or for want of one beside a simulated battery."""
    meter = settings.communities[name].meter
    return isinstance(meter, SimulatedMeterSettings) or (meter is None and settings.is_simulated)


def open_tenants(
    settings: Settings,
    weather: Mapping[str, WeatherFeed],
    stored_kw: Mapping[str, Sequence[tuple[Series, Series]]],
    now: Instant,
) -> dict[str, Tenant]:
    """Open each community's meter, and give it a forecaster that has learnt from its files and stored readings."""
    site, reader, tenants = settings.as_site, InputReader(settings), {}
    for community in site.communities:
        name, own = community.name, settings.communities[community.name]
        past, is_simulated = _from_files(reader, community, now), has_simulated_meter(settings, name)
        if is_simulated and not past.covers(now):
            past = _synthetic(settings, community, now)
        learner = Learner(site.calendar, community.generators, relies_on_weather=name in weather)
        for demand_kw, generation_kw in ((past.demand_kw, past.generation_kw), *stored_kw.get(name, ())):
            learner.remember(demand_kw, generation_kw, now)
        feed = weather.get(name) or (ReplayWeather(past.forecast, site.calendar) if past.forecast else None)
        outlook = Outlook(learner, feed)
        if is_simulated:
            context = MeterContext(name, 0.0, past.demand_kw, past.generation_kw)
            rules = MeterRules(inf, own.max_reading_kw, own.max_reading_kw, inf) if own.max_reading_kw else None
            tenants[name] = Tenant(SimulatedMeterSettings().open(context), outlook, rules)
        elif own.meter:
            meter, rules = _real_meter(own, community, past, stored_kw.get(name, ()))
            tenants[name] = Tenant(PolledMeter(meter), outlook, rules)
        else:
            tenants[name] = Tenant(NoMeter(), outlook)
    return tenants


def open_real_meter(
    settings: Settings, name: str, stored_kw: Sequence[tuple[Series, Series]], now: Instant
) -> tuple[Meter, MeterRules]:
    """Open one community's real meter, with the rules by which the service would judge it."""
    community = next(each for each in settings.as_site.communities if each.name == name)
    past = _from_files(InputReader(settings), community, now)
    return _real_meter(settings.communities[name], community, past, stored_kw)


def _real_meter(
    own: CommunitySettings, community: Community, past: _Past, stored_kw: Sequence[tuple[Series, Series]]
) -> tuple[Meter, MeterRules]:
    assert own.meter is not None
    size = CommunitySize(community, (past.demand_kw, past.generation_kw), stored_kw)
    context = MeterContext(community.name, own.meter.timeout_seconds, standby_kw=size.standby_kw)
    return own.meter.open(context), size.meter_rules(own)


def _from_files(reader: InputReader, community: Community, now: Instant) -> _Past:
    inputs = reader.community(community.name)
    demand, generation, wind, sun = (
        each.series if each else None for each in (inputs.demand, inputs.generation, inputs.wind, inputs.irradiance)
    )
    if generation is None and demand is not None:
        generation = _generation_kw(reader.settings, community, Weather(wind, sun), now)
    return _Past(demand, generation, inputs.forecast)


def _synthetic(settings: Settings, community: Community, now: Instant) -> _Past:
    calendar = settings.as_site.calendar
    data = synthetic_years(calendar.local(now - MEMORY_S).year, calendar.local(now + _SIMULATED_S).year, calendar.zone)
    return _Past(data.demand_kw, _generation_kw(settings, community, data.weather, now), data.weather_forecast)


def _generation_kw(settings: Settings, community: Community, weather: Weather, now: Instant) -> Series:
    calendar = settings.as_site.calendar
    start, count = calendar.step_start(now) - MEMORY_S, (MEMORY_S + _SIMULATED_S) // calendar.step_s
    return Series(start, calendar.step_s, community.generators.power_kw(weather, start, calendar.step_s, count))
