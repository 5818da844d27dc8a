"""The reports' Plotly figures."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from itertools import cycle
from typing import Any, NamedTuple

import numpy as np
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from schedules.battery import BATTERY
from service.json_values import Json
from service.replay.backtest import Backtest
from service.studies.compare import Comparison

_COLOURS = ("#0b6e99", "#d9730d", "#0f7b6c", "#ad1a72", "#6940a5", "#937264", "#c9a400", "#e03e3e", "#37352f")
_FIRST_VIEW_DAYS = 7


class Figure(NamedTuple):
    title: str
    plot: Any


def _styled(plot: Any, x_title: str | None, y_title: str | None, height: int = 420) -> Any:
    plot.update_layout(
        template="plotly_white",
        colorway=_COLOURS,
        height=height,
        margin={"t": 30, "r": 20, "b": 50, "l": 70},
        legend={"orientation": "h", "y": 1.02, "yanchor": "bottom"},
        xaxis_title=x_title,
        yaxis_title=y_title,
    )
    return plot


def _column(rows: Sequence[Json], key: str) -> list[Any]:
    return [row[key] for row in rows]


def backtest_figures(run: Backtest, months: Sequence[Json]) -> Iterator[Figure]:
    panels = {"Operator": ["market_profit_eur"], "Communities": []}
    for name in run.site.partitions:
        panels["Operator"].append(f"{name}_rent_eur")
        panels["Communities"].append(f"{name}_saving_eur")
    for party, keys in panels.items():
        if keys:
            bars = [
                go.Bar(x=_column(months, "month"), y=_column(months, key), name=key[:-4].replace("_", " "))
                for key in keys
            ]
            plot = go.Figure(bars, {"barmode": "relative", "xaxis": {"type": "category"}, "showlegend": True})
            yield Figure(f"{party}: money by month", _styled(plot, "Month", "EUR", 340))
    yield Figure("Price, power and SoC: drag to zoom, double-click for all", _timeline(run))


def _timeline(run: Backtest) -> Any:
    """The market dwarfs a community, so each has rows of its own."""
    history, step_ms = run.history, run.site.grid.step_s * 1000
    names = [name for name in run.books if name != BATTERY]
    rows = 5 if run.site.communities else 3
    plot = make_subplots(rows=rows, cols=1, shared_xaxes=True, vertical_spacing=0.03)

    def add(values: Any, row: int, name: str, colour: str, is_level: bool) -> None:
        line = {"color": colour, "width": 1.3, "shape": "linear" if is_level else "hv"}
        first_ms = history.start * 1000 + is_level * step_ms
        trace = go.Scatter(y=values.astype(np.float32), x0=first_ms, dx=step_ms, name=name, line=line, mode="lines")
        plot.add_trace(trace.update(legendgroup=name, showlegend=not is_level), row, 1)

    add(history.values(history.price_eur_per_mwh), 1, "day-ahead price", _COLOURS[-1], False)
    for place, (name, colour) in enumerate(zip(names, cycle(_COLOURS[:-1]))):
        add(run.books[name].power_kw, 4 if place else 2, name, colour, False)
        add(run.books[name].soc_kwh, 5 if place else 3, name, colour, True)
    _styled(plot, None, None, 170 * rows)
    labels = ("Price (EUR/MWh)", "Market (kW)", "Market (kWh)", "Communities (kW)", "Communities (kWh)")
    for row, label in enumerate(labels[:rows], start=1):
        plot.update_yaxes(title_text=label, row=row, fixedrange=True)
    first_view_end = min(history.end, history.start + _FIRST_VIEW_DAYS * 86400)
    plot.update_xaxes(type="date", range=[history.start * 1000, first_view_end * 1000])
    return plot.update_xaxes(title_text="Time (UTC); power is positive when charging", row=rows)


def compare_figures(comparison: Comparison, days: Sequence[date]) -> Iterator[Figure]:
    for name, courses in comparison.courses.items():
        points = [
            go.Scatter(
                x=[course.totals["depreciation_factor"]],
                y=[course.totals["saving_eur"]],
                name=controller,
                mode="markers",
                marker={"size": 15, "symbol": place, "opacity": 0.8},
            )
            for place, (controller, course) in enumerate(courses.items())
        ]
        plot = _styled(go.Figure(points), "Depreciation factor (share of life)", "Saving (EUR)")
        bound_eur = comparison.result["communities"][name]["bound_saving_eur"]
        plot.add_hline(bound_eur, line_dash="dot", annotation_text="bound", annotation_position="top left")
        yield Figure(
            f"{name}: saving beside wear", plot.update_xaxes(rangemode="tozero").update_yaxes(rangemode="tozero")
        )
        for title, unit, key in (
            ("saving", "EUR", "saving_to_date_eur"),
            ("depreciation", "share of life", "depreciation_to_date"),
        ):
            lines = [go.Scatter(x=list(days), y=getattr(course, key), name=each) for each, course in courses.items()]
            yield Figure(f"{name}: {title} to date", _styled(go.Figure(lines), "Day", f"{title.capitalize()} ({unit})"))


def size_figures(result: Mapping[str, Any]) -> Iterator[Figure]:
    for name, sized in result["communities"].items():
        yield Figure(f"{name}: the rents that both sides accept", _rent_band(sized))
        tariffs = {"own tariff": sized}
        tariffs |= {
            f"{each['buy_eur_per_kwh']:g} / {each['sell_eur_per_kwh']:g}": each for each in sized.get("tariffs", ())
        }
        plot = go.Figure()
        for (label, each), colour in zip(tariffs.items(), cycle(_COLOURS)):
            x, y = (_column(each["capacities"], key) for key in ("capacity_kwh", "net_saving_eur"))
            sizes = [10 * (kwh == each["best_capacity_kwh"]) for kwh in x]
            plot.add_scatter(
                x=x, y=y, name=label, mode="lines+markers", marker={"size": sizes, "opacity": 1}, line_color=colour
            )
        if most_eur := max(each["net_saving_eur"] for each in tariffs.values()):
            plot.update_yaxes(range=[-most_eur, 1.15 * most_eur])
        title = f"{name}: saving after the lowest rent, by buy / sell tariff"
        yield Figure(title, _styled(plot, "Capacity (kWh)", "Net saving over the period (EUR)"))
        if "cosizing" in sized:
            yield Figure(f"{name}: yearly cost by capacity and generation", _heat_map(sized["cosizing"]))


def _rent_band(sized: Json) -> Any:
    x, lowest, even, highest = (
        _column(sized["capacities"], key) for key in ("capacity_kwh", "min_rent_eur", "even_rent_eur", "max_rent_eur")
    )
    plot = go.Figure()
    plot.add_scatter(x=x, y=lowest, name="lowest, for the operator", mode="lines", line_color=_COLOURS[1])
    feasible = np.maximum(lowest, highest)
    plot.add_scatter(
        x=x,
        y=feasible,
        name="feasible",
        mode="none",
        fill="tonexty",
        fillcolor="rgba(15,123,108,0.2)",
        hoverinfo="skip",
    )
    plot.add_scatter(x=x, y=highest, name="highest, for the community", mode="lines", line_color=_COLOURS[0])
    split = [rent if low <= high else None for low, rent, high in zip(lowest, even, highest, strict=True)]
    plot.add_scatter(x=x, y=split, name="even split", mode="lines", line={"color": _COLOURS[2], "dash": "dot"})
    if best_kwh := sized["best_capacity_kwh"]:
        plot.add_vline(best_kwh, line_dash="dash", line_width=1, annotation_text=f"best: {best_kwh:g} kWh")
        last = min(np.searchsorted(x, 1.4 * sized["largest_feasible_kwh"]), len(x) - 1)  # open on the band
        plot.update_layout(xaxis_range=[x[0], x[last]], yaxis_range=[0, 1.05 * feasible[last]])
    return _styled(plot, "Capacity (kWh)", "Rent over the period (EUR)").update_layout(legend_traceorder="normal")


def _heat_map(cosizing: Json) -> Any:
    """Where wind and sun both vary, each cell shows the cheapest mix that adds up to its coefficient."""

    def place(row: Json) -> tuple[float, float]:
        return row["capacity_kwh"], round(row["wind_coefficient"] + row["solar_coefficient"], 3)

    cells = {place(row): row for row in sorted(cosizing["choices"], key=lambda row: -row["yearly_cost_eur"])}
    xs, ys = (sorted(set(axis)) for axis in zip(*cells, strict=True))
    costs, shares = (
        [[cells.get((x, y), {}).get(key) for x in xs] for y in ys] for key in ("yearly_cost_eur", "self_sufficiency")
    )
    hover = "%{x} kWh, coefficient %{y}<br>%{z:,.0f} EUR a year<br>self-sufficiency %{customdata:.0%}<extra></extra>"
    heat = go.Heatmap(
        x=xs, y=ys, z=costs, customdata=shares, hovertemplate=hover, connectgaps=True, colorscale="Viridis_r"
    )
    plot = go.Figure(heat.update(colorbar_title="EUR a year"))
    cheapest = [
        min((row for (_, at), row in cells.items() if at == y), key=lambda row: row["yearly_cost_eur"]) for y in ys
    ]
    plot.add_scatter(
        x=_column(cheapest, "capacity_kwh"),
        y=ys,
        mode="lines",
        line={"color": _COLOURS[7], "dash": "dot"},
        name="best capacity",
    )
    x, y = place(cosizing["best"])
    plot.add_scatter(
        x=[x],
        y=[y],
        mode="markers",
        marker={"symbol": "x", "size": 13, "color": "black"},
        name="lowest cost",
        showlegend=True,
    )
    return _styled(plot, "Capacity (kWh)", "Generation coefficient (generation / demand)")
