"""Tables as CSV, and reports as one HTML file that opens offline."""

import csv
import io
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from service.reports.report import Report, market_footing
from service.settings.model import SITE_TABLES, Settings

if TYPE_CHECKING:
    from service.reports.figures.style import Figure


_LAST_COLUMNS = ("estimated_hours", "fcr_")
"""How the names begin of the columns that joined released files, in order. Such a column goes at the end of a row."""


def csv_text(rows: Sequence[Mapping[str, Any]]) -> str:
    """Rows as CSV, with every key that holds a plain value. The settings refuse names that could start a formula."""
    nested = {key for row in rows for key, value in row.items() if isinstance(value, dict | list)} | {"forecast_errors"}
    keys = [key for key in dict.fromkeys(key for row in rows for key in row) if key not in nested]
    keys.sort(key=lambda key: [key.startswith(start) for start in reversed(_LAST_COLUMNS)])
    text = io.StringIO()
    writer = csv.DictWriter(text, keys, extrasaction="ignore", lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


def _write_tables(folder: Path, report: Report) -> None:
    """Write each table as CSV. Every row says what it rests on, since a table travels without its report."""
    basis = {key: report.result[key] for key in ("foresight", "data", "trading", "has_grid_tariff")}
    files: dict[str, list[Mapping[str, Any]]] = defaultdict(list)
    for table in report.tables:
        if table.file_name and table.rows:
            files[table.file_name] += [{**row, **basis} for row in table.rows]
    for name, rows in files.items():
        (folder / name).write_text(csv_text(rows), encoding="utf-8")


def render(template: str, **values: Any) -> str:
    """Fill one of the HTML templates. Every value is escaped."""
    from jinja2 import Environment, PackageLoader, StrictUndefined

    environment = Environment(loader=PackageLoader("service.reports"), autoescape=True, undefined=StrictUndefined)
    return environment.get_template(template).render(**values)


def write_report(folder: Path, report: Report, settings: Settings, figures: Iterable["Figure"]) -> None:
    from plotly.offline import get_plotlyjs

    _write_tables(folder, report)
    config = {"displaylogo": False, "responsive": True, "doubleClick": "autosize"}
    # A figure may be saved as a picture and passed on, so it carries what it rests on in small print.
    small_print = {"x": 1, "xanchor": "right", "y": 0, "yref": "container", "yanchor": "bottom", "pad": {"b": 4}}
    small_print |= {"text": market_footing(report.result), "font": {"size": 10, "color": "#8a94a0"}}
    plots = [
        (title, plot.update_layout(title=small_print).to_html(include_plotlyjs=False, full_html=False, config=config))
        for title, plot in figures
    ]
    exclude = {"communities": {"__all__": {"meter", "history"}}}
    shown = dict(_flattened(settings.model_dump(mode="json", include=SITE_TABLES, exclude=exclude, exclude_none=True)))
    page = render(
        "report.html",
        report=report,
        plots=plots,
        settings=shown,
        plotly=get_plotlyjs(),
    )
    (folder / "report.html").write_text(page, encoding="utf-8")


def _flattened(table: Mapping[str, Any], prefix: str = "") -> Iterable[tuple[str, Any]]:
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{key}.")
        elif value != []:
            yield prefix + key, value
