"""InfluxDB points, the same for the live service and for a backtest, so that one set of dashboards shows both."""

from collections.abc import Iterator, Mapping

import numpy as np

from adapters.influx import Point
from adapters.store.records import PRICES, Batch
from schedules.books.entries import Books
from schedules.books.money import SUMMARY_LINES
from schedules.books.operator_statement import operator_figures
from schedules.books.settlement import market_profit_eur, rent_eur, settle
from schedules.site.battery import BATTERY, MARKET
from schedules.site.site import Terms
from schedules.time.calendar import Calendar
from schedules.time.series import HOUR_S, Floats, Instant
from service.replay.backtest import Backtest
from service.replay.money import ReplayMoney

_METER_FIELDS = ("demand_kw", "generation_kw")


def _tags(run: str, partition: str | None) -> dict[str, str]:
    return {"run": run} if partition is None else {"run": run, "partition": partition}


def _point(
    measurement: str, run: str, partition: str | None, time: Instant, fields: Mapping[str, float | None]
) -> Point:
    known = {name: value for name, value in fields.items() if value is not None}
    return Point(measurement, _tags(run, partition), known, int(time))


def series_points(
    measurement: str, run: str, partition: str | None, start: int, step_s: int, columns: Mapping[str, Floats]
) -> Iterator[Point]:
    """One point for each step of these columns."""
    tags = _tags(run, partition)
    for step, row in enumerate(zip(*(column.tolist() for column in columns.values()), strict=True)):
        yield Point(measurement, tags, dict(zip(columns, row, strict=True)), start + step * step_s)


def batch_points(batch: Batch, run: str) -> Iterator[Point]:
    """The points for what the live service has just done."""
    for tick in batch.ticks:
        battery = {"soc_kwh": tick.soc_kwh, "power_kw": tick.power_kw, "setpoint_kw": tick.setpoint_kw}
        yield _point("battery", run, None, tick.time, battery)
        for name, fields in tick.partitions.items():
            yield _point("partition", run, name, tick.time, {key: fields.get(key) for key in battery})
            if _METER_FIELDS[0] in fields:
                yield _point("meter", run, name, tick.time, {key: fields[key] for key in _METER_FIELDS})
    for step in batch.plan_steps.values():
        yield _point("plan", run, step.partition, step.start, {"power_kw": step.power_kw})
        yield _point("plan", run, step.partition, step.start + step.step_s, {"soc_kwh": step.soc_kwh})
        if step.demand_kw is not None:
            yield _point(
                "forecast", run, step.partition, step.start, {key: getattr(step, key) for key in _METER_FIELDS}
            )
    for arrival in batch.arrivals:
        if arrival.subject == PRICES:
            prices = arrival.series
            yield from series_points(
                "price", run, None, prices.start, prices.step_s, {"price_eur_per_mwh": prices.values}
            )


def operator_point(run: str, time: Instant, figures: Mapping[str, float]) -> Point:
    """The operator's net from the month's start up to this moment, and every line on the way there."""
    lines_eur = {line.key: figures.get(line.key, 0.0) for line in SUMMARY_LINES}
    return _point("operator", run, None, time, {"net_eur": figures["net_eur"], **lines_eur})


def peak_point(run: str, time: Instant, peak_kw: float, cap_kw: float) -> Point:
    return _point("peak", run, None, time, {"peak_kw": peak_kw, "cap_kw": cap_kw})


def money_columns(
    terms: Terms | None, calendar: Calendar, books: Books, prices: Floats, since: Instant, until: Instant
) -> dict[str, Floats]:
    """A partition's money in each step. The market has no terms."""
    if terms is None:
        return {"profit_eur": market_profit_eur(books, prices)}
    settlement = settle(terms, calendar, books, prices)
    edges = (books.start + books.step_s * np.arange(len(books) + 1)).clip(since, until)
    rent_eur_per_s = rent_eur(terms, calendar, edges[0], edges[-1]) / max(edges[-1] - edges[0], 1e-9)
    return {
        "bill_eur": settlement.with_battery.eur,
        "saving_eur": settlement.saving_eur,
        "rent_eur": rent_eur_per_s * np.diff(edges),
    }


def backtest_points(backtest: Backtest, money: ReplayMoney, run: str) -> Iterator[Point]:
    """The points for a whole replay."""
    history, site = backtest.history, backtest.site
    prices, terms = history.values(history.price_eur_per_mwh), {each.name: each.terms for each in site.communities}

    def points(measurement: str, partition: str | None, **columns: Floats) -> Iterator[Point]:
        return series_points(measurement, run, partition, history.start, site.calendar.step_s, columns)

    yield from points("price", None, price_eur_per_mwh=prices)
    yield from points("peak", None, peak_kw=_peak_so_far_kw(backtest), cap_kw=backtest.peak_cap_kw)
    for month, end in zip(money.operator, history.month_edges()[1:], strict=True):
        yield operator_point(run, end - site.calendar.step_s, operator_figures(month))
    for name, books in backtest.books.items():
        state = {"soc_kwh": backtest.soc_path_kwh(name)[:-1], "power_kw": books.power_kw, "setpoint_kw": books.power_kw}
        if name == BATTERY:
            yield from points("battery", None, **state)
            continue
        yield from points("partition", name, **state)
        yield from points("plan", name, power_kw=books.planned_kwh * HOUR_S / books.step_s)
        yield from points(
            "money", name, **money_columns(terms.get(name), site.calendar, books, prices, history.start, history.end)
        )
        if name != MARKET:
            yield from points(
                "meter",
                name,
                demand_kw=books.metered_kw(books.demand_kwh),
                generation_kw=books.metered_kw(books.generation_kwh),
            )
        if name in backtest.planned_soc_kwh:
            yield from points("plan", name, soc_kwh=np.append(np.nan, backtest.planned_soc_kwh[name][:-1]))
        if name in backtest.forecasts_kw:
            yield from points("forecast", name, **dict(zip(_METER_FIELDS, backtest.forecasts_kw[name], strict=True)))


def _peak_so_far_kw(backtest: Backtest) -> Floats:
    history = backtest.history
    firsts = [(edge - history.start) // history.calendar.step_s for edge in history.month_edges()[1:-1]]
    import_kw = backtest.books[BATTERY].charge_kwh / history.calendar.step_hours
    return np.concatenate([np.maximum.accumulate(month_kw) for month_kw in np.split(import_kw, firsts)])
