"""What a backtest was worth: its totals, its months and its steps."""

from collections.abc import Sequence
from dataclasses import asdict

import numpy as np

from schedules.books.money import OPERATOR_LINES, SUMMARY_LINES
from schedules.books.operator_statement import grouped, operator_figures, ungrouped
from schedules.books.settlement import Settlement, settle, throughput_kwh
from schedules.books.statement import Statement
from schedules.books.sums import Sums, added, thousandths
from schedules.site.battery import BATTERY, MARKET
from schedules.site.site import Community, Site
from schedules.time.series import DAY_S, HOUR_S, Floats
from schedules.valuation.wear import wear_of
from service import __version__
from service.json_values import Json, cents, share_kept
from service.replay.backtest import Backtest
from service.replay.caveats import (
    coarse_step_warnings,
    fault_rows,
    fault_warnings,
    money_notes,
    outlier_warning,
    outliers,
    oversized_connection_warnings,
)
from service.replay.history import Foresight, History
from service.replay.money import ReplayMoney

NEVER_IN_A_REPLAY = ("transfers_eur", "corrections_eur")
_RENTAL_KEYS = ("rent_eur", *NEVER_IN_A_REPLAY)
_MONTH_KEYS = {key: f"market_{key}" for key in ("profit_eur", "imbalance_eur", "fees_eur")}
_COMMUNITY_KEYS = ("bill_eur", "bill_without_battery_eur", "saving_eur", "rent_eur", "net_saving_eur")
_COMMUNITY_ENERGY_KEYS = ("demand_kwh", "generation_kwh", "import_kwh", "export_kwh", "curtailed_kwh")


def basis(site: Site, history: History, foresight: Foresight) -> Json:
    """What every result rests on."""
    days = history.calendar.days(history.start, history.end)
    return {
        "foresight": foresight,
        "data": "synthetic" if history.synthetic else "files",
        "trading": "bid" if site.operator.bids else "published",
        "has_grid_tariff": site.operator.grid_tariff is not None,
        "has_fcr": site.operator.fcr is not None,
        "from": days[0].date.isoformat(),
        "to": days[-1].date.isoformat(),
        "days": len(days),
        "timezone": history.calendar.zone.key,
        "step_minutes": history.calendar.step_s // 60,
        "generators": {each.name: _generators(each, history) for each in site.communities},
        "sources": dict(history.sources),
        "notes": list(history.notes),
        "warnings": [*history.warnings, *coarse_step_warnings(history)],
        "version": __version__,
    }


def _generators(community: Community, history: History) -> str:
    past = history.communities[community.name]
    return "as measured, from its file" if past.weather is None else community.generators.description


def summary(run: Backtest, money: ReplayMoney) -> Json:
    """The JSON of `backtest`."""
    site, history = run.site, run.history
    off_plan_kwh = run.books[MARKET].net_kwh - run.books[MARKET].planned_kwh
    sums = added(money.operator)
    totals = operator_figures(sums)
    result = basis(site, history, run.foresight) | _operator_summary(history, totals, money.operator)
    result["notes"] += money_notes(run, sums)
    result["market"] |= {
        "deviation_kwh": round(float(np.abs(off_plan_kwh).sum()), 3),
        "deviation_eur": cents(-float(off_plan_kwh @ history.values(history.price_eur_per_mwh)) / 1000),
        **_use(run, MARKET),
    }
    battery = _use(run, BATTERY) | _cycles(run)
    result["outliers"] = outliers(run, totals)
    warnings = [
        *map(outlier_warning, result["outliers"]),
        *result["warnings"],
        *fault_warnings(run.faults, history),
        *oversized_connection_warnings(site, totals["grid_peak_kw"]),
    ]
    if site.pooled and battery["days_over_cycle_cap"]:
        warnings.append(
            f"With the communities' flows, the battery passed its cycle cap on {battery['days_over_cycle_cap']} days, "
            f"by {battery['over_cycle_cap_kwh']:,.0f} kWh in all. "
            f"Its busiest day had {battery['most_cycles_in_a_day']:.2f} cycles."
        )
    return result | {
        "battery": battery,
        "communities": {
            each.name: community_summary(run, each, money.communities[each.name]) for each in site.communities
        },
        "faults": fault_rows(run.faults, history),
        "warnings": warnings,
    }


def _operator_summary(history: History, figures: Json, months: Sequence[Sums]) -> Json:
    """The operator's figures, in the groups that a backtest's JSON has."""
    groups = grouped({name: each for name, each in figures.items() if not name.endswith("_hours")})
    trading = [line.key for line in OPERATOR_LINES if line.key in groups and line.key not in _RENTAL_KEYS]
    peaks_kw = [thousandths(month["grid_peak_kw"]) for month in months]
    groups["grid"]["peak_kw"] = dict(zip(history.month_names(), peaks_kw, strict=True))
    return {
        "operator": {key: figures[key] for key in ("net_eur", "rent_eur")},
        "market": {key: figures[key] for key in (*trading, "off_bid_kwh")},
        **{name: group for name, group in groups.items() if isinstance(group, dict)},
    }


def lines_of(result: Json) -> Json:
    """The operator's figures in a backtest's JSON, by the keys of the lines of money."""
    figures: Json = ungrouped(result) | result["market"] | result["operator"]
    return figures


def community_summary(run: Backtest, community: Community, months: Sequence[Sums]) -> Json:
    """One community's totals."""
    figures = asdict(Statement.of(added(months)))
    return {
        "controller": community.controller,
        "backing": "pooled" if community.terms.is_pooled else "reserved",
        **{key: figures[key] for key in (*_COMMUNITY_KEYS, *_COMMUNITY_ENERGY_KEYS)},
        "self_sufficiency": share_kept(figures["import_kwh"], figures["demand_kwh"]),
        "self_consumption": share_kept(figures["export_kwh"] + figures["curtailed_kwh"], figures["generation_kwh"]),
        **{key: figures[key] for key in ("covered_kwh", "physical_share", "timed_markup_eur", "vat_eur")},
        **_use(run, community.name),
        "forecast_errors": _forecast_errors(run, community.name),
    }


def settled(run: Backtest, community: Community) -> Settlement:
    """A community's bills with and without the battery, step by step."""
    prices = run.history.values(run.history.price_eur_per_mwh)
    return settle(community.terms, run.site.calendar, run.books[community.name], prices)


def _use(run: Backtest, name: str) -> Json:
    partition = run.partition(name)
    moved_kwh = throughput_kwh(partition, run.books[name])
    cycled = (name, *run.site.pooled) if name == MARKET else (name,)  # the market cycles all that it trades with
    soc_kwh = np.sum([run.soc_path_kwh(each) for each in cycled], axis=0)
    wear = wear_of(soc_kwh, sum(run.partition(each).capacity_kwh for each in cycled), run.site.cycle_life)
    return {
        "capacity_kwh": partition.capacity_kwh,
        "throughput_kwh": round(moved_kwh, 3),
        "wear_cost_eur": cents(run.site.wear_eur_per_kwh * moved_kwh),
        **{key: round(value, 9) for key, value in asdict(wear).items()},
    }


def _cycles(run: Backtest) -> Json:
    """How the whole battery's throughput, day by day, compares with the cycle cap."""
    battery, books, history = run.site.battery, run.books[BATTERY], run.history
    moved_kwh = battery.charge_efficiency * books.charge_kwh + books.discharge_kwh / battery.discharge_efficiency
    firsts = [(day.start - history.start) // books.step_s for day in history.calendar.days(history.start, history.end)]
    daily_kwh = np.add.reduceat(moved_kwh, firsts)
    over_kwh = (daily_kwh - battery.daily_throughput_kwh).clip(min=0).round(2)
    return {
        "most_cycles_in_a_day": round(float(daily_kwh.max()) / (2 * battery.capacity_kwh), 4),
        "days_over_cycle_cap": int(np.count_nonzero(over_kwh)),
        "over_cycle_cap_kwh": round(float(over_kwh.sum()), 2),
    }


def _forecast_errors(run: Backtest, name: str) -> Json | None:
    """Root mean square errors of each midnight's forecast for that day, and of the same time a day earlier."""
    if run.foresight == "perfect" or name not in run.forecasts_kw:
        return None
    history, past, errors = run.history, run.history.communities[name], {}
    pairs = zip((past.demand_kw, past.generation_kw), run.forecasts_kw[name], strict=True)
    for quantity, (series, forecast_kw) in zip(("demand", "generation"), pairs, strict=True):
        yesterday_kw = series.resampled(history.start - DAY_S, history.calendar.step_s, history.steps)
        misses_kw = np.array([forecast_kw, yesterday_kw]) - history.values(series)
        misses_kw = misses_kw[:, np.isfinite(misses_kw).all(axis=0)]
        if not misses_kw.size:
            return None
        ours, naive = np.sqrt((misses_kw**2).mean(axis=1)).round(3).tolist()
        errors[quantity] = {"rmse_kw": ours, "same_as_yesterday_rmse_kw": naive}
    return errors


def month_rows(history: History, money: ReplayMoney) -> list[Json]:
    """The rows of months.csv. Each column adds up to its total to the cent."""
    rows = []
    for place, month in enumerate(history.month_names()):
        figures = operator_figures(money.operator[place])
        first, *others = (line.key for line in SUMMARY_LINES if line.key in figures and line.key not in _RENTAL_KEYS)
        row: Json = {"month": month, _MONTH_KEYS[first]: figures[first]}
        for name, months in money.communities.items():
            own = Statement.of(months[place])
            row |= {
                f"{name}_bill_eur": own.bill_eur,
                f"{name}_saving_eur": own.saving_eur,
                f"{name}_rent_eur": own.rent_eur,
            }
        row |= {_MONTH_KEYS.get(key, key): figures[key] for key in others}
        rows.append(row | {"operator_net_eur": figures["net_eur"], "grid_peak_kw": round(figures["grid_peak_kw"], 2)})
    return rows


def step_columns(run: Backtest) -> dict[str, Floats]:
    """The columns of steps.csv, but for the time."""
    columns = {"price_eur_per_mwh": run.history.values(run.history.price_eur_per_mwh)}
    for name, books in run.books.items():
        columns |= {f"{name}_kw": books.power_kw, f"{name}_soc_kwh": books.soc_kwh}
        if name in run.site.partitions:
            columns[f"{name}_demand_kw"] = books.demand_kwh * HOUR_S / books.step_s
            columns[f"{name}_generation_kw"] = books.generation_kwh * HOUR_S / books.step_s
    if run.site.operator.bids:
        columns["market_bid_kw"] = run.bid_kw.values
    if run.sold_fcr:
        calendar = run.site.calendar
        columns["fcr_kw"] = run.sold_fcr.per_step_kw(run.history.start, calendar.step_s, run.history.steps)
        columns["fcr_response_kw"] = run.books[MARKET].fcr_response_kwh / calendar.step_hours
    return columns
