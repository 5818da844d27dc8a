from dataclasses import replace
from math import inf

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import Bounds, LinearConstraint, milp

from schedules.lp import branching
from schedules.lp.checks import check_plan, checked_plan
from schedules.lp.optimiser import Optimiser, lowest_cost_eur
from schedules.lp.problem import PlanningError, Problem
from schedules.lp.programme import Programme
from schedules.site.battery import Battery


def market(prices, battery, soc_kwh=0.0, step_s=900, **more):
    rate, limit_kw = np.array(prices) / 1000, np.full(len(prices), float(battery.power_kw))
    return Problem(battery, 0, step_s, soc_kwh, 0 * rate, rate, rate, limit_kw, limit_kw, (len(rate),), **more)


def profit_eur(problem):
    return -problem.hours * Optimiser().plan(problem).power_kw @ problem.buy_eur_per_kwh


@pytest.mark.parametrize(
    ("prices", "power_kw", "capacity_kwh", "start_kwh", "efficiency", "may_end_fuller", "expected_eur"),
    [
        ([50, 0, 100, 51], 4000, 2000, 1000, 1, False, 100),
        ([-50, -100, 0, -49], 4000, 2000, 1000, 1, False, 100),
        ([-50, -100, 0, -49], 4000, 2000, 1000, 1, True, 149),
        ([50, 0, 100, 51], 2000, 2000, 1000, 1, False, 50.5),
        ([50, 0, 100, 51], 4000, 4000, 2000, 1, False, 101),
        ([49, 0, 100, 51], 4000, 2000, 1000, 0.5, False, 51),
    ],
)
def test_the_giga_storage_cases(prices, power_kw, capacity_kwh, start_kwh, efficiency, may_end_fuller, expected_eur):
    battery = Battery(capacity_kwh, power_kw, efficiency, 1.0, max_cycles_per_day=100)
    problem = market(
        prices, battery, start_kwh, end_min_kwh=start_kwh, end_max_kwh=inf if may_end_fuller else start_kwh
    )
    assert profit_eur(problem) == pytest.approx(expected_eur)


@st.composite
def problems(draw):
    random = np.random.default_rng(draw(st.integers(0, 10**6)))
    steps, capacity_kwh = draw(st.integers(1, 12)), draw(st.sampled_from([5.0, 280.0, 48000.0]))
    power_kw = capacity_kwh * random.uniform(0.1, 2)
    battery = Battery(capacity_kwh, power_kw, *random.choice([0.6, 0.9, 1.0], 2), random.choice([0.2, 1.3, 9]))
    buy = random.normal(0.05, 0.12, steps).round(2)
    if is_market := draw(st.booleans()):
        net_kw, sell, export_limit_kw = np.zeros(steps), buy, inf
    else:
        buy = buy.clip(min=0)
        net_kw, sell = random.normal(0, power_kw, steps), random.normal(0.03, 0.06, steps).round(2)
        export_limit_kw = random.choice([inf, 0.0, power_kw / 2])
    limits_kw = power_kw * random.choice([1, 1, 1, 0.3, 0], (2, steps))
    split = int(random.integers(0, steps))
    return Problem(
        battery, 0, draw(st.sampled_from([900, 1800, 3600])), random.uniform(0, capacity_kwh), net_kw, buy, sell,
        limits_kw[0], np.minimum(limits_kw[1], np.maximum(net_kw + export_limit_kw, 0)),
        (split, steps - split) if split else (steps,),
        export_limit_kw=export_limit_kw, may_curtail=not is_market and draw(st.booleans()),
        l1_eur_per_kw=random.choice([0, 1e-7]), l2_eur_per_kwh=random.choice([0, 0.12]),
        wear_eur_per_kwh=random.choice([0, 0.01]),
    )  # fmt: skip


def full_milp_eur(p, fixed_kw=None):
    """The model with binaries on every step, on HiGHS. Given powers, the cost of just those."""
    n, battery, one = p.steps, p.partition, np.eye(p.steps)
    gain, loss = p.hours * battery.charge_efficiency, p.hours / battery.discharge_efficiency
    big, none, before = 10 * (battery.power_kw + np.abs(p.net_load_kw).max()), 0 * one, np.tril(np.ones((n, n)))
    slack = 0 if fixed_kw is None else 1e-4
    day = np.repeat(np.eye(len(p.day_steps)), p.day_steps, axis=1)
    budgets_kwh = np.full(len(day), 2.0 * battery.capacity_kwh * battery.max_cycles_per_day)
    budgets_kwh[0] -= p.used_throughput_kwh
    end_kwh = p.end_min_kwh - p.soc_kwh, p.end_max_kwh - p.soc_kwh

    def row(*blocks, low=-inf, high=inf):
        return LinearConstraint(np.hstack([*blocks, *[0 * blocks[0]] * (7 - len(blocks))]), low, high)

    # charge, discharge, import, export, spill, is charging, is importing
    rows = [
        row(-one, one, one, -one, -one, low=p.net_load_kw, high=p.net_load_kw),
        row(gain * before, -loss * before, low=-p.soc_kwh - slack, high=battery.capacity_kwh - p.soc_kwh + slack),
        row(gain * day, loss * day, high=budgets_kwh + slack),
        row(gain * before[-1:], -loss * before[-1:], low=end_kwh[0] - slack, high=end_kwh[1] + slack),
        row(one, none, none, none, none, -big * one, high=0),
        row(none, one, none, none, none, big * one, high=big),
        row(none, none, one, none, none, none, -big * one, high=0),
        row(none, none, none, one, none, none, big * one, high=big),
    ]

    spill_kw = np.maximum(-p.net_load_kw - (0 if p.may_curtail else p.export_limit_kw), 0)
    upper = [p.charge_limit_kw, p.discharge_limit_kw, inf, p.export_limit_kw, spill_kw, 1, 1]
    lower = [0] * 7
    if fixed_kw is not None:
        lower[:2] = fixed_kw.clip(min=0) * (1 - 1e-9), -fixed_kw.clip(max=0) * (1 - 1e-9)
        upper[:2] = np.minimum(upper[:2], np.array(lower[:2]) * (1 + 2e-9))
    cost = [
        p.l1_eur_per_kw + (p.wear_eur_per_kwh - p.l2_eur_per_kwh) * gain,
        p.l1_eur_per_kw + (p.wear_eur_per_kwh + p.l2_eur_per_kwh) * loss,
        p.hours * p.buy_eur_per_kwh, -p.hours * p.sell_eur_per_kwh, 0, 0, 0,
    ]  # fmt: skip
    cost, lower, upper = (
        np.concatenate([np.broadcast_to(each, n) for each in columns]) for columns in (cost, lower, upper)
    )
    answer = milp(
        cost,
        constraints=rows,
        bounds=Bounds(lower, upper),
        integrality=np.repeat([0] * 5 + [1] * 2, n),
        options={"mip_rel_gap": 0},
    )
    assert answer.success, "the powers break a limit"
    return answer.fun + p.l2_eur_per_kwh * (battery.capacity_kwh - p.soc_kwh)


@settings(max_examples=250)
@given(problems())
def test_a_plan_goes_one_way_keeps_every_limit_and_costs_what_the_full_milp_does(problem):
    plan, best_eur = Optimiser().plan(problem), full_milp_eur(problem)
    check_plan(plan, problem)
    slack_eur = 1e-5 * problem.partition.capacity_kwh
    assert full_milp_eur(problem, plan.power_kw) == pytest.approx(best_eur, abs=slack_eur)
    assert lowest_cost_eur(problem, 10) <= best_eur + slack_eur


def negative_market_day(seed):
    """A sunny day's dip below zero, with fees, a cap on charging and bounds on the end, in all combinations."""
    random = np.random.default_rng(seed)
    hours, per_hour = random.integers(4, 11), random.choice([1, 2])
    dip = random.choice([60, 200, 500]) * np.sin(np.linspace(0, np.pi, hours))
    prices = np.repeat(random.normal(20 - dip, 15), per_hour).round(2)
    battery = Battery(
        7500, random.choice([1900, 3750, 9000]), 0.9, random.choice([0.97, 1]), random.choice([1.3, 2, 9])
    )
    problem = market(prices, battery, random.choice([0.0, 3000, 7500]), 3600 // per_hour, l1_eur_per_kw=1e-7)
    fee, end_kwh = random.choice([0, 0.002, -0.002]), random.choice([0.0, 3750])
    return replace(
        problem,
        buy_eur_per_kwh=problem.buy_eur_per_kwh + fee + random.choice([0, 0, 0.016]),
        sell_eur_per_kwh=problem.sell_eur_per_kwh - fee,
        charge_limit_kw=problem.charge_limit_kw * random.choice([1, 1, 1, 0.3, 0], problem.steps) ** random.integers(2),
        used_throughput_kwh=random.choice([0.0, 4000]),
        end_min_kwh=end_kwh,
        end_max_kwh=random.choice([end_kwh, inf]),
    ).nearest_feasible()[0]


def assert_equals_the_full_milp(problem):
    plan = Optimiser().plan(problem)
    check_plan(plan, problem)
    assert problem.end_min_kwh - 1e-4 <= plan.soc_kwh[-1] <= problem.end_max_kwh + 1e-4
    price = np.where(plan.power_kw > 0, problem.buy_eur_per_kwh, problem.sell_eur_per_kwh)
    cost_eur = problem.hours * plan.power_kw @ price + problem.l1_eur_per_kw * np.abs(plan.power_kw).sum()
    assert cost_eur == pytest.approx(full_milp_eur(problem), abs=0.005)
    return cost_eur


def test_a_market_day_with_negative_prices_costs_what_the_full_milp_does_without_a_milp_solver(monkeypatch):
    monkeypatch.delattr(Programme, "add_exclusivity")
    days = [negative_market_day(seed) for seed in range(60)]
    lp_would_cheat = [assert_equals_the_full_milp(day) > lowest_cost_eur(day, 10) + 0.01 for day in days]
    assert sum(lp_would_cheat) > 30


def test_a_search_that_grows_too_long_is_left_to_the_milp_solver(monkeypatch):
    monkeypatch.setattr(branching, "_MOST_LPS", 1)
    for seed in range(8):
        assert_equals_the_full_milp(negative_market_day(seed))


def test_a_full_battery_does_not_burn_energy_at_a_negative_price():
    problem = market([-500], Battery(100, 50), soc_kwh=100)
    assert Optimiser().plan(problem).power_kw.tolist() == [0]


def test_a_kept_programme_forgets_its_last_problem():
    optimiser, battery = Optimiser(), Battery(100, 400, 1, 1)
    optimiser.plan(market([10, 90], battery, end_min_kwh=100, l2_eur_per_kwh=5))
    assert optimiser.plan(market([10, 90], battery)).power_kw.tolist() == [400, -400]


@pytest.mark.parametrize(
    ("changes", "end_kwh", "warning"),
    [
        ({"soc_kwh": 130}, 75, "starts from 100.0 kWh"),
        ({"soc_kwh": -4}, 0, "starts from 0.0 kWh"),
        ({"end_min_kwh": 100}, 25, "ends at 25.0 kWh"),
        ({"end_min_kwh": 100, "used_throughput_kwh": 250}, 10, "ends at 10.0 kWh"),
        ({"soc_kwh": 100, "end_max_kwh": 0}, 75, "ends at 75.0 kWh"),
    ],
)
def test_there_is_always_a_plan(changes, end_kwh, warning):
    plan = Optimiser().plan(replace(market([50, 50], Battery(100, 50, 1, 1)), **changes))
    assert plan.soc_kwh[-1] == pytest.approx(end_kwh)
    assert warning in plan.warnings[0]


def test_wear_cost_skips_a_spread_that_does_not_pay_for_it():
    problem = market([50, 80], Battery(100, 400, 1, 1))
    assert profit_eur(replace(problem, wear_eur_per_kwh=0.014)) == pytest.approx(3)
    assert profit_eur(replace(problem, wear_eur_per_kwh=0.016)) == 0


def test_a_missing_price_is_no_plan():
    with pytest.raises(PlanningError, match="missing"):
        Optimiser().plan(market([50, np.nan], Battery(100, 50)))


def test_a_step_that_has_begun_is_planned_for_what_is_left_of_it():
    plan = checked_plan(Optimiser().plan, market([10, 90], Battery(1000, 400, 1, 1)), now=600)
    assert plan.power_kw == pytest.approx([400, -400 / 3])


@pytest.mark.parametrize(
    ("power_kw", "soc_kwh", "rule"),
    [
        ([np.nan, 0], [0, 0], "finite"),
        ([404, 0], [101, 101], "power limit"),
        ([-40, 0], [-10, -10], "capacity"),
        ([40, 0], [20, 20], "energy balance"),
        ([400, -400], [100, 0], "cycle cap"),
    ],
)
def test_a_plan_that_breaks_a_rule_is_caught(power_kw, soc_kwh, rule):
    problem = market([10, 90], Battery(100, 400, 1, 1, max_cycles_per_day=0.5))
    plan = replace(Optimiser().plan(problem), power_kw=np.array(power_kw, float), soc_kwh=np.array(soc_kwh, float))
    with pytest.raises(PlanningError, match=rule):
        check_plan(plan, problem)
