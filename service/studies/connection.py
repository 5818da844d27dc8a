"""Which size of grid connection leaves the operator most."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from schedules.books.money import SUMMARY_LINES
from schedules.books.operator_statement import operator_figures
from schedules.books.sums import Sums, added
from schedules.site.site import Site
from service.json_values import Json
from service.replay.backtest import run_backtest
from service.replay.caveats import outlier_warning, outliers
from service.replay.history import Foresight, History
from service.replay.money import ReplayMoney
from service.replay.results import NEVER_IN_A_REPLAY
from service.studies.market_alone import MarketAlone
from service.studies.shortcuts import MARKET_ALONE, supports
from service.studies.workers import Workers


class _Run(NamedTuple):
    """The operator's sums for each month behind one import limit, and any rare events that a backtest found."""

    months: Sequence[Sums]
    outliers: Sequence[Json] = ()


def size_connection(
    site: Site, history: History, foresight: Foresight, limits_kw: Sequence[float], workers: Workers
) -> Json:
    """The operator's net behind each import limit, with the communities as the site has them."""
    if not site.rented_kwh and supports(MARKET_ALONE, replace(site, communities=())):
        (runs,) = workers.run([partial(_market_alone, site, history, foresight, limits_kw)])
    else:
        runs = workers.run([partial(_whole_site, site.with_import_limit(kw), history, foresight) for kw in limits_kw])
    rows = [_row(limit_kw, run.months) for limit_kw, run in zip(limits_kw, runs, strict=True)]
    best = max(rows, key=lambda row: (row["net_eur"], -row["import_limit_kw"]))
    best_run = runs[rows.index(best)]
    return {
        "best_import_limit_kw": best["import_limit_kw"],
        "net_eur": best["net_eur"],
        "limits": rows,
        "rented_kwh": {each.name: each.terms.capacity_kwh for each in site.communities},
        "months": [
            {"month": name, **_money(operator_figures(month))}
            for name, month in zip(history.month_names(), best_run.months, strict=True)
        ],
        "warnings": [*map(outlier_warning, best_run.outliers), *_warnings(site, best["import_limit_kw"], limits_kw)],
    }


def _whole_site(site: Site, history: History, foresight: Foresight) -> _Run:
    run = run_backtest(site, history, foresight)
    months = ReplayMoney.of(run).operator
    return _Run(months, outliers(run, operator_figures(added(months))))


def _market_alone(site: Site, history: History, foresight: Foresight, limits_kw: Sequence[float]) -> list[_Run]:
    """All limits in one job, because their runs share price forecasts and what past days would have earned."""
    market = MarketAlone(site, history, foresight)
    return [_Run(market.months(limit_kw)) for limit_kw in limits_kw]


def _row(limit_kw: float, months: Sequence[Sums]) -> Json:
    figures = operator_figures(added(months))
    return {"import_limit_kw": limit_kw, **_money(figures), "highest_peak_kw": figures["grid_peak_kw"]}


def _money(figures: Json) -> Json:
    shown = [line.key for line in SUMMARY_LINES if line.key in figures and line.key not in NEVER_IN_A_REPLAY]
    return {key: figures[key] for key in ("net_eur", "rent_eur", *shown)}


def _warnings(site: Site, best_kw: float, limits_kw: Sequence[float]) -> list[str]:
    if site.operator.grid_tariff is None:
        return ["The settings have no [grid.tariff] table, so a connection costs nothing and the largest is best."]
    is_at_an_edge = 0 < best_kw == limits_kw[0] or limits_kw[-1] == best_kw < site.battery.max_charge_kw
    if is_at_an_edge and len(limits_kw) > 1:
        return [f"The best connection, {best_kw:g} kW, lies at the edge of the range. Widen --connections."]
    return []
