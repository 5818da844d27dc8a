"""The figures of `compare`."""

from collections.abc import Iterator, Sequence
from datetime import date

import plotly.graph_objects as go

from service.reports.figures.style import Figure, styled
from service.studies.compare import Comparison


def compare_figures(comparison: Comparison, days: Sequence[date]) -> Iterator[Figure]:
    """Each controller's saving beside its wear, and both through time."""
    for name, results_by_controller in comparison.results_by_controller.items():
        points = [
            go.Scatter(
                x=[outcome.totals["depreciation_factor"]],
                y=[outcome.totals["saving_eur"]],
                name=controller,
                mode="markers",
                marker={"size": 15, "symbol": place, "opacity": 0.8},
            )
            for place, (controller, outcome) in enumerate(results_by_controller.items())
        ]
        plot = styled(go.Figure(points), "Depreciation factor (share of life)", "Saving (EUR)")
        bound_eur = comparison.result["communities"][name]["bound_saving_eur"]
        plot.add_hline(bound_eur, line_dash="dot", annotation_text="bound", annotation_position="top left")
        yield Figure(
            f"{name}: saving beside wear", plot.update_xaxes(rangemode="tozero").update_yaxes(rangemode="tozero")
        )
        for title, unit, key in (
            ("saving", "EUR", "saving_to_date_eur"),
            ("depreciation", "share of life", "depreciation_to_date"),
        ):
            lines = [
                go.Scatter(x=list(days), y=getattr(outcome, key), name=each)
                for each, outcome in results_by_controller.items()
            ]
            yield Figure(f"{name}: {title} to date", styled(go.Figure(lines), "Day", f"{title.capitalize()} ({unit})"))
