"""The figures of `backtest`."""

from collections.abc import Iterator, Sequence
from itertools import cycle
from typing import Any

import numpy as np
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from schedules.site.battery import BATTERY
from service.json_values import Json
from service.replay.backtest import Backtest
from service.reports.backtest import way_to_net
from service.reports.figures.style import COLOURS, Figure, column, styled

_FIRST_VIEW_DAYS = 7
_NET_MARKER = {"symbol": "diamond", "size": 10, "color": COLOURS[-1]}
_COSTS = {"market_imbalance_eur": "imbalance", "market_fees_eur": "trading fees", "grid_cost_eur": "grid charges"}


def backtest_figures(run: Backtest, result: Json, months: Sequence[Json]) -> Iterator[Figure]:
    """The way to the operator's net, each party's money by month, the peaks, and every step."""
    yield Figure("From trading profit to the operator's net", _waterfall(result))
    names = column(months, "month")
    operator_eur = {"trading profit": column(months, "market_profit_eur")}
    operator_eur |= {f"{name} rent": column(months, f"{name}_rent_eur") for name in run.site.partitions}
    operator_eur |= {label: [-eur for eur in column(months, key)] for key, label in _COSTS.items()}
    plot = _bars(names, operator_eur, "EUR")
    plot.add_scatter(x=names, y=column(months, "operator_net_eur"), name="net", mode="markers", marker=_NET_MARKER)
    yield Figure("Operator: money by month", plot)
    if run.site.communities:
        savings_eur = {f"{name} saving": column(months, f"{name}_saving_eur") for name in run.site.partitions}
        yield Figure("Communities: money by month", _bars(names, savings_eur, "EUR"))
    if result["grid"]["peak_eur"]:
        yield Figure("The peak of each month", _bars(names, {"peak": column(months, "grid_peak_kw")}, "kW"))
    yield Figure("Price, power and SoC: drag to zoom, double-click for all", _timeline(run))


def _waterfall(result: Json) -> Any:
    steps_eur, net_eur = way_to_net(result), result["operator"]["net_eur"]
    bars = go.Waterfall(
        x=[*steps_eur, "Operator's net"],
        y=[*steps_eur.values(), net_eur],
        measure=[*["relative"] * len(steps_eur), "total"],
        text=[f"{eur:,.0f}" for eur in (*steps_eur.values(), net_eur)],
        textposition="outside",
        cliponaxis=False,
        increasing_marker_color=COLOURS[2],
        decreasing_marker_color=COLOURS[1],
        totals_marker_color=COLOURS[0],
        connector_line={"width": 1, "color": COLOURS[-1]},
    )
    return styled(go.Figure(bars), None, "EUR", 380)


def _bars(months: list[str], series: dict[str, list[float]], unit: str) -> Any:
    bars = [go.Bar(x=months, y=values, name=name) for name, values in series.items() if any(values)]
    plot = go.Figure(bars, {"barmode": "relative", "xaxis": {"type": "category"}, "showlegend": True})
    return styled(plot, "Month", unit, 340)


def _timeline(run: Backtest) -> Any:
    """The market dwarfs a community, so each has rows of its own."""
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
