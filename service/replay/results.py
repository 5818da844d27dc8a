"""What a backtest was worth: its totals, its months and its steps."""

from dataclasses import asdict
from itertools import pairwise

import numpy as np

from schedules.books.entries import Books
from schedules.books.settlement import Settlement, import_surcharges_eur, rent_eur, settle, throughput_kwh
from schedules.site.battery import BATTERY, MARKET
from schedules.site.site import Community, Site
from schedules.time.series import DAY_S, HOUR_S, Floats
from schedules.valuation.wear import wear_of
from service import __version__
from service.json_values import Json, cents, share_kept
from service.replay.backtest import Backtest
from service.replay.caveats import fault_rows, fault_warnings, money_notes
from service.replay.history import Foresight, History
from service.replay.operator_money import OperatorMoney, money_of

_GRID_CHARGES = ("fixed_eur", "contracted_eur", "peak_eur", "energy_eur")


def basis(site: Site, history: History, foresight: Foresight) -> Json:
    """What every result rests on."""
    days = history.calendar.days(history.start, history.end)
    return {
        "foresight": foresight,
        "data": "synthetic" if history.synthetic else "files",
        "trading": "bid" if site.operator.bids else "published",
        "has_grid_tariff": site.operator.grid_tariff is not None,
        "from": days[0].date.isoformat(),
        "to": days[-1].date.isoformat(),
        "days": len(days),
        "timezone": history.calendar.zone.key,
        "step_minutes": history.calendar.step_s // 60,
        "sources": dict(history.sources),
        "notes": list(history.notes),
        "warnings": list(history.warnings),
        "version": __version__,
    }


def summary(run: Backtest) -> Json:
    """The JSON of `backtest`."""
    site, history, money = run.site, run.history, money_of(run)
    off_plan_kwh = run.books[MARKET].net_kwh - run.books[MARKET].planned_kwh
    result = basis(site, history, run.foresight) | operator_summary(site, history, money)
    result["notes"] += money_notes(run, money)
    result["market"] |= {
        "deviation_kwh": round(float(np.abs(off_plan_kwh).sum()), 3),
        "deviation_eur": cents(-float(off_plan_kwh @ history.values(history.price_eur_per_mwh)) / 1000),
        **_use(run, MARKET),
    }
    battery = _use(run, BATTERY) | _cycles(run)
    warnings = [*history.warnings, *fault_warnings(run.faults, history)]
    if site.pooled and battery["days_over_cycle_cap"]:
        warnings.append(
            f"With the communities' flows, the battery passed its cycle cap on {battery['days_over_cycle_cap']} days, "
            f"by {battery['over_cycle_cap_kwh']:,.0f} kWh in all. "
            f"Its busiest day had {battery['most_cycles_in_a_day']:.2f} cycles."
        )
    return result | {
        "battery": battery,
        "communities": {each.name: community_summary(run, each) for each in site.communities},
        "faults": fault_rows(run.faults, history),
        "warnings": warnings,
    }


def operator_summary(site: Site, history: History, money: OperatorMoney) -> Json:
    """The way from trading profit to the operator's net. Each sum is that of its parts, to the cent."""
    market = {key: cents(getattr(money, key).sum()) for key in ("profit_eur", "imbalance_eur", "fees_eur")}
    charges = {key: cents(getattr(money, key).sum()) for key in _GRID_CHARGES}
    grid_eur = cents(sum(charges.values()))
    rents_eur = sum(cents(rent_eur(each.terms, site.calendar, history.start, history.end)) for each in site.communities)
    net_eur = market["profit_eur"] + rents_eur - market["imbalance_eur"] - market["fees_eur"] - grid_eur
    peaks_kw = dict(zip(history.month_names(), money.peak_kw.round(3).tolist(), strict=True))
    return {
        "operator": {"net_eur": cents(net_eur), "rent_eur": cents(rents_eur)},
        "market": market | {"off_bid_kwh": round(money.off_bid_kwh, 3)},
        "grid": {"cost_eur": grid_eur, **charges, "peak_kw": peaks_kw},
    }


def community_summary(run: Backtest, community: Community) -> Json:
    """One community's totals."""
    history, books, settlement = run.history, run.books[community.name], settled(run, community)
    actual = settlement.with_battery
    bill, without = cents(actual.eur.sum()), cents(settlement.without_battery.eur.sum())
    rent = cents(rent_eur(community.terms, history.calendar, history.start, history.end))
    demand_kwh, generation_kwh = float(books.demand_kwh.sum()), float(books.generation_kwh.sum())
    import_kwh, export_kwh, curtailed_kwh = (
        float(each.sum()) for each in (actual.import_kwh, actual.export_kwh, actual.curtailed_kwh)
    )
    timed_markup_eur, vat_eur = import_surcharges_eur(
        community.terms, history.calendar, history.start, actual.import_kwh, history.values(history.price_eur_per_mwh)
    )
    return {
        "controller": community.controller,
        "backing": "pooled" if community.terms.is_pooled else "reserved",
        "bill_eur": bill,
        "bill_without_battery_eur": without,
        "saving_eur": cents(without - bill),
        "rent_eur": rent,
        "net_saving_eur": cents(without - bill - rent),
        "demand_kwh": round(demand_kwh, 3),
        "generation_kwh": round(generation_kwh, 3),
        "import_kwh": round(import_kwh, 3),
        "export_kwh": round(export_kwh, 3),
        "curtailed_kwh": round(curtailed_kwh, 3),
        "self_sufficiency": share_kept(import_kwh, demand_kwh),
        "self_consumption": share_kept(export_kwh + curtailed_kwh, generation_kwh),
        "covered_kwh": round(float(books.covered_kwh.sum()), 3),
        "physical_share": physical_share(books),
        "timed_markup_eur": cents(timed_markup_eur.sum()),
        "vat_eur": cents(vat_eur.sum()),
        **_use(run, community.name),
        "forecast_errors": _forecast_errors(run, community.name),
    }


def physical_share(books: Books) -> float | None:
    """The part of a community's throughput for which the market's power was not changed against it."""
    return share_kept(float(books.covered_kwh.sum()), float(books.charge_kwh.sum() + books.discharge_kwh.sum()))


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


def months(run: Backtest) -> list[Json]:
    """Money by local month. Each column adds up to its total to the cent."""
    history, money, edges = run.history, money_of(run), run.history.month_edges()
    columns = {"market_profit_eur": _in_cents(money.profit_eur)}
    rents_eur = np.zeros(len(edges) - 1)
    for each in run.site.communities:
        settlement = settled(run, each)
        bills_eur = _in_cents(history.by_month(settlement.with_battery.eur))
        columns[f"{each.name}_bill_eur"] = bills_eur
        columns[f"{each.name}_saving_eur"] = _in_cents(history.by_month(settlement.without_battery.eur)) - bills_eur
        own_rents_eur = _in_cents(
            np.array([rent_eur(each.terms, history.calendar, *month) for month in pairwise(edges)])
        )
        columns[f"{each.name}_rent_eur"] = own_rents_eur
        rents_eur += own_rents_eur
    costs = {
        "market_imbalance_eur": _in_cents(money.imbalance_eur),
        "market_fees_eur": _in_cents(money.fees_eur),
        "grid_cost_eur": np.sum([_in_cents(getattr(money, key)) for key in _GRID_CHARGES], axis=0),
    }
    net_eur = columns["market_profit_eur"] + rents_eur - sum(costs.values())
    columns |= {**costs, "operator_net_eur": net_eur, "grid_peak_kw": money.peak_kw}
    return [
        {"month": month, **{name: cents(column[place]) for name, column in columns.items()}}
        for place, month in enumerate(history.month_names())
    ]


def _in_cents(monthly_eur: Floats) -> Floats:
    """Round the running total, so that the months add up to the rounded whole."""
    return np.diff([0.0, *map(cents, monthly_eur.cumsum())])


def step_columns(run: Backtest) -> dict[str, Floats]:
    """The columns of steps.csv, but for the time."""
    columns = {"price_eur_per_mwh": run.history.values(run.history.price_eur_per_mwh)}
    for name, books in run.books.items():
        columns |= {f"{name}_kw": books.power_kw, f"{name}_soc_kwh": books.soc_kwh}
        if name in run.site.partitions:
            columns[f"{name}_demand_kw"] = books.demand_kwh * HOUR_S / books.step_s
            columns[f"{name}_generation_kw"] = books.generation_kwh * HOUR_S / books.step_s
    if run.site.operator.bids:
        columns["market_bid_kw"] = run.bid_kw
    return columns
