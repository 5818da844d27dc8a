"""The look that all figures share."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from service.json_values import Json

COLOURS = ("#0b6e99", "#d9730d", "#0f7b6c", "#ad1a72", "#6940a5", "#937264", "#c9a400", "#e03e3e", "#37352f")
INK = COLOURS[-1]


class Figure(NamedTuple):
    """A Plotly figure and its heading."""

    title: str
    plot: Any


def styled(plot: Any, x_title: str | None, y_title: str | None, height: int = 420) -> Any:
    """Give a plot the reports' colours, margins and axis titles."""
    plot.update_layout(
        template="plotly_white",
        colorway=COLOURS,
        height=height,
        margin={"t": 30, "r": 20, "b": 65, "l": 70},
        legend={"orientation": "h", "y": 1.02, "yanchor": "bottom"},
        xaxis_title=x_title,
        yaxis_title=y_title,
    )
    return plot


def column(rows: Sequence[Json], key: str) -> list[Any]:
    """One key's value from each row."""
    return [row[key] for row in rows]


def mark_x(plot: Any, x: float, text: str, first: float, last: float) -> None:
    """Draw a labelled upright line on an axis from `first` to `last`. The label goes on the side that has room."""
    side = "top left" if x > (first + last) / 2 else "top right"
    plot.add_vline(x, line_dash="dash", line_width=1, annotation_text=text, annotation_position=side)
