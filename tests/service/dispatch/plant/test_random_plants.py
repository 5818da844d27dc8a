"""Plants with flaws drawn at random, none of which the settings mention, each beside a perfect one."""

import numpy as np
import pytest

from tests.support.plant_bench import Bench, community
from tests.support.sites import DAY

pytestmark = pytest.mark.slow

FLAWS = {
    "ramp_kw_per_minute": (150, 3000),
    "delay_seconds": (5, 120),
    "deadband_kw": (10, 110),
    "noise_kw": (2, 30),
    "auxiliary_kw": (5, 70),
    "taper_from_soc": (0.85, 0.97),
    "soc_resolution": (0.001, 0.02),
    "true_capacity_kwh": (6900, 8200),
    "true_charge_efficiency": (0.84, 0.96),
    "true_discharge_efficiency": (0.92, 1.0),
}


def surplus_kw(now):
    return 70 * np.sin(now / 7000) + 25 * np.sin(now / 130)


@pytest.mark.parametrize("seed", range(8))
def test_no_community_pays_for_a_plants_flaws_and_dispatch_never_halts(seed):
    random = np.random.default_rng(seed)
    flaws = {name: random.uniform(*ends) for name, ends in FLAWS.items() if random.random() < 0.7}
    communities = (community(), community("town", 900, is_pooled=bool(seed % 2)))
    flawed, perfect = (
        Bench(each, surplus_kw=surplus_kw, communities=communities, tick_s=30) for each in (flaws | {"seed": seed}, {})
    )
    for bench in (flawed, perfect):
        bench.run(1.5 * DAY)
    assert flawed.is_halted is False
    assert flawed.transfers == []
    for name in ("village", "town"):
        # On a flat tariff, a greedy community's saving follows from these two.
        for column in ("charge_kwh", "discharge_kwh"):
            expected_kwh = getattr(perfect.books[name], column)
            assert getattr(flawed.books[name], column) == pytest.approx(expected_kwh, rel=0.002)
        assert flawed.availability(name) > 0.995
    for tick in flawed.ticks:
        assert sum(tick.delivered_kw.values()) == pytest.approx(tick.status.power_kw)
