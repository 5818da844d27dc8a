import numpy as np
import pytest

from schedules.community.controllers.step_costs import SOC_CELLS, step_costs, storage_prices
from schedules.community.controllers.storage_value import marginal_values, worth_when_empty
from schedules.forecasts.forecast import Forecast, Uncertainty
from schedules.lp.problem import Problem
from schedules.site.battery import Battery

EDGES = np.arange(SOC_CELLS + 1)


def random_costs(random, steps):
    battery = Battery(100, random.choice([15, 50, 400]), 0.9, 0.97)
    demand_kw, buy, sell = random.uniform(0, 60, steps), random.uniform(0, 0.5, steps), random.normal(0.1, 0.1, steps)
    limits_kw = battery.power_kw * random.choice([1, 1, 0.4, 0], (2, steps))
    export_limit_kw = random.choice([np.inf, 0, 20])
    problem = Problem(battery, 0, 1800, 0, demand_kw, buy, sell, *limits_kw, (steps,), export_limit_kw=export_limit_kw)
    unsure = Uncertainty(np.full(steps, 120.0), *random.uniform([[-2], [0.3], [0]], [[1], [2], [0.99]], (3, steps)))
    return step_costs(problem, Forecast(0, demand_kw, 0 * demand_kw, unsure), storage_prices(problem))


def by_trying_every_action(costs, hurdle, end_value):
    """The whole value at each cell's edge before the first step, by the textbook's Bellman equation."""
    worth = np.tile(end_value * EDGES, (costs.slopes.shape[2], 1))
    for step in reversed(range(len(costs.slopes))):
        best = np.empty(worth.shape)
        for state, corners in enumerate(costs.breakpoints[step].T):
            slopes = costs.slopes[step, :, state] + hurdle * costs.directions[step, :, state]
            cost_at_corners = np.append(0, (np.diff(corners) * slopes).cumsum())
            for soc in EDGES:
                moves = np.append(corners, EDGES - soc).clip(max(corners[0], -soc), min(corners[-1], SOC_CELLS - soc))
                cost = np.interp(moves, corners, cost_at_corners) - np.interp(0, corners, cost_at_corners)
                best[state, soc] = (np.interp(soc + moves, EDGES, worth[state]) - cost).max()
        worth = costs.transitions[step] @ best
    return worth


@pytest.mark.parametrize("seed", range(12))
def test_the_values_are_those_of_trying_every_action(seed):
    random = np.random.default_rng(seed)
    costs, hurdles = random_costs(random, steps=int(random.integers(1, 6))), np.array([0.0, 0.02, 0.1])
    values = marginal_values(costs, hurdles, 0.2)
    when_empty = worth_when_empty(costs, hurdles, values)
    for place, hurdle in enumerate(hurdles):
        expected = by_trying_every_action(costs, hurdle, 0.2)
        np.testing.assert_allclose(values[0, :, :, place], np.diff(expected), atol=1e-5)
        np.testing.assert_allclose(when_empty[0, :, place], expected[:, 0], atol=1e-4)


def test_a_block_stores_what_its_steps_do_at_their_mean_price():
    buy, limit_kw = np.array([0.1, 0.3, 0.5]), np.full(3, 20.0)
    problem = Problem(Battery(100, 20, 1, 1), 0, 1800, 0, 0 * buy, buy, 0 * buy, limit_kw, limit_kw, (3,))
    blocks = step_costs(problem, Forecast(0, 0 * buy, 0 * buy), storage_prices(problem)).in_blocks((2, 1))
    assert blocks.breakpoints[:, -1, 0] * 100 / SOC_CELLS == pytest.approx([20, 10])
    assert blocks.slopes[:, -1, 0] == pytest.approx([0.2, 0.5])
