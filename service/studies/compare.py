"""Controllers side by side, against the most that any could save."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from schedules.books.settlement import bill
from schedules.community.planner import community_problem
from schedules.lp.optimiser import lowest_cost_eur
from schedules.site.plan import PartitionState
from schedules.site.site import Community, Site
from schedules.time.series import Floats
from schedules.valuation.wear import depreciation_per_step
from service.json_values import Json, cents
from service.replay.backtest import run_backtest
from service.replay.caveats import POOLED_CONTRACT, fault_rows, fault_warnings
from service.replay.history import Foresight, History
from service.replay.money import community_months
from service.replay.results import basis, community_summary, settled
from service.studies.workers import Workers

_BOUND_TIME_LIMIT_S = 3600


@dataclass(frozen=True)
class ControllerResult:
    """One controller in one community: its totals, and its saving and wear up to the end of each day."""

    totals: Json
    """With the faults of its run, and how long each lasted."""
    saving_to_date_eur: Floats
    depreciation_to_date: Floats


@dataclass(frozen=True)
class Comparison:
    """The JSON of `compare`, and the results by community and controller, for the figures."""

    result: Json
    results_by_controller: dict[str, dict[str, ControllerResult]]


def compare(
    site: Site, history: History, foresight: Foresight, controllers: Sequence[str], workers: Workers
) -> Comparison:
    """Run a backtest with each controller in every community, and work out each community's bound."""
    jobs: list[Callable[[], Any]] = [
        partial(_controller_results, site, history, foresight, each) for each in controllers
    ]
    jobs += [partial(bound_saving_eur, site, community, history) for community in site.communities]
    results = workers.run(jobs)
    by_controller = dict(zip(controllers, results, strict=False))
    results_by_controller = {
        name: {each: by_controller[each][name] for each in controllers} for name in site.partitions
    }
    communities = {
        name: {
            "capacity_kwh": site.partitions[name].capacity_kwh,
            "bound_saving_eur": cents(bound_eur),
            "controllers": {
                controller: outcome.totals
                | {"share_of_bound": round(outcome.totals["saving_eur"] / bound_eur, 5) if bound_eur >= 0.005 else None}
                for controller, outcome in results_by_controller[name].items()
            },
        }
        for name, bound_eur in zip(site.partitions, results[len(controllers) :], strict=True)
    }
    result: Json = basis(site, history, foresight) | {"communities": communities}
    result["warnings"] += _warnings(by_controller)
    if site.pooled:
        result["notes"].append(POOLED_CONTRACT)
    return Comparison(result, results_by_controller)


def _warnings(by_controller: dict[str, dict[str, ControllerResult]]) -> list[str]:
    """Each warning once, with the controllers whose runs gave it."""
    controllers: dict[str, list[str]] = defaultdict(list)
    for controller, results_by_controller in by_controller.items():
        for text in next(iter(results_by_controller.values())).totals["warnings"]:
            controllers[text].append(controller)
    return [f"With {', '.join(names)}: {text}" for text, names in controllers.items()]


def _controller_results(
    site: Site, history: History, foresight: Foresight, controller: str
) -> dict[str, ControllerResult]:
    site = replace(site, communities=tuple(replace(each, controller=controller) for each in site.communities))
    run = run_backtest(site, history, foresight)
    caveats = {"faults": fault_rows(run.faults, history), "warnings": fault_warnings(run.faults, history)}
    day_ends = [
        (day.end - history.start) // site.calendar.step_s - 1 for day in site.calendar.days(history.start, history.end)
    ]
    return {
        each.name: ControllerResult(
            community_summary(run, each, community_months(run, each)) | caveats,
            settled(run, each).saving_eur.cumsum()[day_ends],
            depreciation_per_step(run.soc_path_kwh(each.name), each.terms.capacity_kwh, site.cycle_life).cumsum()[
                day_ends
            ],
        )
        for each in site.communities
    }


def bound_saving_eur(site: Site, community: Community, history: History) -> float:
    """One LP over the whole period, knowing everything, with no penalty and no wear cost."""
    past, terms, hours = history.communities[community.name], community.terms, site.calendar.step_hours
    net_kw = history.values(past.demand_kw) - history.values(past.generation_kw)
    at = PartitionState(site.initial_soc * terms.capacity_kwh)
    alone = replace(site, communities=(community,), wear_eur_per_kwh=0.0)
    problem = community_problem(
        alone, community, history.start, at, net_kw, history.values(history.price_eur_per_mwh), site.connection
    )
    rates = terms.tariff.rates(site.calendar, history.start, history.values(history.price_eur_per_mwh))
    without_eur = float(np.sum(bill(terms, rates, net_kw * hours, 0.0, hours).eur))
    return without_eur - lowest_cost_eur(problem, _BOUND_TIME_LIMIT_S)
