import sqlite3
from datetime import UTC, datetime
from math import inf
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest
from freezegun import freeze_time

from adapters.synthetic import synthetic_years
from service.dispatch.inputs import Override
from service.live.jobs import Every
from tests.support.rig import Rig
from tests.support.sites import DAY, FLAT, HOUR, result, utc, write_prices, write_series

pytestmark = pytest.mark.slow

MIDNIGHT = utc("2026-01-11T23")


@pytest.mark.parametrize("controller", ["greedy", "regularised", "adaptive"])
def test_live_dispatch_gives_the_ledgers_of_the_backtest(tmp_path, controller):
    """Over four days with a change of the clocks, as the price file grows at 13:00 each day."""
    start, end, step_s = utc("2026-03-26T23"), utc("2026-03-30T22"), 900
    data = synthetic_years(2026, 2026, ZoneInfo("Europe/Amsterdam"))
    for name, column, series in (
        ("demand", "demand_kw", data.demand_kw),
        ("weather", "wind_speed_10m_m_per_s", data.weather.wind_m_per_s),
        ("wind_forecast", "wind_speed_10m_m_per_s", data.weather_forecast.wind_m_per_s),
    ):
        write_series(
            tmp_path / f"{name}.csv", column, series.start, step_s, series.between(0, end + DAY).values.round(3)
        )

    def publish_until(moment):
        write_series(
            tmp_path / "prices.csv",
            "price_eur_per_mwh",
            start,
            step_s,
            data.price_eur_per_mwh.between(start, moment).values,
        )

    history = {name: f"{name}.csv" for name in ("demand", "weather", "wind_forecast")}
    village = {"controller": controller, "wind": {"rated_kw": 330}, "history": history, "meter": {"kind": "simulated"}}
    publish_until(start + DAY)
    rig = Rig(tmp_path, start, 0.0, 300, site={"step_minutes": 15}, communities={"village": village})
    grid = rig.settings.as_site.calendar
    while rig.now < end:
        if f"{grid.local(rig.now + 300):%H:%M}" == "13:00":
            publish_until(grid.day_at(grid.day_at(rig.now).end).end)
        rig.step(flush=False)
    rig.runtime.flush()

    found = result("backtest", "--to=2026-03-30", "--out=out")
    steps = pd.read_csv("out/steps.csv")
    # Where two partitions cancel for only a part of a step, the losses spared differ a little, and fall to the market.
    for name, slack_kwh in (("village", 0.001), ("market", 0.5)):
        np.testing.assert_allclose(rig.booked(name, "soc_kwh", start, end), steps[f"{name}_soc_kwh"], atol=slack_kwh)
    assert rig.statement("2026-03")["saving_eur"] == pytest.approx(
        found["communities"]["village"]["saving_eur"], abs=0.021
    )


@pytest.mark.parametrize("controller", ["adaptive", "greedy"])
def test_a_load_that_varies_within_the_step_is_followed_at_every_tick(tmp_path, controller):
    write_prices(tmp_path, MIDNIGHT, 3)
    write_series(tmp_path / "demand.csv", "demand_kw", MIDNIGHT - 7 * DAY, HOUR, [40] * 7 * 24)
    village = {"controller": controller, "tariff": FLAT, "history": {"demand": "demand.csv"}}
    rig = Rig(tmp_path, MIDNIGHT, 900.0, 10, communities={"village": village})
    assert rig.warnings == ""
    for demand_kw, generation_kw in np.random.default_rng(1).uniform(0, 90, (100, 2)):
        rig.meter().load = lambda now, reading=(demand_kw, generation_kw): reading
        rig.step(flush=False)
        assert rig.dispatcher.last_tick.balances.order.granted_kw["village"] == pytest.approx(generation_kw - demand_kw)


def test_an_override_keeps_to_the_limits_spares_the_communities_and_ends(tmp_path):
    write_prices(tmp_path, MIDNIGHT, 2)
    rig = Rig(tmp_path, MIDNIGHT, 900.0, grid={"export_limit_kw": 450})
    rig.runtime.set_override(Override(-500, rig.now + 3 * HOUR - 30))
    assert rig.setpoint_kw == -450
    rig.run(3 * HOUR - 60)
    assert rig.soc_kwh("market") == pytest.approx(0, abs=1e-6)
    assert rig.soc_kwh("village") == pytest.approx(100, abs=1e-6)
    assert rig.gateway.sent[-1][1].valid_until == MIDNIGHT + 3 * HOUR - 30
    rig.run(120)
    assert rig.status["override"] is None
    assert rig.power_kw("village") == pytest.approx(-40)


def test_plans_work_around_a_one_off_limit_which_survives_a_restart(tmp_path):
    write_prices(tmp_path, MIDNIGHT, 2)
    rig = Rig(tmp_path, MIDNIGHT + 16 * HOUR, 800.0, 300, communities={"village": None})
    rig.runtime.wiring.windows.add(
        "limits", rig.now, MIDNIGHT + 18 * HOUR, MIDNIGHT + 20 * HOUR, import_limit_kw=None, export_limit_kw=0
    )
    rig.restart()
    rig.run(8 * HOUR)
    sold_kwh = rig.booked("market", "discharge_kwh", MIDNIGHT, MIDNIGHT + DAY)
    assert sold_kwh[36:40].sum() == 0
    assert sold_kwh.sum() > 770


def test_a_dry_run_writes_nothing_and_charges_no_rent(tmp_path):
    write_prices(tmp_path, MIDNIGHT, 2)
    rig = Rig(tmp_path, MIDNIGHT + 18 * HOUR, 900.0, gateway={"dry_run": True})
    rig.run(HOUR)
    assert rig.status["battery"]["setpoint_kw"] < 0
    assert "dry run" in rig.warnings
    rig.runtime.close()
    assert rig.gateway.sent == []
    assert rig.statement("2026-01")["rent_eur"] == 0
    assert rig.statement("2026-01")["saving_eur"] == 0


def test_ticks_are_pruned_and_books_are_kept(tmp_path):
    write_prices(tmp_path, MIDNIGHT, 3)
    rig = Rig(tmp_path, MIDNIGHT, tick_s=300, service={"keep_ticks_days": 1})
    rig.run(2 * DAY)
    rig.runtime.prune()
    assert sqlite3.connect("state/stackwatt.sqlite").execute("SELECT min(time) FROM ticks").fetchone() == (
        MIDNIGHT + DAY,
    )
    assert rig.booked("village", "demand_kwh", MIDNIGHT, MIDNIGHT + 2 * DAY).sum() == pytest.approx(40 * 48)


@pytest.mark.parametrize("moment", ["2026-03-29T00:59:55", "2026-10-25T00:59:55"])
def test_jobs_keep_their_pace_when_the_clocks_change_or_jump(moment):
    with freeze_time(moment, tz_offset=0):
        long_ago = datetime(1970, 1, 2, tzinfo=UTC)
        first = Every(10).get_next_fire_time(long_ago, datetime.now(UTC))
        assert [each.timestamp() for each in (first, Every(10).get_next_fire_time(first, first))] == [
            utc(moment) + 5,
            utc(moment) + 15,
        ]


@pytest.mark.parametrize(
    ("moment", "day", "hours"), [("2026-03-28T23:30", "2026-03-29", 23), ("2026-10-24T22:30", "2026-10-25", 25)]
)
def test_plan_shows_the_local_day_of_the_clock(moment, day, hours):
    with freeze_time(moment):
        plan = result("plan")
    assert plan["date"] == day
    assert len(plan["times"]) == 4 * hours
    assert plan["partitions"]["market"]["power_kw"][:2] == [None, None]
    assert None not in plan["partitions"]["village"]["power_kw"][2:]


def test_a_tick_from_a_moment_that_is_booked_already_books_no_second_twice(tmp_path):
    write_prices(tmp_path, MIDNIGHT, 2)
    rig = Rig(tmp_path, MIDNIGHT, 900.0, communities={"village": {"controller": "greedy"}})
    rig.run(600)
    rig.step(-45)
    rig.step(45 + 60)
    for column, expected in (("metered_s", 660), ("available_s", 660), ("discharge_kwh", 40 * 660 / HOUR)):
        assert rig.booked("village", column, MIDNIGHT, MIDNIGHT + DAY).sum() == pytest.approx(expected)


@pytest.mark.parametrize("killed", [False, True])
def test_the_days_used_cycle_budget_survives_a_restart_and_is_new_at_midnight(tmp_path, killed):
    write_prices(tmp_path, MIDNIGHT, 3)
    rig = Rig(tmp_path, MIDNIGHT + 21 * HOUR, 1000.0, 300, battery={"max_cycles_per_day": 0.1})
    rig.run(1800)
    rig.restart(killed)
    rig.run(5 * HOUR)
    drawn_kwh = rig.booked("village", "discharge_kwh", MIDNIGHT, MIDNIGHT + 2 * DAY).reshape(2, -1).sum(axis=1) / 0.97
    assert drawn_kwh == pytest.approx([2 * 200 * 0.1] * 2)


def test_a_limit_that_is_added_while_a_plan_is_being_made_is_in_the_next_plan(tmp_path, monkeypatch):
    write_prices(tmp_path, MIDNIGHT, 2)
    rig = Rig(tmp_path, MIDNIGHT + 16 * HOUR, 800.0, 300, communities={"village": None})
    planner, window = rig.dispatcher.planner, (MIDNIGHT + 18 * HOUR, MIDNIGHT + 20 * HOUR)
    plan = planner.plan

    def plan_on_the_limits_of_a_moment_ago(*arguments):
        rig.runtime.wiring.windows.add("limits", rig.now, *window, import_limit_kw=None, export_limit_kw=0)
        plan(*arguments)

    with monkeypatch.context() as racing:
        racing.setattr(planner, "plan", plan_on_the_limits_of_a_moment_ago)
        rig.runtime.replan()
    assert planner.schedules["market"].power_at_kw(window[0]) < 0
    rig.step()
    assert planner.schedules["market"].power_at_kw(window[0]) == 0


def test_a_stop_with_no_end_holds_across_restarts_until_it_is_ended(tmp_path):
    write_prices(tmp_path, MIDNIGHT, 12)
    rig = Rig(tmp_path, MIDNIGHT + 18 * HOUR, 800.0)
    rig.runtime.set_override(Override(0, inf))
    rig.now += 10 * DAY
    sent = len(rig.gateway.sent)
    rig.restart(killed=True)
    rig.run(600)
    assert {setpoint.power_kw for _, setpoint in rig.gateway.sent[sent:]} == {0}
    assert rig.status["override"] == {"power_kw": 0, "until": None}
    rig.runtime.set_override(None)
    assert rig.setpoint_kw < 0


def test_raising_the_reserve_between_runs_cuts_no_community(tmp_path):
    rig = Rig(tmp_path, MIDNIGHT, 1000.0)
    rig.meter().load = lambda now: (0.0, 0.0)
    rig.runtime.set_override(Override(-500, rig.now + 2 * HOUR))
    rig.run(2 * HOUR)
    rig.restart(battery={"reserve_kwh": 100, "capacity_kwh": 900})
    rig.run(300)
    assert rig.soc_kwh("village") == 200
    assert rig.soc_kwh("market") < -90
    assert rig.setpoint_kw > 0
