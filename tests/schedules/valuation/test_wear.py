import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from schedules.valuation.wear import depreciation_per_step, wear_of


def life(depth):
    return 1.40e5 * depth**-0.501 - 1.23e5


def test_the_rainflow_example_of_astm_e1049():
    wear = wear_of(np.array([-2, 1, -3, 5, -1, 3, -4, 4, -2]) + 5.0, 10)
    counts = {0.3: 0.5, 0.4: 1.5, 0.6: 0.5, 0.8: 1.0, 0.9: 0.5}
    assert wear.rainflow_cycles == 4
    assert wear.miner_damage == pytest.approx(sum(count / life(depth) for depth, count in counts.items()))


@pytest.mark.parametrize(
    ("soc", "cycles"), [([100, 0, 100], 1), ([0, 100], 0.5), ([0, 50, 100, 100], 0.5), ([40, 40, 40], 0)]
)
def test_full_swings(soc, cycles):
    wear = wear_of(np.array(soc, float), 100)
    assert wear.depreciation_factor == pytest.approx(cycles / 17000)
    assert wear.miner_damage == pytest.approx(cycles / 17000)


@given(st.lists(st.integers(0, 99), min_size=2, max_size=50))
def test_depreciation_is_half_the_total_variation(levels):
    soc = np.array(levels, float)
    expected = np.abs(np.diff(1 / life(1 - soc / 100))).sum() / 2
    assert wear_of(soc, 100).depreciation_factor == pytest.approx(expected)
    assert depreciation_per_step(soc, 100).sum() == pytest.approx(expected)


@pytest.mark.parametrize(("depth", "cycles"), [(80, 5000), (40, 10000), (10, 40000)])
def test_a_makers_table(depth, cycles):
    wear = wear_of(np.array([0.0, depth, 0]), 100, ((0.2, 20000), (0.8, 5000)))
    assert wear.miner_damage == pytest.approx(1 / cycles)
