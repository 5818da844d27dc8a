"""Which size of grid connection leaves the operator most."""

from collections.abc import Sequence
from functools import partial

from schedules.site.site import Site
from service.json_values import Json
from service.replay.backtest import run_backtest
from service.replay.history import Foresight, History
from service.replay.operator_money import OperatorMoney, money_of
from service.replay.results import operator_summary
from service.studies.market_alone import MarketAlone
from service.studies.workers import Workers


def size_connection(
    site: Site, history: History, foresight: Foresight, limits_kw: Sequence[float], workers: Workers
) -> Json:
    """The operator's net behind each import limit, with the communities as the settings have them."""
    if site.rented_kwh:
        money = workers.run(
            [partial(_whole_site, site.with_import_limit(each_kw), history, foresight) for each_kw in limits_kw]
        )
    else:
        (money,) = workers.run([partial(_market_alone, site, history, foresight, limits_kw)])
    rows = [_row(site, history, limit_kw, each) for limit_kw, each in zip(limits_kw, money, strict=True)]
    best = max(rows, key=lambda row: (row["net_eur"], -row["import_limit_kw"]))
    return {
        "best_import_limit_kw": best["import_limit_kw"],
        "net_eur": best["net_eur"],
        "limits": rows,
        "warnings": _warnings(site, best["import_limit_kw"], limits_kw),
    }


def _whole_site(site: Site, history: History, foresight: Foresight) -> OperatorMoney:
    return money_of(run_backtest(site, history, foresight))


def _market_alone(
    site: Site, history: History, foresight: Foresight, limits_kw: Sequence[float]
) -> list[OperatorMoney]:
    """One job, because its runs share their price forecasts and what past days would have earned."""
    return list(map(MarketAlone(site, history, foresight).money, limits_kw))


def _row(site: Site, history: History, limit_kw: float, money: OperatorMoney) -> Json:
    totals = operator_summary(site, history, money)
    return {
        "import_limit_kw": limit_kw,
        **totals["operator"],
        **{key: totals["market"][key] for key in ("profit_eur", "imbalance_eur", "fees_eur")},
        "grid_cost_eur": totals["grid"]["cost_eur"],
        "highest_peak_kw": max(totals["grid"]["peak_kw"].values()),
    }


def _warnings(site: Site, best_kw: float, limits_kw: Sequence[float]) -> list[str]:
    if site.operator.grid_tariff is None:
        return ["The settings have no [grid.tariff] table, so a connection costs nothing and the largest is best."]
    is_at_an_edge = 0 < best_kw == limits_kw[0] or limits_kw[-1] == best_kw < site.battery.max_charge_kw
    if is_at_an_edge and len(limits_kw) > 1:
        return [f"The best connection, {best_kw:g} kW, lies at the edge of the range. Widen --connections."]
    return []
