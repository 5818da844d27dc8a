"""A battery's life, year by year, from replays of one past at a few states of health."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from schedules.books.money import OPERATOR_LINES, total_eur
from schedules.books.operator_statement import operator_figures
from schedules.books.settlement import throughput_kwh
from schedules.books.sums import Sums, added
from schedules.site.battery import BATTERY
from schedules.site.site import Site
from schedules.time.series import Floats
from schedules.valuation.investment import (
    break_even_capex_eur,
    interpolated,
    irr,
    lcos_eur_per_mwh,
    mean_health_by_year,
    payback_years,
    present_value,
)
from service.json_values import Json, cents
from service.replay.backtest import SimulatedPlant, run_backtest
from service.replay.history import Foresight, History
from service.replay.money import ReplayMoney
from service.replay.results import summary
from service.settings.investment import InvestmentSettings

_KEYS = (*(line.key for line in OPERATOR_LINES), "discharged_mwh", "cycles")


@dataclass(frozen=True)
class Replayed:
    """One replay, with its lines of money, its discharge and its cycles scaled to a year."""

    whole: Floats
    by_data_year: Mapping[int, Floats]
    """The same for each whole calendar year in it."""
    without_outliers: Floats
    summary: Json


def replay_at(site: Site, health: float, history: History, foresight: Foresight, plant: SimulatedPlant) -> Replayed:
    """Replay a site whose battery has faded to this share of its capacity. What is rented stays whole."""
    first = site.battery
    run = run_backtest(
        replace(site, battery=replace(first, capacity_kwh=health * first.capacity_kwh)), history, foresight, plant=plant
    )
    money = ReplayMoney.of(run)

    def per_year(start: int, end: int) -> Floats:
        months = (
            month for month, edge in zip(money.operator, history.month_edges(), strict=False) if start <= edge < end
        )
        sums, books = added(months), run.books[BATTERY].between(start, end)
        use = (books.discharge_kwh.sum() / 1000, throughput_kwh(first, books) / (2 * first.capacity_kwh))
        amounts: Floats = np.array([*(sums[line.key] for line in OPERATOR_LINES), *use])
        return amounts / history.calendar.years_between(start, end)

    result, whole = summary(run, money), per_year(history.start, history.end)
    years = {year: (part.start, part.end) for year, part in history.years().items()}
    usual = whole.copy()
    for outlier in result["outliers"]:
        line = next(line for line in OPERATOR_LINES if line.key == outlier["line"])
        gain_eur = result["operator"]["net_eur"] - outlier["net_without_eur"]
        usual[_KEYS.index(line.key)] -= (
            line.sign * gain_eur / history.calendar.years_between(history.start, history.end)
        )
    by_year = {year: per_year(*edges) for year, edges in years.items() if history.calendar.years_between(*edges) > 0.98}
    return Replayed(whole, by_year, usual, result)


def states_of_health(site: Site, terms: InvestmentSettings) -> list[float]:
    """The shares of the first capacity at which to replay: new, as faded as it can get, and halfway."""
    fade, most_cycles = terms.fade(), 365 * site.battery.max_cycles_per_day
    healths = mean_health_by_year(fade.lost_share, terms.years, lambda health: most_cycles * health)
    lowest = max(healths[-1], site.rented_kwh / site.battery.capacity_kwh, 0.1)
    return [1.0] if lowest > 0.9999 else [lowest, (1 + lowest) / 2, 1.0]


@dataclass(frozen=True)
class Lifetime:
    """The investment case for one battery, on one year of data that repeats."""

    site: Site
    terms: InvestmentSettings
    healths: Sequence[float]
    yearly: Floats
    """For each of those states of health, a row as `Replayed` has it."""
    capex_factor: float = 1.0
    revenue_factor: float = 1.0
    fade_factor: float = 1.0

    @property
    def capex_eur(self) -> float:
        return cents(self.capex_factor * self.terms.capex_of_eur(self.site.battery))

    @cached_property
    def years(self) -> list[Json]:
        """Each year's mean capacity, its lines of money and its cash flow."""
        terms, fade, rows, to_date_eur = self.terms, self.terms.fade(), [], -self.capex_eur
        opex_eur = cents(terms.opex_share_per_year * self.capex_eur)
        healths = mean_health_by_year(
            lambda years, cycles: self.fade_factor * fade.lost_share(years, cycles),
            terms.years,
            lambda health: self._at(health)["cycles"],
        )
        for age, health in enumerate(healths):
            amounts, markets = self._at(health), self.revenue_factor * (1 + terms.revenue_change_per_year) ** age
            lines_eur = {
                line.key: amounts[line.key] * (markets if line.is_from_markets else 1) for line in OPERATOR_LINES
            }
            figures = operator_figures(Sums(lines_eur))
            cash_flow_eur = total_eur(figures["net_eur"], -opex_eur)
            to_date_eur = total_eur(to_date_eur, cash_flow_eur)
            rows.append(
                {
                    "year": age + 1,
                    "capacity_kwh": round(max(health, 0.0) * self.site.battery.capacity_kwh, 1),
                    **{key: amount for key, amount in figures.items() if key.endswith("_eur")},
                    "opex_eur": opex_eur,
                    "cash_flow_eur": cash_flow_eur,
                    "cumulative_eur": to_date_eur,
                    "discharged_mwh": round(amounts["discharged_mwh"], 3),
                    "cycles": round(amounts["cycles"], 1),
                }
            )
        return rows

    @property
    def npv_eur(self) -> float:
        return cents(present_value(self.terms.discount_rate, self._column("cash_flow_eur")) - self.capex_eur)

    def measures(self) -> Json:
        """The usual measures of an investment. One that does not exist is None."""
        rate, capex_eur, cash_eur = self.terms.discount_rate, self.capex_eur, self._column("cash_flow_eur")
        found = {
            "irr": (irr(capex_eur, cash_eur), 6),
            "payback_years": (payback_years(capex_eur, cash_eur), 2),
            "break_even_capex_eur": (
                break_even_capex_eur(rate, self.terms.opex_share_per_year, self._column("net_eur")),
                2,
            ),
            "lcos_eur_per_mwh": (
                lcos_eur_per_mwh(rate, capex_eur, self.years[0]["opex_eur"], self._column("discharged_mwh")),
                2,
            ),
        }
        rounded = {key: None if value is None else round(value, digits) for key, (value, digits) in found.items()}
        return {"capex_eur": capex_eur, "npv_eur": self.npv_eur, **rounded}

    def _at(self, health: float) -> dict[str, float]:
        health = max(health, self.site.rented_kwh / self.site.battery.capacity_kwh)
        return dict(zip(_KEYS, interpolated(health, self.healths, self.yearly).tolist(), strict=True))

    def _column(self, key: str) -> list[float]:
        return [year[key] for year in self.years]
