"""The rents that both sides accept for a capacity, and the capacity that leaves most to share."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Offer:
    """For one period: what the operator loses without this capacity, and what the community saves with it."""

    capacity_kwh: float
    min_rent_eur: float
    max_rent_eur: float

    @property
    def net_saving_eur(self) -> float:
        return self.max_rent_eur - self.min_rent_eur

    @property
    def even_rent_eur(self) -> float:
        return (self.min_rent_eur + self.max_rent_eur) / 2

    @property
    def is_feasible(self) -> bool:
        return self.capacity_kwh > 0 and self.net_saving_eur >= 0.005


NO_RENTAL = Offer(0.0, 0.0, 0.0)


def best_offer(offers: Sequence[Offer]) -> Offer:
    """The feasible offer with the highest net saving, and of equals the smallest."""
    feasible = (offer for offer in offers if offer.is_feasible)
    return max(feasible, key=lambda offer: (offer.net_saving_eur, -offer.capacity_kwh), default=NO_RENTAL)


def largest_feasible_kwh(offers: Sequence[Offer]) -> float:
    return max((offer.capacity_kwh for offer in offers if offer.is_feasible), default=0.0)
