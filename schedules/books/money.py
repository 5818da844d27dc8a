"""Each line of money, declared once. Every statement, result, table and dashboard is made from these lists."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

INCOME, COST = 1, -1


class Line(NamedTuple):
    """One line on the way to a net. Its sum is kept under `key`, and is positive for a cost as for an income."""

    key: str
    label: str
    sign: int
    is_from_markets: bool = False
    """Whether it rises and falls with what the markets pay, as rents and grid charges do not."""


OPERATOR_LINES = (
    Line("profit_eur", "Trading profit", INCOME, is_from_markets=True),
    Line("fcr_income_eur", "FCR income", INCOME, is_from_markets=True),
    Line("fcr_fees_eur", "FCR fees", COST, is_from_markets=True),
    Line("fcr_penalty_eur", "FCR penalties", COST, is_from_markets=True),
    Line("imbalance_eur", "Imbalance", COST, is_from_markets=True),
    Line("fees_eur", "Trading fees", COST, is_from_markets=True),
    Line("grid_fixed_eur", "Grid: fixed", COST),
    Line("grid_contracted_eur", "Grid: contracted power", COST),
    Line("grid_peak_eur", "Grid: monthly peaks", COST),
    Line("grid_energy_eur", "Grid: energy", COST),
    Line("rent_eur", "Rents", INCOME),
    Line("transfers_eur", "Transfers of stored energy", INCOME),
    Line("corrections_eur", "Corrections", INCOME),
)
COMMUNITY_LINES = (
    Line("saving_eur", "Saving", INCOME),
    Line("rent_eur", "Rent", COST),
    Line("stored_energy_eur", "Stored energy sold to the operator", INCOME),
    Line("corrections_eur", "Corrections", INCOME),
)

GRID_LINES = tuple(line for line in OPERATOR_LINES if line.key.startswith("grid_"))
GRID_COST = Line("grid_cost_eur", "Grid charges", COST)
SUMMARY_LINES = tuple(dict.fromkeys(GRID_COST if line in GRID_LINES else line for line in OPERATOR_LINES))
"""The operator's lines with the grid's four charges as one, for places with little room."""


def total_eur(*amounts_eur: float) -> float:
    """Add sums of money, each rounded to the cent first, so that the lines of a table add up to its total."""
    return sum(round(100 * amount_eur) for amount_eur in amounts_eur) / 100


def net_eur(lines: Sequence[Line], figures: Mapping[str, float]) -> float:
    """The incomes less the costs."""
    return total_eur(*(line.sign * figures[line.key] for line in lines))


def way_to_net(lines: Sequence[Line], *periods: Mapping[str, float]) -> list[Line]:
    """The lines that a table must show so that it adds up to the net: the first, and each that is not zero."""
    return [line for line in lines if line is lines[0] or any(figures.get(line.key) for figures in periods)]


def signed_eur(line: Line, figures: Mapping[str, float]) -> float:
    """What a line adds to the net. A statement that was stored before the line existed has none of it."""
    return line.sign * figures.get(line.key, 0.0) + 0.0
