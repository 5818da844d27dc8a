"""The figures of `backtest`."""

from collections.abc import Iterator
from itertools import cycle
from typing import Any

import numpy as np
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from schedules.books.money import OPERATOR_LINES, signed_eur, way_to_net
from schedules.books.operator_statement import operator_figures
from schedules.books.statement import Statement
from schedules.books.sums import added
from schedules.site.battery import BATTERY
from service.json_values import Json
from service.replay.backtest import Backtest
from service.replay.money import ReplayMoney
from service.reports.figures.money import line_colour, revenue_stack
from service.reports.figures.style import COLOURS, INK, Figure, column, styled

_FIRST_VIEW_DAYS = 7


def backtest_figures(run: Backtest, money: ReplayMoney) -> Iterator[Figure]:
    """The way to the operator's net, each party's money by month, the peaks, and every step."""
    total, names = operator_figures(added(money.operator)), run.history.month_names()
    months = [operator_figures(month) for month in money.operator]
    yield Figure("The way to the operator's net", _waterfall(total))
    yield Figure("The revenue stack by month", revenue_stack(names, months, "Month"))
    if run.site.communities:
        savings_eur = {
            name: [Statement.of(month).saving_eur for month in own] for name, own in money.communities.items()
        }
        yield Figure("Communities: saving by month, before rent", _bars(names, savings_eur, "EUR"))
    if total["grid_peak_eur"]:
        yield Figure("The peak of each month", _bars(names, {"peak": column(months, "grid_peak_kw")}, "kW"))
    yield Figure("Price, power and SoC: drag to zoom, double-click for all", _timeline(run))


def _waterfall(figures: Json) -> Any:
    """Each line starts where the one before it ended, in the colour that it has in every figure."""
    plot, reached_eur = go.Figure(layout={"showlegend": False, "barmode": "overlay"}), 0.0

    def add(label: str, eur: float, base_eur: float, colour: str) -> None:
        text = {"text": [f"{eur:,.0f}"], "textposition": "outside", "cliponaxis": False, "hoverinfo": "x+text"}
        plot.add_bar(x=[label], y=[eur], base=[base_eur], marker_color=colour, **text)

    for line in way_to_net(OPERATOR_LINES, figures):
        add(line.label, signed_eur(line, figures), reached_eur, line_colour(line))
        reached_eur += signed_eur(line, figures)
    add("Operator's net", figures["net_eur"], 0.0, INK)
    return styled(plot, None, "EUR", 380)


def _bars(months: list[str], series: dict[str, list[float]], unit: str) -> Any:
    colours = cycle(COLOURS[1:-1])  # as in the timeline, where the market has the first
    bars = [go.Bar(x=months, y=values, name=name, marker_color=next(colours)) for name, values in series.items()]
    plot = go.Figure(bars, {"barmode": "relative", "xaxis": {"type": "category"}, "showlegend": True})
    return styled(plot, "Month", unit, 340)


def _timeline(run: Backtest) -> Any:
    """Prices, power and SoC by step. Each partition has rows of its own, since the market is far larger."""
    history, step_ms = run.history, run.site.calendar.step_s * 1000
    names = [name for name in run.books if name != BATTERY]
    rows = 5 if run.site.communities else 3
    plot = make_subplots(rows=rows, cols=1, shared_xaxes=True, vertical_spacing=0.03)

    def add(values: Any, row: int, name: str, colour: str, is_level: bool) -> None:
        line = {"color": colour, "width": 1.3, "shape": "linear" if is_level else "hv"}
        first_ms = history.start * 1000 + is_level * step_ms
        trace = go.Scatter(y=values.astype(np.float32), x0=first_ms, dx=step_ms, name=name, line=line, mode="lines")
        plot.add_trace(trace.update(legendgroup=name, showlegend=not is_level), row, 1)

    add(history.values(history.price_eur_per_mwh), 1, "day-ahead price", COLOURS[-1], False)
    for place, (name, colour) in enumerate(zip(names, cycle(COLOURS[:-1]))):
        add(run.books[name].power_kw, 4 if place else 2, name, colour, False)
        add(run.books[name].soc_kwh, 5 if place else 3, name, colour, True)
    styled(plot, None, None, 170 * rows)
    labels = ("Price (EUR/MWh)", "Market (kW)", "Market (kWh)", "Communities (kW)", "Communities (kWh)")
    for row, label in enumerate(labels[:rows], start=1):
        plot.update_yaxes(title_text=label, row=row, fixedrange=True)
    first_view_end = min(history.end, history.start + _FIRST_VIEW_DAYS * 86400)
    plot.update_xaxes(type="date", range=[history.start * 1000, first_view_end * 1000])
    return plot.update_xaxes(title_text="Time (UTC); power is positive when charging", row=rows)
