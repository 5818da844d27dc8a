"""The figures of `invest`."""

from collections.abc import Iterator, Mapping
from typing import Any

import plotly.graph_objects as go

from service.reports.figures.money import revenue_stack
from service.reports.figures.style import COLOURS, Figure, column, mark_x, styled


def invest_figures(result: Mapping[str, Any]) -> Iterator[Figure]:
    """The cash to date, each year's revenue stack, how the NPV moves, and the cases side by side."""
    case, years = result["investment"], result["years"]
    to_date_eur = [-case["capex_eur"], *column(years, "cumulative_eur")]
    cash = go.Figure(
        go.Bar(
            x=list(range(len(to_date_eur))),
            y=to_date_eur,
            marker_color=[COLOURS[2 if eur >= 0 else 1] for eur in to_date_eur],
        )
    )
    if case["payback_years"] is not None:
        mark_x(cash, case["payback_years"], f"payback: {case['payback_years']:.1f} years", 0, len(years))
    yield Figure("Cumulative cash flow, not discounted", styled(cash, "Year", "EUR", 360))
    yield Figure(
        "The revenue stack by year, before the opex",
        revenue_stack([str(year["year"]) for year in years], years, "Year"),
    )
    changes = go.Figure(layout={"xaxis": {"tickformat": "+.0%"}})
    for name, points in case["sensitivity"].items():
        changes.add_scatter(x=[each["factor"] - 1 for each in points], y=column(points, "npv_eur"), name=name)
    changes.add_hline(0, line_width=1)
    yield Figure("How the NPV moves with capex, revenue and fade", styled(changes, "Change", "NPV (EUR)", 360))
    if len(result["cases"]) > 1:
        labels = [
            f"{each['capacity_kwh']:,g} kWh, {each['power_kw']:,g} kW<br>behind {each['import_limit_kw']:,g} kW"
            for each in result["cases"]
        ]
        yield Figure(
            "The NPV of each case",
            styled(go.Figure(go.Bar(x=labels, y=column(result["cases"], "npv_eur"))), None, "NPV (EUR)", 360),
        )
