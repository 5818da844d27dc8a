"""A result in words and tables, the same on a terminal and in a file."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from schedules.books.money import INCOME, SUMMARY_LINES, Line, signed_eur, way_to_net

EUR, WHOLE, SHARE, SMALL = ",.2f", ",.0f", ".1%", ".5f"
KWH = ",.10g"

_FORESIGHT = {
    "perfect": "perfect foresight: plans knew the true demand, generation and prices, which no live service does",
    "forecast": "forecasts: plans knew demand and generation only as they were forecast at the time",
}
_TRADING = {
    "published": "on published prices, which needs a contract that passes them through",
    "bid": "by bids made before each auction, with departures settled as imbalance",
}


class Column(NamedTuple):
    """Which key of each row a column shows, under which heading."""

    key: str
    label: str
    format: str = ""
    """Empty for text."""


@dataclass(frozen=True)
class Table:
    """Rows of a result, as a terminal, a report and a CSV file all take them."""

    title: str
    columns: Sequence[Column]
    rows: Sequence[Mapping[str, Any]]
    file_name: str = ""
    """Where `--out` writes it as CSV, with every plain key of its rows."""
    has_total: bool = False
    """Whether its last row is the sum or the outcome of the others."""

    def cells(self) -> list[list[str]]:
        return [
            ["–" if row.get(column.key) is None else format(row[column.key], column.format) for column in self.columns]
            for row in self.rows
        ]


@dataclass(frozen=True)
class Report:
    """A result with its answers in sentences, its tables and its warnings."""

    title: str
    answers: Sequence[str]
    result: Mapping[str, Any]
    tables: Sequence[Table]
    warnings: Sequence[str] = ()
    left_out: str = "the battery's own cost, its wear and the operator's taxes"

    @property
    def basis(self) -> dict[str, str]:
        result = self.result
        return {
            "Period": f"{result['from']} to {result['to']} ({result['days']} days, {result['timezone']}), "
            f"in {result['step_minutes']}-minute steps",
            "Rests on": _FORESIGHT[result["foresight"]],
            "The market trades": _TRADING[result["trading"]],
            "Grid fees": "as in [grid.tariff]" if result["has_grid_tariff"] else "left out: there is no [grid.tariff]",
            "Also left out": self.left_out,
            **{f"{name} generators": text for name, text in result["generators"].items()},
            **{
                label[:1].upper() + label[1:] if label in ("prices", "all data") else label: source
                for label, source in result["sources"].items()
            },
        }


def footing(result: Mapping[str, Any]) -> str:
    """What a result rests on, in a few words, for every sentence, table and figure that may travel alone."""
    foresight = "perfect foresight" if result["foresight"] == "perfect" else "forecasts"
    return f"{foresight}, {'synthetic' if result['data'] == 'synthetic' else 'historical'} data"


def market_footing(result: Mapping[str, Any]) -> str:
    """What the operator's money rests on, in a few words: also how it trades, and whether grid fees count."""
    trading = ("bids" if result["trading"] == "bid" else "published prices") + " and FCR" * result["has_fcr"]
    return f"{trading}, {'after' if result['has_grid_tariff'] else 'before'} grid fees, {footing(result)}"


def period(result: Mapping[str, Any]) -> str:
    """The result's period, to stand in a sentence."""
    first, last = result["from"], result["to"]
    return f"in {first[:4]}" if (first[4:], last) == ("-01-01", f"{first[:4]}-12-31") else f"from {first} to {last}"


def lines_table(title: str, lines: Sequence[Line], figures: Mapping[str, Any], net: tuple[str, float]) -> Table:
    """The way to a net, line by line. Costs are below zero, so that the rows add up to the last."""
    rows = [{"item": line.label, "eur": signed_eur(line, figures)} for line in way_to_net(lines, figures)]
    return Table(
        title, (Column("item", ""), Column("eur", "EUR", EUR)), [*rows, {"item": net[0], "eur": net[1]}], has_total=True
    )


def line_columns(rows: Sequence[Mapping[str, Any]]) -> list[Column]:
    """A column for each line of the operator's money that these rows have. The incomes less the costs are the net."""
    lines = way_to_net(SUMMARY_LINES, *rows)
    return [Column(line.key, line.label if line.sign == INCOME else f"Less: {line.label}", WHOLE) for line in lines]
