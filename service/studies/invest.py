"""Does the battery pay, and which size and connection pay best."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import islice

import numpy as np

from adapters.errors import InputError
from schedules.site.site import Site
from schedules.time.series import DAY_S, Floats
from service.json_values import Json
from service.replay.backtest import SimulatedPlant
from service.replay.history import Foresight, History
from service.replay.results import basis
from service.settings.model import Settings
from service.studies.lifetime import Lifetime, Replayed, replay_at, states_of_health
from service.studies.workers import Workers

_FACTORS = (0.7, 0.85, 1.0, 1.15, 1.3)


def invest(
    settings: Settings,
    history: History,
    foresight: Foresight,
    plant: SimulatedPlant,
    sizes: Sequence[tuple[float, float]],
    connections_kw: Sequence[float],
    workers: Workers,
) -> Json:
    """The JSON of `invest`: the case with the highest NPV in full, and every case in brief. Sizes are kWh and kW."""
    terms = settings.investment
    assert terms is not None
    sites = _sites(settings, sizes, connections_kw)
    healths = [states_of_health(site, terms) for site in sites]
    pairs = list(zip(sites, healths, strict=True))
    replays = iter(
        workers.run([partial(replay_at, site, each, history, foresight, plant) for site, own in pairs for each in own])
    )
    runs = [list(islice(replays, len(own))) for own in healths]
    cases = [Lifetime(site, terms, own, _yearly(its_runs)) for (site, own), its_runs in zip(pairs, runs, strict=True)]
    best, best_runs = max(zip(cases, runs, strict=True), key=lambda pair: pair[0].npv_eur)
    when_new, data_years = best_runs[-1].summary, _data_years(best, best_runs)
    usual = replace(best, yearly=np.array([each.without_outliers for each in best_runs]))
    investment = _case(best) | {
        "discount_rate": terms.discount_rate,
        "npv_without_outliers_eur": usual.npv_eur if when_new["outliers"] else None,
        "years": best.years,
        "sensitivity": _sensitivity(best),
        "data_years": data_years,
        "worst_data_year": min(data_years, key=lambda row: row["npv_eur"])["data_year"] if data_years else None,
    }
    return basis(best.site, history, foresight) | {
        "investment": investment,
        "years": best.years,
        "cases": [_case(each) for each in cases],
        "notes": when_new["notes"],
        "warnings": [*_warnings(best, history, investment), *when_new["warnings"]],
    }


def _sites(settings: Settings, sizes: Sequence[tuple[float, float]], connections_kw: Sequence[float]) -> list[Site]:
    """Each size behind each connection. A connection above the battery's power is tried as that power."""
    site, sites = settings.as_site, list[Site]()
    for capacity_kwh, power_kw in sizes or [(site.battery.capacity_kwh, site.battery.power_kw)]:
        if capacity_kwh < site.rented_kwh:
            raise InputError(f"--sizes {capacity_kwh:g}/{power_kw:g}: the communities rent {site.rented_kwh:g} kWh")
        charge_kw = site.battery.charge_power_kw and site.battery.charge_power_kw * power_kw / site.battery.power_kw
        battery = replace(site.battery, capacity_kwh=capacity_kwh, power_kw=power_kw, charge_power_kw=charge_kw)
        sized, own_kw = replace(site, battery=battery), settings.grid.import_limit_kw
        limits_kw = dict.fromkeys(min(each_kw, battery.max_charge_kw) for each_kw in connections_kw)
        sites += (
            map(sized.with_import_limit, limits_kw or [power_kw if own_kw is None else own_kw])
            if sizes or limits_kw
            else [site]
        )
    return sites


def _yearly(runs: Sequence[Replayed]) -> Floats:
    """A year's money at each state of health. A rare event pays by luck, so each gets what it paid the new battery."""
    if not all(each.summary["outliers"] for each in runs):
        return np.array([each.whole for each in runs])
    return np.array([each.without_outliers + runs[-1].whole - runs[-1].without_outliers for each in runs])


def _case(case: Lifetime) -> Json:
    battery = case.site.battery
    return {
        "capacity_kwh": battery.capacity_kwh,
        "power_kw": battery.power_kw,
        "import_limit_kw": case.site.highest_import_kw,
    } | case.measures()


def _sensitivity(case: Lifetime) -> Json:
    """The NPV if the capex, the money from the markets or the fade is so many times as large."""
    variants: dict[str, Callable[[float], Lifetime]] = {
        "capex": lambda factor: replace(case, capex_factor=factor),
        "revenue": lambda factor: replace(case, revenue_factor=factor),
        "fade": lambda factor: replace(case, fade_factor=factor),
    }
    return {
        name: [{"factor": each, "npv_eur": varied(each).npv_eur} for each in _FACTORS]
        for name, varied in variants.items()
    }


def _data_years(case: Lifetime, runs: Sequence[Replayed]) -> list[Json]:
    """The case if each calendar year of the data were the one that repeats. Empty for a single year."""
    years = runs[0].by_data_year
    return [
        {"data_year": year} | replace(case, yearly=np.array([each.by_data_year[year] for each in runs])).measures()
        for year in (years if len(years) > 1 else ())
    ]


def _warnings(case: Lifetime, history: History, investment: Json) -> Iterator[str]:
    if (days := round((history.end - history.start) / DAY_S)) < 360:
        yield (
            f"This rests on only {days} days, scaled up to a year. Prices and spreads differ greatly by season, "
            "so do not decide on it: replay a whole year."
        )
    if (usual_eur := investment["npv_without_outliers_eur"]) is not None:
        yield f"The result counts on a rare event in every year. Without it, the NPV is {usual_eur:,.0f} EUR."
    if spent := [year["year"] for year in case.years if year["capacity_kwh"] <= case.site.rented_kwh]:
        yield f"From year {spent[0]} the fade leaves no more than is rented. Lower investment.years."
