"""How much to rent, at what price, on which tariff and with how much generation."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import inf

from adapters.errors import InputError
from schedules.site.site import Community, Site
from schedules.site.tariffs import FlatTariff
from schedules.time.series import DAY_S
from schedules.valuation.rent import NO_RENTAL, Offer, best_offer, largest_feasible_kwh
from service.json_values import Json, cents, share_kept
from service.replay.caveats import NO_IMBALANCE_PRICES, POOLED_CONTRACT, fault_warnings, fcr_notes, outlier_warning
from service.replay.history import Foresight, History
from service.replay.results import basis
from service.settings.community import CommunitySettings
from service.settings.model import Settings
from service.studies.capacity_runs import CapacityRuns
from service.studies.connection import size_connection
from service.studies.scenarios import GeneratorChoice, generator_choices, on_tariff, with_backing, with_capacity
from service.studies.search import sensible_capacities_kwh
from service.studies.workers import Workers

PAPER_TARIFFS = tuple(FlatTariff(buy, sell) for buy in (0.4, 0.3, 0.2, 0.1) for sell in (0.0, 0.1))
_MOST_ROUNDS = 3
_LEAST_YEAR_SHARE = 0.25  # a shorter part of a year says too little to be called the worst


@dataclass(frozen=True)
class Question:
    """What `size` is asked to try. An empty range is not tried, but for the capacities, which have a default."""

    capacities_kwh: Sequence[float] = ()
    tariffs: Sequence[FlatTariff] = ()
    wind_coefficients: Sequence[float] = ()
    solar_coefficients: Sequence[float] = ()
    exhaustive: bool = False
    connections_kw: Sequence[float] = ()
    both_backings: bool = False


def size(settings: Settings, history: History, foresight: Foresight, question: Question, workers: Workers) -> Json:
    """The JSON of `size`.

    Where connections are tried, the best one and the best capacities are sought in turn until each fits the other.
    """
    site = settings.as_site
    result, limits_kw = basis(site, history, foresight), question.connections_kw

    def connection_with(capacities_kwh: Sequence[float]) -> Json:
        communities = tuple(map(with_capacity, site.communities, capacities_kwh))
        return size_connection(replace(site, communities=communities), history, foresight, limits_kw, workers)

    advised_kwh = [0.0] * len(site.communities)
    connection = connection_with(advised_kwh) if limits_kw else None
    for _ in range(_MOST_ROUNDS):
        limit_kw = connection["best_import_limit_kw"] if connection else inf
        runs = CapacityRuns(site.with_import_limit(limit_kw) if connection else site, history, foresight, workers)
        studies = [_Study(each, settings.communities[each.name], history, question, runs) for each in site.communities]
        runs.run({variant: study.range_kwh for study in studies for variant in study.variants}, question.exhaustive)
        if connection and (best_kwh := [study.best_kwh for study in studies]) != advised_kwh:
            advised_kwh, connection = best_kwh, connection_with(_fitting_kwh(best_kwh, site))
        if connection is None or connection["best_import_limit_kw"] == limit_kw:
            break
    if connection:
        result["connection"] = connection
    if site.pooled or (question.both_backings and studies):
        result["notes"].append(POOLED_CONTRACT)
    if site.operator.fcr:
        result["notes"] += fcr_notes(history)
    if site.operator.bids and history.imbalance is None:
        result["notes"].append(NO_IMBALANCE_PRICES)
    return result | {
        "period_years": round(site.calendar.years_between(history.start, history.end), 6),
        "communities": {study.community.name: study.result() for study in studies},
    }


def _fitting_kwh(capacities_kwh: Sequence[float], site: Site) -> list[float]:
    """The communities' best capacities, cut so that together they fit in the battery."""
    share = min(site.battery.capacity_kwh / (sum(capacities_kwh) or 1), 1.0)
    return [share * each_kwh for each_kwh in capacities_kwh]


class _Study:
    """One community, with the others as they are."""

    def __init__(
        self,
        community: Community,
        settings: CommunitySettings,
        history: History,
        question: Question,
        runs: CapacityRuns,
    ) -> None:
        self.community, self._settings, self._history, self._runs = community, settings, history, runs
        self._years = history.calendar.years_between(history.start, history.end)
        self._demand_kwh = float(
            history.values(history.communities[community.name].demand_kw).sum() * history.calendar.step_hours
        )
        self._available_kwh = runs.available_kwh(community)
        daily_kwh = self._demand_kwh * DAY_S / (history.end - history.start)
        self.range_kwh = list(question.capacities_kwh) or sensible_capacities_kwh(daily_kwh, self._available_kwh)
        if self.range_kwh[-1] > self._available_kwh * (1 + 1e-12):
            raise InputError(
                f"--capacities reaches {self.range_kwh[-1]:g} kWh, but the battery has "
                f"{self._available_kwh:g} kWh for {community.name}"
            )
        self._tariffs = {tariff: on_tariff(community, tariff) for tariff in question.tariffs}
        self._generator_choices = generator_choices(
            community, history, question.wind_coefficients, question.solar_coefficients
        )
        backings = {"reserved": False, "pooled": True} if question.both_backings else {}
        self._backings = {name: with_backing(community, is_pooled) for name, is_pooled in backings.items()}
        choices = (choice.community for choice in self._generator_choices)
        self.variants = [community, *self._backings.values(), *self._tariffs.values(), *choices]

    @property
    def best_kwh(self) -> float:
        return best_offer(self._runs.offers(self.community, self.range_kwh)).capacity_kwh

    def result(self) -> Json:
        offers = self._runs.offers(self.community, self.range_kwh)
        result: Json = {"controller": self.community.controller, "searched": len(offers) < len(self.range_kwh)}
        result |= self._sized(self.community) | self._each_year(best_offer(offers))
        faults = self._runs.outcome(self.community, _shown(offers).capacity_kwh).faults
        result["warnings"] = self._warnings(offers) + fault_warnings(faults, self._history)
        result["warnings"] += [
            f"The lowest rent counts on a rare event. With nothing rented: {outlier_warning(each)}"
            for each in self._runs.outcome(self.community, 0.0).outliers
        ]
        if self._backings:
            result["backings"] = {name: self._sized(variant) for name, variant in self._backings.items()}
            for name, variant in self._backings.items():
                if variant != self.community:
                    its_warnings = self._warnings(self._runs.offers(variant, self.range_kwh))
                    result["warnings"] += [f"With {name} backing: {text}" for text in its_warnings]
        if self._tariffs:
            result["tariffs"] = [
                {"buy_eur_per_kwh": tariff.buy_eur_per_kwh, "sell_eur_per_kwh": tariff.sell_eur_per_kwh}
                | self._sized(variant)
                for tariff, variant in self._tariffs.items()
            ]
        if self._generator_choices:
            rows = [row for choice in self._generator_choices for row in self._costs(choice)]
            best = min(rows, key=lambda row: row["yearly_cost_eur"])
            result["cosizing"] = {"best": best, "choices": rows}
            for key in ("wind_coefficient", "solar_coefficient"):
                if min(row[key] for row in rows) < best[key] == max(row[key] for row in rows):
                    result["warnings"].append(f"The best {key.replace('_', ' ')} lies at the edge of its range.")
        return result

    def _sized(self, variant: Community) -> Json:
        offers = self._runs.offers(variant, self.range_kwh)
        shown_kwh = _shown(offers).capacity_kwh
        monthly_eur = zip(self._history.month_names(), self._runs.loss_eur(variant, shown_kwh), strict=True)
        return {
            "backing": "pooled" if variant.terms.is_pooled else "reserved",
            **_verdict(offers, self._years),
            "physical_share": self._physical_share(variant, best_offer(offers)),
            "bill_without_battery_eur": cents(self._runs.outcome(variant, 0.0).bills_eur.sum()),
            "capacities": [self._capacity(variant, offer) for offer in offers],
            "months": [
                {"month": month, "capacity_kwh": shown_kwh, "min_rent_eur": cents(eur)} for month, eur in monthly_eur
            ],
        }

    def _capacity(self, variant: Community, offer: Offer) -> Json:
        without, rented = (self._runs.outcome(variant, kwh) for kwh in (0.0, offer.capacity_kwh))
        return {
            "capacity_kwh": offer.capacity_kwh,
            **_rents(offer, self._years),
            "self_sufficiency": self._self_sufficiency(variant, offer),
            "physical_share": self._physical_share(variant, offer),
            "imbalance_eur": cents(rented.imbalance_eur - without.imbalance_eur),
        }

    def _physical_share(self, variant: Community, offer: Offer) -> float | None:
        if not offer.capacity_kwh:
            return None
        return self._runs.outcome(variant, offer.capacity_kwh).physical_share if variant.terms.is_pooled else 1.0

    def _self_sufficiency(self, variant: Community, offer: Offer) -> float | None:
        return share_kept(self._runs.outcome(variant, offer.capacity_kwh).import_kwh, self._demand_kwh)

    def _each_year(self, overall: Offer) -> Json:
        """Each calendar year by itself, and how the capacity that is best overall would have done in it."""
        rows = []
        for year, part in self._history.years().items():
            offers = self._runs.offers(self.community, self.range_kwh, year)
            share = part.calendar.years_between(part.start, part.end)
            same = next((offer for offer in offers if offer.capacity_kwh == overall.capacity_kwh), NO_RENTAL)
            rows.append(
                {
                    "year": year,
                    "period_years": round(share, 6),
                    **_verdict(offers, share),
                    "at_overall_best": _rents(same, share),
                }
            )
        long_enough = [row for row in rows if row["period_years"] >= _LEAST_YEAR_SHARE] or rows
        worst = min(
            long_enough,
            key=lambda row: [each["net_saving_eur"] / row["period_years"] for each in (row["at_overall_best"], row)],
        )
        return {"years": rows, "worst_year": worst["year"]}

    def _costs(self, choice: GeneratorChoice) -> list[Json]:
        """Yearly cost = bill + the lowest rent + the generators, with the first two in proportion to a year."""
        generators, wind, solar = choice.community.generators, self._settings.wind, self._settings.solar
        wind_kw, solar_kw = (
            generators.turbine.rated_kw if generators.turbine else 0.0,
            generators.solar.peak_kw if generators.solar else 0.0,
        )
        generators_eur = sum(
            kw * each.cost_eur_per_kw / each.lifetime_years for kw, each in ((wind_kw, wind), (solar_kw, solar)) if each
        )
        rows = []
        for offer in self._runs.offers(choice.community, self.range_kwh):
            bill_eur = self._runs.outcome(choice.community, offer.capacity_kwh).bills_eur.sum()
            parts = {
                "yearly_bill_eur": bill_eur / self._years,
                "yearly_rent_eur": offer.min_rent_eur / self._years,
                "yearly_plant_eur": generators_eur,
            }
            rows.append(
                {
                    "wind_coefficient": round(choice.wind_coefficient, 6),
                    "solar_coefficient": round(choice.solar_coefficient, 6),
                    "wind_kw": round(wind_kw, 3),
                    "solar_kw": round(solar_kw, 3),
                    "capacity_kwh": offer.capacity_kwh,
                    **{name: cents(eur) for name, eur in parts.items()},
                    "yearly_cost_eur": cents(sum(map(cents, parts.values()))),
                    "self_sufficiency": self._self_sufficiency(choice.community, offer),
                }
            )
        return rows

    def _warnings(self, offers: Sequence[Offer]) -> list[str]:
        best_kwh, (first_kwh, last_kwh) = best_offer(offers).capacity_kwh, (self.range_kwh[0], self.range_kwh[-1])
        can_grow = last_kwh < self._available_kwh
        if best_kwh > 0 and (best_kwh == first_kwh or (best_kwh == last_kwh and can_grow)):
            return [f"The best capacity, {best_kwh:g} kWh, lies at the edge of the range. Widen --capacities."]
        if best_kwh > 0 and largest_feasible_kwh(offers) == last_kwh and can_grow:
            return ["Every capacity up to the edge of the range is feasible, so the largest may lie beyond it."]
        return []


def _shown(offers: Sequence[Offer]) -> Offer:
    """The best offer. Where none is feasible, the one that comes nearest."""
    return max(offers, key=lambda offer: (offer.capacity_kwh > 0, offer.net_saving_eur, -offer.capacity_kwh))


def _verdict(offers: Sequence[Offer], years: float) -> Json:
    best = best_offer(offers)
    return {
        "best_capacity_kwh": best.capacity_kwh,
        "largest_feasible_kwh": largest_feasible_kwh(offers),
        **_rents(best, years),
    }


def _rents(offer: Offer, years: float) -> Json:
    rents_eur = {"min": offer.min_rent_eur, "even": offer.even_rent_eur, "max": offer.max_rent_eur}
    kwh_years = offer.capacity_kwh * years
    return {
        **{f"{name}_rent_eur": cents(eur) for name, eur in rents_eur.items()},
        "net_saving_eur": cents(offer.net_saving_eur),
        **{
            f"{name}_rent_eur_per_kwh_year": round(eur / kwh_years, 4) if kwh_years else None
            for name, eur in rents_eur.items()
        },
    }
