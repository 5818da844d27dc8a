"""Which capacities to try."""

from collections.abc import Sequence
from itertools import pairwise
from math import floor, log10

from schedules.valuation.rent import Offer, best_offer, largest_feasible_kwh

_STEPS = 50
_FIRST_TRIES = (0.0, 0.06, 0.16, 0.4, 1.0)  # shares of the range
FEW_ENOUGH_TO_RUN_ALL = 9


def sensible_capacities_kwh(daily_demand_kwh: float, available_kwh: float) -> list[float]:
    """The capacities to try when the user names none: about 50 round steps from zero up to a day's demand.

    Storage for longer than a day seldom pays.
    """
    rough_kwh = max(min(daily_demand_kwh, available_kwh), 1e-3) / _STEPS
    scale = 10.0 ** floor(log10(rough_kwh))
    step_kwh = scale * max(digit for digit in (1, 2, 2.5, 4, 5) if digit * scale <= rough_kwh * (1 + 1e-9))
    return [round(i * step_kwh, 9) for i in range(_STEPS + 1) if i * step_kwh <= available_kwh]


def next_to_try(capacities_kwh: Sequence[float], offers: Sequence[Offer]) -> set[float]:
    """The capacities that the search should run next, given the offers so far. It is done when there are none.

    The net saving has one peak, so it halves the gaps beside the best size and above the largest feasible one.
    """
    tried = sorted(capacities_kwh.index(offer.capacity_kwh) for offer in offers if offer.capacity_kwh > 0)
    if not tried:
        last = len(capacities_kwh) - 1
        return {capacities_kwh[round(share * last)] for share in _FIRST_TRIES}
    best_kwh = max(best_offer(offers).capacity_kwh, capacities_kwh[0])
    wanted = set()
    for low, high in pairwise([0, *tried]):
        is_beside_best = best_kwh in (capacities_kwh[low], capacities_kwh[high])
        is_above_feasible = largest_feasible_kwh(offers) == capacities_kwh[low]
        if high - low > 1 and (is_beside_best or is_above_feasible):
            wanted.add(capacities_kwh[(low + high) // 2])
    return wanted
