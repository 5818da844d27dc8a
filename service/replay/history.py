"""All that a replay runs on, and what it rests on."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal

from adapters.weather.replay import ReplayWeather
from schedules.forecasts.forecast import Forecaster, PerfectForesight
from schedules.forecasts.learner import Learner
from schedules.site.site import Community
from schedules.time.calendar import Calendar
from schedules.time.series import NO_VALUES, Floats, ImbalancePrices, Series, Weather
from service.dispatch.outlook import Outlook

Foresight = Literal["perfect", "forecast"]


@dataclass(frozen=True)
class CommunityHistory:
    """A community's demand and generation on the site's steps, whole within the period.

    What lies before the period seeds the forecasts.
    """

    demand_kw: Series
    generation_kw: Series
    weather: Weather | None
    """What the generation was worked out from; None where it was measured."""
    weather_forecast: Weather | None


@dataclass(frozen=True)
class History:
    """The prices and each community's past for one period of whole local days."""

    calendar: Calendar
    start: int
    end: int
    price_eur_per_mwh: Series
    """Whole within the period. It also holds every price that the files have before it, gaps and all."""
    communities: Mapping[str, CommunityHistory]
    synthetic: bool
    sources: Mapping[str, str]
    """For each input, where it came from and how it was read."""
    notes: tuple[str, ...] = ()
    imbalance: ImbalancePrices | None = None
    """It may cover only a part of the period."""
    warnings: tuple[str, ...] = ()
    """Signs that an input is not what it claims to be, which every result must show."""
    market_weather: Weather | None = None
    """The weather forecast that bids and offers use."""
    fcr_eur_per_mw: Series = NO_VALUES
    """Each hour holds the price of its whole block."""
    frequency_hz: Series | None = None

    @property
    def steps(self) -> int:
        return (self.end - self.start) // self.calendar.step_s

    def values(self, series: Series) -> Floats:
        return series.resampled(self.start, self.calendar.step_s, self.steps)

    def month_edges(self) -> list[int]:
        """The period's start, each later start of a local month, and the period's end."""
        edges = [self.start]
        while edges[-1] < self.end:
            edges.append(min(self.calendar.month_at(edges[-1])[1], self.end))
        return edges

    def month_names(self) -> list[str]:
        return [f"{self.calendar.day_at(edge).date:%Y-%m}" for edge in self.month_edges()[:-1]]

    def years(self) -> dict[int, "History"]:
        """The calendar years in it, whole or in part."""
        first, last = (self.calendar.day_at(instant).date.year for instant in (self.start, self.end - 1))
        return {
            year: replace(
                self,
                start=max(self.start, self.calendar.year(year)[0]),
                end=min(self.end, self.calendar.year(year)[1]),
            )
            for year in range(first, last + 1)
        }

    def forecaster(self, community: Community, foresight: Foresight) -> Forecaster:
        past = self.communities[community.name]
        if foresight == "perfect":
            return PerfectForesight(
                *(each.between(self.start, self.end) for each in (past.demand_kw, past.generation_kw))
            )
        learner = Learner(self.calendar, community.generators, relies_on_weather=False)
        learner.remember(past.demand_kw, past.generation_kw, self.start)
        return Outlook(learner, ReplayWeather(past.weather_forecast, self.calendar) if past.weather_forecast else None)
