from math import inf

import numpy as np
import pytest

from schedules.setpoint.requests import community_request_kw, is_held_back
from schedules.site.battery import Battery
from schedules.site.connection import Limit
from schedules.site.plan import PartitionState, Plan
from schedules.site.site import Community, Terms
from schedules.site.tariffs import FlatTariff

PARTITION = Battery(200, 100, 0.8, 0.5, max_cycles_per_day=1)


def request_kw(planned_kw, at, demand_kw=0, generation_kw=0, export_limit_kw=inf):
    """With no planned power, the community is greedy."""
    terms = Terms(200, FlatTariff(0.4, 0.1), export_limit_kw=export_limit_kw)
    community = Community("a", terms, "lp" if planned_kw else "greedy")
    plan = planned_kw and Plan(0, 900, at.soc_kwh, np.array([planned_kw]), np.zeros(1))
    return community_request_kw(community, PARTITION, plan, 0, 0.25, at, demand_kw, generation_kw)


@pytest.mark.parametrize(
    ("demand_kw", "generation_kw", "expected_kw"), [(20, 0, -50), (0, 10, -20), (0, 80, 0), (90, 0, -100)]
)
def test_a_community_never_exports_past_its_own_limit(demand_kw, generation_kw, expected_kw):
    assert request_kw(-100, PartitionState(100), demand_kw, generation_kw, export_limit_kw=30) == expected_kw


@pytest.mark.parametrize(("planned_kw", "used_kwh", "expected_kw"), [(100, 390, 50), (-100, 390, -20), (100, 410, 0)])
def test_a_plan_is_cut_to_what_is_left_of_the_days_cycles(planned_kw, used_kwh, expected_kw):
    assert request_kw(planned_kw, PartitionState(100, used_kwh)) == pytest.approx(expected_kw)


@pytest.mark.parametrize(("demand_kw", "generation_kw", "expected_kw"), [(10, 40, 30), (40, 10, -30), (0, 500, 100)])
def test_greedy_follows_the_meter_within_its_power_and_has_no_cycle_cap(demand_kw, generation_kw, expected_kw):
    assert request_kw(None, PartitionState(100, 999), demand_kw, generation_kw) == expected_kw


@pytest.mark.parametrize(
    ("requested_kw", "granted_kw", "surplus_kw", "limit", "is_unserved"),
    [
        (50, 50, 50, Limit(), False),
        (50, 40, 50, Limit(40), True),
        (30, 30, 50, Limit(30), True),  # its plan knew of the limit
        (30, 30, 50, Limit(60), False),  # its own choice
        (-30, -30, -50, Limit(0, 60), False),
        (-30, -30, -50, Limit(60, 30), True),
        (-80, -60, -50, Limit(0, 60), True),
        (-50, -50, -50, Limit(60, 30), False),
        (50, 50, 50, Limit(30), False),  # the market made room
        (100, 100, 300, Limit(150), False),  # the limit is above its own power
        (0, 0, 0, Limit(0, 0), True),
        (0, 0, 0, Limit(0, 60), False),
    ],
)
def test_time_is_unavailable_where_a_limit_keeps_a_community_from_its_partition(
    requested_kw, granted_kw, surplus_kw, limit, is_unserved
):
    assert is_held_back(PARTITION, requested_kw, granted_kw, surplus_kw, limit) == is_unserved
