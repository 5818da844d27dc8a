"""The variants of a community that a sizing study tries, and the job that tries them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import product

import numpy as np

from adapters.errors import InputError
from schedules.books.operator_statement import operator_figures
from schedules.books.settlement import bill
from schedules.books.sums import added
from schedules.site.generators import Generators
from schedules.site.site import GREEDY, Community, Site
from schedules.site.tariffs import Tariff
from schedules.time.series import Floats
from service.dispatch.health import FaultRecord
from service.json_values import Json, share_kept
from service.replay.backtest import run_backtest
from service.replay.caveats import outliers
from service.replay.history import Foresight, History
from service.replay.money import before_rents_eur, operator_months_of
from service.replay.results import settled
from service.studies.market_alone import MarketAlone
from service.studies.single_partition import SharedForecasts, community_alone_kw


@dataclass(frozen=True, eq=False)
class Outcome:
    """What came of one community at one capacity."""

    bills_eur: Floats
    """One for each calendar year."""
    import_kwh: float
    operator_eur: Floats | None = None
    """The operator's net before rents, for each month. None where the community was run by itself."""
    physical_share: float | None = None
    imbalance_eur: float = 0.0
    faults: Mapping[str, FaultRecord] = field(default_factory=dict)
    outliers: Sequence[Json] = ()


def with_backing(community: Community, is_pooled: bool) -> Community:
    return replace(community, terms=replace(community.terms, is_pooled=is_pooled))


def on_tariff(community: Community, tariff: Tariff) -> Community:
    return replace(community, terms=replace(community.terms, tariff=tariff))


def with_capacity(community: Community, capacity_kwh: float) -> Community:
    return replace(community, terms=replace(community.terms, capacity_kwh=capacity_kwh))


def by_year(history: History, per_step: Floats) -> Floats:
    """The sum of a value for each step, over each calendar year of the history."""
    firsts = [(year.start - history.start) // history.calendar.step_s for year in history.years().values()]
    return np.add.reduceat(per_step, firsts)


def history_of(community: Community, site: Site, history: History) -> History:
    """Only this community's data, so that a job stays small; with its generation redone for its generators."""
    past = history.communities[community.name]
    if past.weather and community.generators != next(
        each.generators for each in site.communities if each.name == community.name
    ):
        old = past.generation_kw
        values = community.generators.power_kw(past.weather, old.start, old.step_s, len(old.values))
        past = replace(past, generation_kw=replace(old, values=values))
    return replace(history, communities={community.name: past})


def try_capacities(
    site: Site, history: History, foresight: Foresight, variants: Sequence[Community], capacities_kwh: Sequence[float]
) -> dict[tuple[Community, float], Outcome]:
    """Run variants that differ only in tariff, at each capacity. They share forecasts, and greedy's dispatch."""
    calendar, hours, past = site.calendar, site.calendar.step_hours, history.communities[variants[0].name]
    net_load_kwh = (history.values(past.demand_kw) - history.values(past.generation_kw)) * hours
    rates = [
        each.terms.tariff.rates(calendar, history.start, history.values(history.price_eur_per_mwh)) for each in variants
    ]
    forecasts, outcomes = SharedForecasts(history, variants[0], foresight), {}
    for capacity_kwh in capacities_kwh:
        power_kw = np.zeros(history.steps)
        for variant, its_rates in zip(variants, rates, strict=True):
            if capacity_kwh > 0 and (variant is variants[0] or variant.controller != GREEDY):
                power_kw = community_alone_kw(site, with_capacity(variant, capacity_kwh), history, foresight, forecasts)
            its_bill = bill(variant.terms, its_rates, net_load_kwh, power_kw * hours, hours)
            outcomes[variant, capacity_kwh] = Outcome(by_year(history, its_bill.eur), float(its_bill.import_kwh.sum()))
    return outcomes


def try_whole_site(
    site: Site, history: History, foresight: Foresight, variant: Community, capacity_kwh: float
) -> dict[tuple[Community, float], Outcome]:
    """Backtest the whole site with one community at this capacity, for a site that no shortcut supports."""
    history = replace(history, communities={**history.communities, **history_of(variant, site, history).communities})
    sized = with_capacity(variant, capacity_kwh)
    site = replace(site, communities=tuple(sized if each.name == sized.name else each for each in site.communities))
    run = run_backtest(site, history, foresight)
    its_bill = settled(run, sized).with_battery
    months, books = operator_months_of(run), run.books[sized.name]
    outcome = Outcome(
        by_year(history, its_bill.eur),
        float(its_bill.import_kwh.sum()),
        before_rents_eur(months),
        share_kept(float(books.covered_kwh.sum()), float(books.charge_kwh.sum() + books.discharge_kwh.sum())),
        added(months)["imbalance_eur"],
        run.faults,
        outliers(run, operator_figures(added(months))),
    )
    return {(variant, capacity_kwh): outcome}


def market_alone_eur(site: Site, history: History, foresight: Foresight) -> Floats:
    """What the operator keeps with the whole battery, for each month."""
    return before_rents_eur(MarketAlone(site, history, foresight).months())


@dataclass(frozen=True)
class GeneratorChoice:
    """A community with its turbine and array scaled to generate these multiples of its demand."""

    community: Community
    wind_coefficient: float
    solar_coefficient: float


def generator_choices(
    community: Community, history: History, wind: Sequence[float], solar: Sequence[float]
) -> list[GeneratorChoice]:
    """Scale the turbine and the array to each pair of coefficients: generation over demand, for the whole period."""
    if not wind and not solar:
        return []
    name, generators, past = community.name, community.generators, history.communities[community.name]
    if past.weather is None:
        raise InputError(
            f"co-sizing scales {name}'s generators from the weather, so it cannot use a measured generation file"
        )
    demand_kw = history.values(past.demand_kw).sum()
    if demand_kw <= 0:
        raise InputError(f"co-sizing needs a demand above 0, and {name}'s is not")
    wind_now, solar_now = (
        float(power_kw(past.weather, history.start, history.calendar.step_s, history.steps).sum() / demand_kw)
        for power_kw in (generators.wind_kw, generators.solar_kw)
    )
    for source, asked, now in (("wind", wind, wind_now), ("solar", solar, solar_now)):
        if asked and now == 0:
            raise InputError(f"--{source}-coefficients needs a [communities.{name}.{source}] table that generates")
    choices = []
    for wind_share, solar_share in product(wind or [wind_now], solar or [solar_now]):
        turbine, array = generators.turbine if wind_share else None, generators.solar if solar_share else None
        scaled = Generators(
            turbine and replace(turbine, rated_kw=turbine.rated_kw * wind_share / wind_now),
            array and replace(array, peak_kw=array.peak_kw * solar_share / solar_now),
        )
        choices.append(GeneratorChoice(replace(community, generators=scaled), wind_share, solar_share))
    return choices
