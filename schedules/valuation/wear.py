"""How much of a battery's life a history of SoC uses up."""

from dataclasses import dataclass

import numpy as np
import rainflow

from schedules.time.series import Floats

CycleLifeTable = tuple[tuple[float, float], ...]
"""A maker's pairs of depth, in 0..1 and rising, and the cycles that the battery lasts at that depth."""


@dataclass(frozen=True)
class Wear:
    """How many cycles a history of SoC holds, and the share of the battery's life that they use by two measures."""

    rainflow_cycles: float
    equivalent_full_cycles: float
    depreciation_factor: float
    miner_damage: float


def damage_per_cycle(depth: Floats, table: CycleLifeTable = ()) -> Floats:
    """1/N(depth). By default N = 1.40e5 · depth^−0.501 − 1.23e5 (Xu et al. 2018).

    A table is interpolated on log scales. Outside it, damage is in proportion to depth.
    """
    depth = depth.clip(0.0, 1.0)
    if not table:
        root: Floats = depth**0.501
        return root / (1.40e5 - 1.23e5 * root)
    depths, lives = np.array(table).T
    inside: Floats = depth.clip(depths[0], depths[-1])
    return np.exp(-np.interp(np.log(inside), np.log(depths), np.log(lives))) * depth / inside


def wear_of(soc_kwh: Floats, capacity_kwh: float, table: CycleLifeTable = ()) -> Wear:
    """Count cycles by rainflow (ASTM E1049), and weigh them as Pocola, Robu et al. do, and by Miner's rule."""
    # Rounding keeps float noise from counting as cycles; the repeated end keeps a last lone ramp from being lost.
    soc = np.round(soc_kwh / capacity_kwh, 9) if capacity_kwh > 0 else np.zeros(1)
    soc = soc[np.diff(soc, prepend=np.nan) != 0]  # most steps are idle, and they only cost time
    cycles = np.array([cycle for cycle in rainflow.extract_cycles([*soc.tolist(), soc[-1]]) if cycle[0] > 0])
    if not len(cycles):
        return Wear(0.0, 0.0, 0.0, 0.0)
    depth, mean, weight = cycles[:, 0], cycles[:, 1], cycles[:, 2]
    deepest, shallowest = (damage_per_cycle(1 - mean + sign * depth / 2, table) for sign in (1, -1))
    return Wear(
        rainflow_cycles=float(weight.sum()),
        equivalent_full_cycles=float(weight @ depth),
        depreciation_factor=float(weight @ np.abs(deepest - shallowest)),
        miner_damage=float(weight @ damage_per_cycle(depth, table)),
    )


def depreciation_per_step(soc_kwh: Floats, capacity_kwh: float, table: CycleLifeTable = ()) -> Floats:
    """The depreciation factor is half the total variation of 1/N(1 − SoC), which shows when it was incurred."""
    return np.abs(np.diff(damage_per_cycle(1 - soc_kwh / max(capacity_kwh, 1e-9), table))) / 2
