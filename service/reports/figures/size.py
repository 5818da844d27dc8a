"""The figures of `size`."""

from collections.abc import Iterator, Mapping
from itertools import cycle
from typing import Any

import numpy as np
import plotly.graph_objects as go

from schedules.books.money import SUMMARY_LINES, signed_eur, way_to_net
from service.json_values import Json
from service.reports.figures.money import line_colour, revenue_stack
from service.reports.figures.style import COLOURS, INK, Figure, column, mark_x, styled


def size_figures(result: Mapping[str, Any]) -> Iterator[Figure]:
    """The net by connection, and for each community the rent band and the gain by capacity."""
    if "connection" in result:
        yield Figure("The operator's net by the size of the connection", _connections(result["connection"]))
        months = result["connection"]["months"]
        yield Figure(
            "The revenue stack by month, at the best connection",
            revenue_stack(column(months, "month"), months, "Month"),
        )
    for name, sized in result["communities"].items():
        backings = sized.get("backings", {sized["backing"]: sized})
        for backing, each in backings.items():
            yield Figure(f"{name}: the rents that both sides accept, {backing}", _rent_band(each))
        if "pooled" in backings:
            yield Figure(f"{name}: the lowest rent by month", _monthly_rents(backings))
        tariffs = {f"own tariff, {backing}": each for backing, each in backings.items()}
        tariffs |= {
            f"{each['buy_eur_per_kwh']:g} / {each['sell_eur_per_kwh']:g}": each for each in sized.get("tariffs", ())
        }
        plot = go.Figure()
        for (label, each), colour in zip(tariffs.items(), cycle(COLOURS)):
            x, y = (column(each["capacities"], key) for key in ("capacity_kwh", "net_saving_eur"))
            sizes = [10 * (kwh == each["best_capacity_kwh"]) for kwh in x]
            plot.add_scatter(
                x=x, y=y, name=label, mode="lines+markers", marker={"size": sizes, "opacity": 1}, line_color=colour
            )
        if most_eur := max(each["net_saving_eur"] for each in tariffs.values()):
            plot.update_yaxes(range=[-most_eur, 1.15 * most_eur])
        title = f"{name}: saving after the lowest rent, by buy / sell tariff"
        yield Figure(title, styled(plot, "Capacity (kWh)", "Net saving over the period (EUR)"))
        if "cosizing" in sized:
            yield Figure(f"{name}: yearly cost by capacity and generation", _heat_map(sized["cosizing"]))


def _connections(connection: Json) -> Any:
    limits, best_kw, plot = connection["limits"], connection["best_import_limit_kw"], go.Figure()
    x = column(limits, "import_limit_kw")
    plot.add_scatter(x=x, y=column(limits, "net_eur"), name="Operator's net", line={"width": 3, "color": INK})
    for line in way_to_net(SUMMARY_LINES, *limits):
        style = {"width": 1.5, "dash": "dot", "color": line_colour(line)}
        plot.add_scatter(x=x, y=[signed_eur(line, row) for row in limits], name=line.label, line=style, mode="lines")
    mark_x(plot, best_kw, f"best: {best_kw:,g} kW", x[0], x[-1])
    return styled(plot, "Import limit and contracted power (kW)", "EUR over the period")


def _monthly_rents(backings: dict[str, Json]) -> Any:
    plot = go.Figure(layout={"xaxis": {"type": "category"}, "showlegend": True})
    for backing, each in backings.items():
        months = each["months"]
        name = f"{backing}, {months[0]['capacity_kwh']:,g} kWh"
        per_kwh = [month["min_rent_eur"] / (month["capacity_kwh"] or 1) for month in months]
        plot.add_bar(x=column(months, "month"), y=per_kwh, name=name)
    return styled(plot, "Month", "EUR for each kWh rented", 340)


def _rent_band(sized: Json) -> Any:
    x, lowest, even, highest = (
        column(sized["capacities"], key) for key in ("capacity_kwh", "min_rent_eur", "even_rent_eur", "max_rent_eur")
    )
    plot = go.Figure()
    plot.add_scatter(x=x, y=lowest, name="lowest, for the operator", mode="lines", line_color=COLOURS[1])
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
    plot.add_scatter(x=x, y=highest, name="highest, for the community", mode="lines", line_color=COLOURS[0])
    split = [rent if low <= high else None for low, rent, high in zip(lowest, even, highest, strict=True)]
    plot.add_scatter(x=x, y=split, name="even split", mode="lines", line={"color": COLOURS[2], "dash": "dot"})
    if best_kwh := sized["best_capacity_kwh"]:
        last = min(np.searchsorted(x, 1.4 * sized["largest_feasible_kwh"]), len(x) - 1)  # open on the band
        mark_x(plot, best_kwh, f"best: {best_kwh:g} kWh", x[0], x[last])
        plot.update_layout(xaxis_range=[x[0], x[last]], yaxis_range=[0, 1.05 * feasible[last]])
    return styled(plot, "Capacity (kWh)", "Rent over the period (EUR)").update_layout(legend_traceorder="normal")


def _heat_map(cosizing: Json) -> Any:
    """The yearly cost by capacity and generation. Where wind and sun both vary, a cell has the cheapest mix."""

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
        x=column(cheapest, "capacity_kwh"),
        y=ys,
        mode="lines",
        line={"color": COLOURS[7], "dash": "dot"},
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
    return styled(plot, "Capacity (kWh)", "Generation coefficient (generation / demand)")
