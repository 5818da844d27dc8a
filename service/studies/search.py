"""Which capacities to try."""

from collections.abc import Sequence
from math import floor, log10

from schedules.rent import Offer, best_offer, largest_feasible_kwh

_STEPS = 50
_FIRST_TRIES = (0.06, 0.16, 0.4, 1.0)
FEW_ENOUGH_TO_RUN_ALL = 9


def sensible_capacities_kwh(daily_demand_kwh: float, available_kwh: float) -> list[float]:
    """Round steps up to about a day's demand. Storage for longer than that seldom pays."""
    rough_kwh = max(min(daily_demand_kwh, available_kwh), 1e-3) / _STEPS
    scale = 10.0 ** floor(log10(rough_kwh))
    step_kwh = scale * max(digit for digit in (1, 2, 2.5, 4, 5) if digit * scale <= rough_kwh * (1 + 1e-9))
    return [round(i * step_kwh, 9) for i in range(_STEPS + 1) if i * step_kwh <= available_kwh]


def next_to_try(capacities_kwh: Sequence[float], offers: Sequence[Offer]) -> set[float]:
    """Halve the gaps beside the best size and above the largest feasible one. The net saving has one peak."""
    tried = sorted(capacities_kwh.index(offer.capacity_kwh) for offer in offers if offer.capacity_kwh > 0)
    if not tried:
        return {capacities_kwh[round(share * (len(capacities_kwh) - 1))] for share in _FIRST_TRIES} | {
            capacities_kwh[0]
        }
    edges = [0, *tried]
    wanted = set()
    for low, high in zip(edges, tried, strict=False):
        ends_kwh = (capacities_kwh[low], capacities_kwh[high])
        best_kwh = max(best_offer(offers).capacity_kwh, capacities_kwh[0])
        if high - low > 1 and (best_kwh in ends_kwh or largest_feasible_kwh(offers) == ends_kwh[0]):
            wanted.add(capacities_kwh[(low + high) // 2])
    return wanted
