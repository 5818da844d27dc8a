"""How the market's power is divided while 200 kW of FCR are sold, by a pool of 1,000 kWh with no losses."""

import pytest

from schedules.setpoint.fcr import FcrDuty, FcrGrant, grant_fcr
from schedules.site.battery import Battery
from schedules.site.connection import Limit
from schedules.site.fcr import FcrTerms, response_share

POOL, TERMS = Battery(1000, 500, 1.0, 1.0), FcrTerms(400)
TICK_AND_EXPIRY_HOURS = (1 / 360, 1 / 60)


def grant(soc_kwh=500.0, trading_kw=0.0, room_kw=500.0, planned_kwh=None, hz=50.0):
    duty = FcrDuty(200, 200, 200, soc_kwh if planned_kwh is None else planned_kwh, hz)
    return grant_fcr(TERMS, duty, POOL, soc_kwh, Limit(room_kw, room_kw), trading_kw, TICK_AND_EXPIRY_HOURS)


@pytest.mark.parametrize(("hz", "share"), [(50.0, 0), (50.005, 0.025), (49.9, -0.5), (50.2, 1), (49.5, -1)])
def test_the_response_is_linear_up_to_200_mhz_with_no_dead_band(hz, share):
    assert response_share(hz) == pytest.approx(share)


@pytest.mark.parametrize("way", [-1, 1])
def test_trading_leaves_a_quarter_more_than_the_fcr_power_free(way):
    assert grant(trading_kw=way * 500).trading_kw == way * 250


@pytest.mark.parametrize(("room_kw", "is_held", "fcr_kw"), [(250, True, 200), (249, False, 200), (120, False, 120)])
def test_under_a_limit_trading_gives_way_first_and_then_fcr(room_kw, is_held, fcr_kw):
    assert grant(trading_kw=100, room_kw=room_kw) == FcrGrant(fcr_kw, is_held, trading_kw=0, steering_kw=0)


@pytest.mark.parametrize(("soc_kwh", "is_held"), [(50, True), (49, False), (950, True), (951, False)])
def test_it_is_held_only_with_a_quarter_hour_of_energy_each_way(soc_kwh, is_held):
    assert grant(soc_kwh).is_held is is_held


def test_trading_stops_before_it_takes_the_energy_that_fcr_needs():
    assert grant(75, trading_kw=-250).trading_kw == 0
    assert grant(75, trading_kw=250).trading_kw == 250


def test_no_more_fcr_is_sent_than_the_pool_can_give_until_the_setpoint_expires():
    assert grant(1.0).fcr_kw == pytest.approx(60)


@pytest.mark.parametrize(("planned_kwh", "steering_kw"), [(540, 10), (460, -10), (900, 50)])
def test_steering_heads_for_the_plan_within_the_spare_quarter(planned_kwh, steering_kw):
    assert grant(planned_kwh=planned_kwh).steering_kw == pytest.approx(steering_kw)


@pytest.mark.parametrize(("hz", "steers"), [(50.05, True), (49.95, True), (50.051, False), (49.9, False)])
def test_it_steers_only_within_50_mhz(hz, steers):
    assert bool(grant(planned_kwh=600, hz=hz).steering_kw) is steers
