"""The named sums that a statement is made of, and how they are added up and rounded."""

from collections.abc import Iterable, Mapping

from schedules.books.money import COMMUNITY_LINES, OPERATOR_LINES

_COMMUNITY_SUMS = """
    import_eur export_eur import_without_battery_eur export_without_battery_eur timed_markup_eur vat_eur
    bill_corrections_eur demand_kwh generation_kwh import_kwh export_kwh curtailed_kwh curtailed_without_battery_kwh
    charged_kwh discharged_kwh covered_kwh stored_energy_sold_kwh stored_energy_adjusted_kwh
    rented_s pooled_s metered_s available_s unpriced_s
"""
_OPERATOR_SUMS = """
    bought_kwh sold_kwh off_bid_kwh unpriced_off_bid_kwh grid_peak_kw
    running_s bid_s grid_tariff_s no_imbalance_price_s estimated_s coarse_s
    fcr_sold_kwh fcr_held_kwh fcr_s no_fcr_price_s
"""
_NAMES = {line.key for line in OPERATOR_LINES + COMMUNITY_LINES} | {*_COMMUNITY_SUMS.split(), *_OPERATOR_SUMS.split()}


class Sums(dict[str, float]):
    """Sums by name, each name ending in its unit. One that is absent is 0, and an undeclared name is an error."""

    def __missing__(self, name: str) -> float:
        if name not in _NAMES:
            raise KeyError(f"{name} is neither a line of money nor a declared sum")
        return 0.0


def added(parts: Iterable[Mapping[str, float]]) -> Sums:
    """Add up the sums of several stretches of time. Of a peak in kW, the highest is taken."""
    total = Sums()
    for part in parts:
        for name, amount in part.items():
            total[name] = max(total[name], amount) if name.endswith("_kw") else total[name] + amount
    return total


def in_whole_cents(own: Sums, before: Sums) -> Sums:
    """Round a period's money so that periods add up: the rounded total to date, less the rounded total before it."""
    rounded = Sums(own)
    for name, amount in own.items():
        if name.endswith("_eur"):
            rounded[name] = (round(100 * (before[name] + amount)) - round(100 * before[name])) / 100
    return rounded


def thousandths(amount: float) -> float:
    """Round energy, power or hours as a statement shows them, and never to minus zero."""
    return round(amount, 3) + 0.0
