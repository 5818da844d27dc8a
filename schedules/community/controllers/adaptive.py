"""The default controller: it works out what stored energy is worth, and weighs that against the meter at every tick."""

from functools import lru_cache

import numpy as np

from schedules.community.controllers.controller import Horizon
from schedules.community.controllers.cycle_budget import CycleBudget
from schedules.community.controllers.step_costs import step_costs, storage_prices
from schedules.community.controllers.storage_value import marginal_values, worth_when_empty
from schedules.community.controllers.value_policy import ValuePolicy
from schedules.forecasts.forecast import Forecast
from schedules.lp.problem import PlanningError, Problem
from schedules.site.plan import Plan
from schedules.time.calendar import Calendar
from schedules.time.series import HOUR_S

_HORIZON_HOURS = 48
_NEAR_HOURS = 24
_NEAR_BLOCK_S, _FAR_BLOCK_S = 3600, 7200
# The rest are shares of the tariff's spread: what a stored kWh saves on average, less what it costs as surplus.
_BUDGET_PRICE_SHARES = (0.0, 0.05, 0.12, 0.22, 0.4)
_ACT_NOW_SHARE = 0.003
_LEAST_SPREAD_SHARE = 0.2  # of the buy price, for tariffs that pay as much for export as they ask for import


class Adaptive:
    """Plans a policy and not a schedule: for each step and meter reading, the SoC up to which each use pays."""

    def horizon(self, calendar: Calendar, start: int) -> Horizon:
        """Two days ahead, planned again at midnight. New prices or weather bring a new plan sooner."""
        return Horizon(start + _HORIZON_HOURS * HOUR_S, calendar.day_at(start).end)

    def plan(self, problem: Problem, forecast: Forecast) -> Plan:
        """A plan whose policy follows the meter. Its powers are only the path that the policy expects."""
        problem, warnings = problem.nearest_feasible()
        prices = storage_prices(problem)
        _, as_load, as_surplus, _ = (prices.sum(axis=1) / problem.steps).tolist()
        spread = max(as_load - as_surplus, _LEAST_SPREAD_SHARE * as_load, 1e-6)
        hurdles = problem.wear_eur_per_kwh + spread * np.array(_BUDGET_PRICE_SHARES)

        # Only today's cycle budget is priced, so only today needs a value for each price of it.
        costs, today = step_costs(problem, forecast, prices), problem.day_steps[0]
        blocks = _later_blocks(today, problem.steps, problem.step_s)
        later = marginal_values(costs[today:].in_blocks(blocks), hurdles[:1], (as_load + as_surplus) / 2)
        values = marginal_values(costs[:today], hurdles, later[0])
        if not np.isfinite(values[0]).all():
            raise PlanningError("the value of stored energy is not finite")

        budget = CycleBudget(problem.partition, hurdles, values, worth_when_empty(costs[:today], hurdles, values))
        later_by_step = later[1:].repeat(blocks, axis=0)
        policy = ValuePolicy(problem, forecast, prices, budget, values[1:], later_by_step, _ACT_NOW_SHARE * spread)
        return Plan(problem.start, problem.step_s, problem.soc_kwh, *policy.expected_path(), tuple(warnings), policy)


@lru_cache(maxsize=16)
def _later_blocks(first: int, steps: int, step_s: int) -> tuple[int, ...]:
    """The sizes of the blocks into which the steps after today are merged, to save time."""
    sizes = []
    while first < steps:
        block_s = _NEAR_BLOCK_S if first * step_s < _NEAR_HOURS * HOUR_S else _FAR_BLOCK_S
        sizes.append(min(max(block_s // step_s, 1), steps - first))
        first += sizes[-1]
    return tuple(sizes)
