"""The operator's figures for a stretch of time, as every statement and result gives them."""

from collections.abc import Mapping
from math import inf
from typing import Any

from schedules.books.money import GRID_COST, GRID_LINES, OPERATOR_LINES, net_eur, total_eur
from schedules.books.sums import Sums, thousandths
from schedules.time.series import HOUR_S

_GROUPS = ("grid", "fcr")
_HOURS = {
    "hours": "running_s",
    "bid_hours": "bid_s",
    "grid_tariff_hours": "grid_tariff_s",
    "unpriced_hours": "unpriced_s",
    "no_imbalance_price_hours": "no_imbalance_price_s",
    "estimated_hours": "estimated_s",
}


def operator_figures(sums: Sums) -> dict[str, Any]:
    """Turn `operator_sums`, with the rentals and corrections added to them, into figures. Money is in whole cents."""
    figures = {line.key: total_eur(sums[line.key]) for line in OPERATOR_LINES}
    figures[GRID_COST.key] = total_eur(*(figures[line.key] for line in GRID_LINES))
    figures["net_eur"] = net_eur(OPERATOR_LINES, figures)
    figures |= {name: thousandths(sums[name]) for name in ("grid_peak_kw", "bought_kwh", "sold_kwh", "off_bid_kwh")}
    figures |= {name: thousandths(sums[seconds] / HOUR_S) for name, seconds in _HOURS.items()}
    if not any(amount for name, amount in sums.items() if name.startswith("fcr_")):
        return {name: amount for name, amount in figures.items() if not name.startswith("fcr_")}
    sold_kwh = sums["fcr_sold_kwh"]
    return figures | {
        "fcr_mean_kw": thousandths(sold_kwh * HOUR_S / (sums["running_s"] or inf)),
        "fcr_availability": round(sums["fcr_held_kwh"] / sold_kwh, 5) if sold_kwh else None,
        "fcr_unpriced_hours": thousandths(sums["no_fcr_price_s"] / HOUR_S),
    }


def grouped(figures: Mapping[str, Any]) -> dict[str, Any]:
    """The figures as JSON gives them, with `grid_cost_eur` as `grid.cost_eur` and so on."""
    document: dict[str, Any] = {}
    for name, amount in figures.items():
        group, _, own_name = name.partition("_")
        if group in _GROUPS:
            document.setdefault(group, {})[own_name] = amount
        else:
            document[name] = amount
    return document


def ungrouped(document: Mapping[str, Any]) -> dict[str, Any]:
    """The reverse of `grouped`. The groups' figures come last."""
    members = {f"{group}_{name}": each for group in _GROUPS for name, each in document.get(group, {}).items()}
    return {name: each for name, each in document.items() if name not in _GROUPS} | members
