"""Runs every variant of every community at the capacities that matter, and nothing twice."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from math import ceil
from typing import Any

from schedules.site.site import Community, Site
from schedules.site.tariffs import FlatTariff
from schedules.time.series import Floats
from schedules.valuation.rent import Offer
from service.replay.history import Foresight, History
from service.studies.scenarios import Outcome, history_of, market_alone_eur, on_tariff, try_capacities, try_whole_site
from service.studies.search import FEW_ENOUGH_TO_RUN_ALL, next_to_try
from service.studies.shortcuts import COMMUNITY_ALONE, supports
from service.studies.workers import Workers

_SEARCHED_CONTROLLERS = ("adaptive", "rolling")
_MOST_RUNS_IN_A_JOB = 26  # each job makes its own forecasts, so small ones would repeat that work


class CapacityRuns:
    """The outcomes so far, by variant and capacity, and the offers that follow from them."""

    def __init__(self, site: Site, history: History, foresight: Foresight, workers: Workers) -> None:
        self._site, self._history, self._foresight, self._workers = site, history, foresight, workers
        self._outcomes: dict[Community, dict[float, Outcome]] = defaultdict(dict)
        self._whole_market_eur: Floats | None = None

    def available_kwh(self, community: Community) -> float:
        """What the other communities leave."""
        return self._site.market.capacity_kwh + self._site.partitions[community.name].capacity_kwh

    def run(self, ranges_kwh: Mapping[Community, Sequence[float]], exhaustive: bool) -> None:
        while True:
            wanted = {variant: self._wanted_kwh(variant, sizes, exhaustive) for variant, sizes in ranges_kwh.items()}
            if not any(wanted.values()):
                return
            self._run_round(wanted)

    def outcome(self, variant: Community, capacity_kwh: float) -> Outcome:
        return self._outcomes[variant][capacity_kwh]

    def offers(self, variant: Community, range_kwh: Sequence[float], year: int | None = None) -> list[Offer]:
        """For the capacities of the range that were run: over the whole period, or in one calendar year."""
        outcomes = self._outcomes[variant]
        years = [year in (None, each) for each in self._history.years()]
        months = [year in (None, int(month[:4])) for month in self._history.month_names()]
        return [
            Offer(
                capacity_kwh,
                float(self.loss_eur(variant, capacity_kwh)[months].sum()),
                float((outcomes[0.0].bills_eur - outcomes[capacity_kwh].bills_eur)[years].sum()),
            )
            for capacity_kwh in range_kwh
            if capacity_kwh in outcomes
        ]

    def loss_eur(self, variant: Community, capacity_kwh: float) -> Floats:
        """The lowest rent in each month: the fall in the operator's net, rents aside."""
        without, rented = (self._outcomes[variant][kwh].operator_eur for kwh in (0.0, capacity_kwh))
        if without is not None and rented is not None:
            return without - rented
        assert self._whole_market_eur is not None
        return self._whole_market_eur * (capacity_kwh / self._site.battery.capacity_kwh)

    def _is_independent(self, variant: Community) -> bool:
        """Whether the community can be run by itself, and the market after it, in place of a whole backtest."""
        others = (each for each in self._site.communities if each.name != variant.name)
        return supports(COMMUNITY_ALONE, replace(self._site, communities=(variant, *others)))

    def _wanted_kwh(self, variant: Community, range_kwh: Sequence[float], exhaustive: bool) -> tuple[float, ...]:
        searches = (
            not exhaustive and variant.controller in _SEARCHED_CONTROLLERS and len(range_kwh) > FEW_ENOUGH_TO_RUN_ALL
        )
        wanted = next_to_try(range_kwh, self.offers(variant, range_kwh)) if searches else set(range_kwh)
        return tuple(sorted((wanted | {0.0}) - set(self._outcomes[variant])))

    def _run_round(self, wanted: Mapping[Community, tuple[float, ...]]) -> None:
        site, history, foresight = self._site, self._history, self._foresight
        independent = {variant: sizes for variant, sizes in wanted.items() if self._is_independent(variant)}
        jobs = self._community_jobs(independent)
        for variant, sizes in wanted.items():
            if variant not in independent:
                jobs += [partial(try_whole_site, site, history, foresight, variant, kwh) for kwh in sizes]
        if self._whole_market_eur is None and independent:
            market: Callable[[], Any] = partial(market_alone_eur, site, replace(history, communities={}), foresight)
            self._whole_market_eur, *results = self._workers.run([market, *jobs])
        else:
            results = self._workers.run(jobs)
        for outcomes in results:
            for (variant, capacity_kwh), outcome in outcomes.items():
                self._outcomes[variant][capacity_kwh] = outcome

    def _community_jobs(self, wanted: Mapping[Community, tuple[float, ...]]) -> list[Callable[[], Any]]:
        """Variants that differ only in tariff run together. How the work is split changes no result."""
        families: dict[tuple[Community, tuple[float, ...]], list[Community]] = defaultdict(list)
        for variant, sizes in wanted.items():
            if sizes:
                families[on_tariff(variant, FlatTariff(0, 0)), sizes].append(variant)
        jobs: list[Callable[[], Any]] = []
        for (_, sizes), variants in families.items():
            history = history_of(variants[0], self._site, self._history)
            to_fill_the_workers = ceil(self._workers.count / len(families))
            parts = min(len(sizes), max(to_fill_the_workers, ceil(len(sizes) / _MOST_RUNS_IN_A_JOB)))
            jobs += [
                partial(try_capacities, self._site, history, self._foresight, variants, sizes[part::parts])
                for part in range(parts)
            ]
        return jobs
