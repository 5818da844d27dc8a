"""The check that every plan passes before anything is sent."""

from collections.abc import Callable
from dataclasses import replace
from math import isfinite

import numpy as np

from schedules.lp.problem import PlanningError, Problem
from schedules.site.plan import Plan
from schedules.time.series import Floats, Instant


def check_plan(plan: Plan, problem: Problem) -> None:
    """Raise unless the plan is finite, within every limit, and balanced in energy."""
    partition, power_kw = problem.partition, plan.power_kw
    if len(power_kw) != problem.steps or not isfinite((power_kw + plan.soc_kwh).sum()):
        raise PlanningError("the plan is not finite for every step")
    slack = 1e-5 * max(partition.capacity_kwh, partition.power_kw, 1.0)
    gain, loss = problem.stored_kwh_per_kw
    stored_kwh = power_kw * np.where(power_kw > 0, gain, -loss)
    used_kwh = zip(problem.per_day(np.abs(stored_kwh)), problem.day_budgets_kwh, strict=True)
    excess = {
        "power limit": np.maximum(power_kw - problem.charge_limit_kw, -power_kw - problem.discharge_limit_kw).max(),
        "capacity": max(-plan.soc_kwh.min(), plan.soc_kwh.max() - partition.capacity_kwh),
        "energy balance": np.abs(plan.start_soc_kwh + stored_kwh.cumsum() - plan.soc_kwh).max(),
        "cycle cap": max(used - budget for used, budget in used_kwh),
    }
    for rule, amount in excess.items():
        if amount > slack:
            raise PlanningError(f"the plan breaks the {rule}")


def checked_plan(solve: Callable[[Problem], Plan], problem: Problem, now: Instant) -> Plan:
    """Solve and check. Where the first step has begun, only the energy that still fits into it is planned."""
    share_left = min(1.0, max(0.001, 1 - (now - problem.start) / problem.step_s))
    if share_left < 1:
        problem = replace(
            problem,
            net_load_kw=_with_first(problem.net_load_kw, share_left),
            charge_limit_kw=_with_first(problem.charge_limit_kw, share_left),
            discharge_limit_kw=_with_first(problem.discharge_limit_kw, share_left),
        )
    plan = solve(problem)
    check_plan(plan, problem)
    return plan if share_left == 1 else replace(plan, power_kw=_with_first(plan.power_kw, 1 / share_left))


def _with_first(values: Floats, factor: float) -> Floats:
    scaled = values.copy()
    scaled[0] *= factor
    return scaled
