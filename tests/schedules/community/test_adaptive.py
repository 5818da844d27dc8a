import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from schedules.community.controllers.adaptive import Adaptive
from schedules.forecasts.forecast import Forecast
from schedules.lp.checks import check_plan
from schedules.lp.problem import Problem
from schedules.site.battery import Battery
from schedules.site.plan import PartitionState


def planned(net_kw, buy, sell, soc_kwh=0.0, battery=Battery(100, 100, 1, 1, 9), **more):  # noqa: B008
    net_kw, buy, sell = (np.array(each, float) for each in (net_kw, buy, sell))
    limit_kw = np.full(len(buy), float(battery.power_kw))
    out_kw = np.minimum(limit_kw, np.maximum(net_kw + more.get("export_limit_kw", np.inf), 0))
    problem = Problem(battery, 0, 3600, soc_kwh, net_kw, buy, sell, limit_kw, out_kw, (len(buy),), **more)
    return Adaptive().plan(problem, Forecast(0, net_kw.clip(min=0), (-net_kw).clip(min=0))), problem


def test_it_buys_just_what_the_dear_hour_needs():
    plan, _ = planned([10, 60, 0, 0], [0.1, 0.5, 0.01, 0.01], [0, 0, 0, 0])
    assert plan.power_kw[:2] == pytest.approx([60, -60])


def test_it_saves_its_energy_for_the_dearer_hour():
    plan, _ = planned([50, 50], [0.3, 0.5], [0, 0], soc_kwh=50)
    assert plan.power_kw == pytest.approx([0, -50])


def test_it_leaves_room_for_a_surplus_that_would_be_curtailed():
    plan, _ = planned([-50, -150, 100], [0.4] * 3, [0.1] * 3, export_limit_kw=50)
    assert plan.power_kw == pytest.approx([0, 100, -100])


def test_wear_cost_stops_a_small_spread():
    assert planned([0, 50], [0.3, 0.34], [0, 0])[0].power_kw == pytest.approx([50, -50])
    assert planned([0, 50], [0.3, 0.34], [0, 0], wear_eur_per_kwh=0.03)[0].power_kw == pytest.approx([0, 0])


@pytest.mark.parametrize(("demand_kw", "generation_kw", "expected_kw"), [(30, 0, -30), (30, 75, 45), (0, 0, 0)])
def test_it_follows_the_meter_and_not_the_forecast(demand_kw, generation_kw, expected_kw):
    plan, _ = planned([20] * 12, [0.4] * 12, [0.1] * 12, soc_kwh=50)
    assert plan.policy.request_kw(100, 10 / 3600, PartitionState(50), demand_kw, generation_kw) == pytest.approx(
        expected_kw
    )


@given(st.integers(0, 10**6))
def test_its_expected_path_passes_the_check_of_every_plan(seed):
    random = np.random.default_rng(seed)
    battery = Battery(100, random.uniform(5, 400), *random.uniform(0.6, 1, 2), random.uniform(0.1, 3))
    series = (random.normal(0, 80, 24), random.normal(0.2, 0.2, 24).clip(0), random.normal(0.05, 0.1, 24))
    check_plan(*planned(*series, random.uniform(0, 100), battery, export_limit_kw=random.choice([0, 30, np.inf])))
