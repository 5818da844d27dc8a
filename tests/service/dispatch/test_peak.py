"""The cap on the month's peak."""

import numpy as np
import pytest

from schedules.site.operator import GridTariff, OperatorTerms
from tests.support.plant_bench import FLAT_PRICES, Bench, community, powers_kw
from tests.support.rig import Rig
from tests.support.sites import DAY, HOUR, utc, write_prices

PEAK_CHARGE = OperatorTerms(grid_tariff=GridTariff(3750, peak_eur_per_kw_month=4.06))


def step_means_kw(ticks, tick_s):
    """Each tick reports on the time before it."""
    after_first_kw = powers_kw(ticks[1:]).clip(min=0)
    per_step = 900 // tick_s
    return after_first_kw[: len(after_first_kw) // per_step * per_step].reshape(-1, per_step).mean(axis=1)


def test_the_market_yields_to_a_community_so_that_the_cap_holds():
    bench = Bench(operator=PEAK_CHARGE, tick_s=300, surplus_kw=lambda now: 100 * np.sin(now / 5000))
    ticks = bench.run(DAY)
    cap_kw = bench.plans[0].plan.peak_cap_kw
    assert 500 < cap_kw < 3000
    assert step_means_kw(ticks, 300).max() == pytest.approx(cap_kw)
    assert bench.availability() == 1
    assert bench.books["village"].charge_kwh > 200


def test_a_community_may_raise_the_peak():
    large = (community(capacity_kwh=4000),)
    bench = Bench(operator=PEAK_CHARGE, prices=FLAT_PRICES, communities=large, surplus_kw=lambda now: 900, tick_s=300)
    bench.run(HOUR)
    state = bench.dispatcher.state(bench.now)
    assert state.peak_kw == pytest.approx(900)
    assert state.peak_cap_kw == 0


def test_a_cooling_load_and_noise_do_not_lift_the_peak_day_after_day():
    bench = Bench({"auxiliary_kw": 45, "noise_kw": 19}, operator=PEAK_CHARGE, tick_s=60)
    bench.run(4 * DAY)
    chosen_kw = max(each.plan.peak_cap_kw for each in bench.plans)
    assert any(chosen_kw == pytest.approx(3750 * 2 ** (-rung / 4)) for rung in range(24))
    assert bench.dispatcher.state(bench.now).peak_kw < 1.015 * chosen_kw


@pytest.mark.parametrize("killed", [False, True])
def test_the_peak_survives_a_restart_is_free_for_the_rest_of_the_month_and_ends_with_it(tmp_path, killed):
    midnight = utc("2026-01-29T23")
    write_prices(tmp_path, midnight, 4)
    tariff = {"peak_eur_per_kw_month": 1000}
    rig = Rig(tmp_path, midnight, 0.0, 300, communities={"village": None}, grid={"tariff": tariff})
    assert rig.runtime.snapshot().peak_kw == rig.runtime.snapshot().peak_cap_kw == 0
    rig.gateway.distortion = {"power_kw": 300}
    rig.run(900)
    rig.restart(killed)
    rig.run(900)
    rig.gateway.distortion = {}
    rig.restart(killed)
    rig.runtime.replan()
    assert rig.runtime.snapshot().peak_kw == pytest.approx(300)
    rig.run(3 * DAY - 1800)
    daily_kw = rig.booked("battery", "power_kw", midnight, midnight + 3 * DAY).reshape(3, -1).max(axis=1)
    assert daily_kw == pytest.approx([300, 297, 0], abs=3.01)
