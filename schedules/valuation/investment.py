"""Whether a battery pays: its fade, and the usual measures of an investment. All money is real, before tax and debt.

The capex falls at the start, and each year's cash flow at its end.
"""

from bisect import bisect_right
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from schedules.time.series import Floats

_IRR_RANGE = (-0.99, 1000.0)


@dataclass(frozen=True)
class Fade:
    """How the capacity falls with age and use, in shares of the first capacity."""

    per_year: float = 0.004
    per_1000_cycles: float = 0.05
    warranty: tuple[tuple[float, float], ...] = ()
    """Years and the share that is left after them, in place of both rates. Its last slope goes on beyond its end."""

    def lost_share(self, years: float, cycles: float) -> float:
        """`cycles` are full cycles of the first capacity."""
        if not self.warranty:
            return self.per_year * years + self.per_1000_cycles * cycles / 1000
        ages, shares = zip(*({0.0: 1.0} | dict(self.warranty)).items(), strict=True)
        return 1 - float(interpolated(years, ages, np.array(shares)))


def interpolated(x: float, known_x: Sequence[float], known: Floats) -> Floats:
    """The value at `x` on straight lines between known values, whose outer ones go on. `known_x` rises."""
    if len(known_x) == 1:
        return np.asarray(known[0])
    right = min(max(bisect_right(known_x, x), 1), len(known_x) - 1)
    share = (x - known_x[right - 1]) / (known_x[right] - known_x[right - 1])
    return np.asarray(known[right - 1] + share * (known[right] - known[right - 1]))


def mean_health_by_year(
    lost_share: Callable[[float, float], float], years: int, cycles_at: Callable[[float], float]
) -> list[float]:
    """The state of health in the middle of each year. `cycles_at` gives a year's cycles at a state of health."""
    healths, health, cycles = [], 1.0, 0.0
    for year in range(years):
        for _ in range(3):  # the year's cycles and its health depend on each other, though only a little
            health = 1 - lost_share(year + 0.5, cycles + cycles_at(health) / 2)
        healths.append(health)
        cycles += cycles_at(health)
    return healths


def present_value(rate: float, yearly: Sequence[float] | Floats) -> float:
    """What amounts at the end of the first, second and later years are worth at the start."""
    return float(np.sum(np.asarray(yearly) / (1 + rate) ** np.arange(1, len(yearly) + 1)))


def irr(capex_eur: float, cash_flows_eur: Sequence[float]) -> float | None:
    """The internal rate of return: the rate at which the NPV is zero. Of several, the one nearest to zero."""
    roots = np.roots([-capex_eur, *cash_flows_eur])
    rates = [float(root.real) - 1 for root in roots if abs(root.imag) < 1e-9]
    return min((rate for rate in rates if _IRR_RANGE[0] < rate < _IRR_RANGE[1]), key=abs, default=None)


def payback_years(capex_eur: float, cash_flows_eur: Sequence[float]) -> float | None:
    """When the undiscounted cash has made up the capex for good, with the last year counted in part."""
    to_date_eur = np.cumsum([-capex_eur, *cash_flows_eur])
    if to_date_eur[-1] < 0:
        return None
    last_short = int(np.flatnonzero(to_date_eur < 0)[-1])
    return last_short - float(to_date_eur[last_short]) / cash_flows_eur[last_short]


def break_even_capex_eur(rate: float, opex_share: float, nets_eur: Sequence[float]) -> float | None:
    """The capex at which the NPV is zero, given that the opex is a share of it. None if even no capex is too much."""
    capex_eur = present_value(rate, nets_eur) / (1 + present_value(rate, [opex_share] * len(nets_eur)))
    return capex_eur if capex_eur > 0 else None


def lcos_eur_per_mwh(rate: float, capex_eur: float, opex_eur: float, discharged_mwh: Sequence[float]) -> float | None:
    """The levelised cost of storage: capex and opex for each MWh discharged, without the cost of charging."""
    energy_mwh = present_value(rate, discharged_mwh)
    return (capex_eur + present_value(rate, [opex_eur] * len(discharged_mwh))) / energy_mwh if energy_mwh > 0 else None
