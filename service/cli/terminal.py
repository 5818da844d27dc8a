"""Results on stdout, and progress on stderr."""

import json
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from service.reports.report import Report, Table

_WIDE_ENOUGH = 400


def print_json(result: Any) -> None:
    print(json.dumps(result, indent=2, allow_nan=False))


def print_pairs(pairs: Mapping[str, object]) -> None:
    width = max(map(len, pairs), default=0)
    for label, text in pairs.items():
        print(f"{label:<{width}}  {text}")


def print_tables(tables: Iterable[Table]) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table as RichTable

    for table in tables:
        if not (table.columns and table.rows):
            continue
        cells = table.cells()
        shown = RichTable(
            box=box.SIMPLE_HEAD,
            show_edge=False,
            pad_edge=False,
            padding=(0, 0, 0, 1),
            show_header=any(each.label for each in table.columns),
        )
        for place, column in enumerate(table.columns):
            # A heading may wrap between its words. A figure is never cut, however narrow the terminal.
            label = column.label.replace("Self-", "Self- ")
            width = max(len(text) for text in (*label.split(), *(row[place] for row in cells)))
            shown.add_column(label, justify="right" if column.format else "left", width=width)
        for row in cells:
            shown.add_row(*row)
        print(f"\n{table.title}")
        Console(markup=False, highlight=False, emoji=False, width=_WIDE_ENOUGH).print(shown)


def print_report(report: Report) -> None:
    print("\n".join(report.answers), end="\n\n")
    print_pairs(report.basis)
    print_tables(report.tables)
    remarks = [*(f"Note: {text}" for text in report.result["notes"]), *(f"Warning: {text}" for text in report.warnings)]
    if remarks:
        print("", *remarks, sep="\n")


@dataclass
class Bar:
    """Shows a long command's progress in the terminal."""

    _rich: Any = None
    _total: int = 0

    def expect(self, count: int) -> None:
        self._total += count
        if self._rich:
            self._rich.update(self._rich.task_ids[0], total=self._total)

    def advance(self) -> None:
        if self._rich:
            self._rich.advance(self._rich.task_ids[0])


@contextmanager
def progress(label: str) -> Iterator[Bar]:
    """Show a progress bar, if stderr is a terminal."""
    if not sys.stderr.isatty():
        yield Bar()
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, refresh_per_second=4) as bars:
        bars.add_task(label, total=None)
        yield Bar(bars)
