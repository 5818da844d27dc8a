"""The figure of the operator's lines of money, which several reports share."""

from collections.abc import Sequence
from typing import Any

import plotly.graph_objects as go

from schedules.books.money import GRID_COST, GRID_LINES, SUMMARY_LINES, Line, signed_eur, way_to_net
from service.json_values import Json
from service.reports.figures.style import INK, column, styled

_LINE_COLOURS = ("#0b6e99", "#0f7b6c", "#c9a400", "#e03e3e", "#ad1a72", "#937264", "#d9730d", "#6940a5", "#8a94a0")


def line_colour(line: Line) -> str:
    """The colour that a line of money has in every figure."""
    place = SUMMARY_LINES.index(GRID_COST if line in GRID_LINES else line)
    return _LINE_COLOURS[place % len(_LINE_COLOURS)]


def revenue_stack(names: Sequence[str], periods: Sequence[Json], x_title: str) -> Any:
    """A stacked bar for each period, with incomes above zero and costs below, and a mark at the net."""
    plot = go.Figure(layout={"barmode": "relative", "xaxis": {"type": "category"}, "showlegend": True})
    for line in way_to_net(SUMMARY_LINES, *periods):
        amounts_eur = [signed_eur(line, each) for each in periods]
        plot.add_bar(x=names, y=amounts_eur, name=line.label, marker_color=line_colour(line))
    marker = {"symbol": "diamond", "size": 10, "color": INK}
    plot.add_scatter(x=names, y=column(periods, "net_eur"), name="Net", mode="markers", marker=marker)
    return styled(plot, x_title, "EUR", 360)
