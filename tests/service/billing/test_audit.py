"""Cases in which the books once gave a wrong euro, and the tables that must add up."""

import re
from dataclasses import replace
from math import inf
from unittest.mock import patch
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest

from adapters.store.reader import read_store
from adapters.store.records import BID, IMBALANCE_LONG, MONEY_SUBJECTS, PRICES
from schedules.books.operator_statement import ungrouped
from schedules.market.day_planner import DayPlanner, PlanningStart
from schedules.market.prices import MarketPrices, PriceOutlook
from schedules.site.connection import Connection, Limit
from schedules.site.operator import OperatorTerms
from schedules.site.plan import PartitionState, Plan, Schedule
from schedules.time.auction import next_auction_day
from schedules.time.calendar import Calendar
from schedules.time.series import Series
from service.billing.corrections import book_sum
from service.dispatch.inputs import Override
from service.reports.size import size_report
from service.reports.statement import statement_tables
from service.telemetry.points import operator_point
from tests.support.books import HandBooks, run_at
from tests.support.rig import Rig
from tests.support.sites import DAY, DAY_OF_PRICES, HOUR, ROOT, result, utc, write_prices, write_series, write_site
from tests.support.small_site import site_with

MIDNIGHT = utc("2026-01-11T23")
JANUARY, FEBRUARY = utc("2026-01-01T00"), utc("2026-02-01T00")
GRID = {"tariff": {"fixed_eur_per_year": 365, "peak_eur_per_kw_month": 4.06}}


def live(folder, at_hour=11.5, **changes):
    write_prices(folder, MIDNIGHT - 14 * DAY, 17)
    write_series(folder / "short.csv", "short", MIDNIGHT, HOUR, [300] * 72)
    pd.read_csv(folder / "short.csv").assign(long=20).to_csv(folder / "imbalance.csv", index=False)
    imbalance = {"path": "imbalance.csv", "unit": "EUR/MWh"}
    base = {"market": {"trading": "bid"}, "history": {"imbalance": imbalance}, "grid": GRID}
    with patch("adapters.watched_files.SETTLE_S", 0):
        return Rig(folder, MIDNIGHT + at_hour * HOUR, 400.0, 300, **base | changes)


def test_on_hourly_steps_the_peak_and_the_imbalance_are_those_of_the_quarter_hours(tmp_path):
    rig = live(tmp_path, 1, site={"step_minutes": 60})
    for power_kw in (480.0, -480.0):
        rig.runtime.set_override(Override(power_kw, rig.now + 900))
        rig.run(900)
    statement = rig.statement("2026-01", "market")
    assert statement["grid"]["peak_kw"] == 480
    assert statement["imbalance_eur"] == 0.12 * (300 - 20)


def test_a_standing_bid_is_settled_at_imbalance_prices_after_a_change_to_published_prices(tmp_path):
    rig = live(tmp_path)
    rig.runtime.set_override(Override(0.0, inf))
    rig.restart(market={"trading": "published"})
    rig.run_until(MIDNIGHT + 2 * DAY)
    statement = rig.statement("2026-01", "market")
    assert statement["no_imbalance_price_hours"] == 0
    assert statement["imbalance_eur"] > 50


def test_a_bid_has_its_cap_on_the_peak_after_a_restart(tmp_path):
    rig = live(tmp_path)
    cap_kw = rig.runtime.snapshot().plans["market"][0].peak_cap_kw
    rig.restart()
    assert rig.runtime.snapshot().plans["market"][0].peak_cap_kw == cap_kw < 500


def test_pruning_keeps_all_that_money_rests_on(tmp_path):
    books = HandBooks(tmp_path, JANUARY)
    for subject in (*MONEY_SUBJECTS, "wind"):
        books.series(subject, JANUARY, 1)
    books.writer.prune(JANUARY + 400 * DAY, JANUARY + 400 * DAY)
    subjects = ("prices", "bid", "imbalance short", "imbalance long", "fcr", "fcr prices", "fcr award prices", "wind")
    with read_store(tmp_path / "state") as store:
        assert [subject for subject in subjects if not store.arrivals(subject, JANUARY, FEBRUARY)] == ["wind"]


@pytest.mark.parametrize(
    ("subject", "value", "amount_eur"), [(BID, 200, -0.1 * (100 - 20)), (IMBALANCE_LONG, 50, 0.1 * 30)]
)
def test_a_late_bid_or_long_price_makes_a_correction(tmp_path, subject, value, amount_eur):
    books = HandBooks(tmp_path, JANUARY, market={"trading": "bid"})
    for first, amount in ((PRICES, 100), (BID, 100), (IMBALANCE_LONG, 20)):
        books.series(first, JANUARY, amount)
    books.tick(FEBRUARY)
    assert not books.statement("2026-01", "market")["provisional"]
    books.series(subject, JANUARY, value)
    assert books.statement("2026-02", "market")["corrections_eur"] == amount_eur


@pytest.mark.parametrize("has_left", [False, True])
def test_readings_for_a_day_when_the_service_was_down_are_priced_while_it_runs_and_keep_their_reason(
    tmp_path, has_left
):
    write_prices(tmp_path, MIDNIGHT, 1)
    rig = Rig(tmp_path, MIDNIGHT, 0.0, 300)
    rig.now += 70 * DAY
    rig.restart(communities={"village": None} if has_left else {})
    rig.step()
    day = MIDNIGHT + 5 * DAY
    write_series(tmp_path / "true.csv", "demand_kw", day, HOUR, [10] * 25)
    write_series(tmp_path / "sun.csv", "generation_kw", day, HOUR, [0] * 24 + [1])
    words = (
        "--from=2026-01-17",
        "--to=2026-01-17",
        "--demand=true.csv",
        "--generation=sun.csv",
        "--reason=From the supplier",
    )
    assert "waits for day-ahead prices" in run_at(rig.now, "correct", "replace", "village", *words).out
    with patch("adapters.watched_files.SETTLE_S", 0):
        write_series(tmp_path / "prices.csv", "price_eur_per_mwh", MIDNIGHT, HOUR, [45] * 24 * 10)
        for _ in range(4):
            rig.step()
    (correction,) = [each for each in rig.statement("2026-03")["corrections"] if each["changes"]]
    assert correction["changes"]["bill_eur"] == 240 * (0.045 + 0.155)
    assert correction["reason"] == "From the supplier"


def test_a_tenants_statement_works_out_no_month_of_the_operators(tmp_path):
    books = HandBooks(tmp_path, JANUARY)
    books.tick(utc("2026-06-01T00"))
    with patch("service.billing.figures.operator_sums", side_effect=AssertionError):
        assert not books.statement("2026-03")["provisional"]


def test_a_site_east_of_central_europe_forecasts_from_the_day_before(tmp_path):
    site = replace(site_with(), calendar=Calendar(ZoneInfo("Europe/Helsinki"), HOUR), operator=OperatorTerms(690))
    prices = MarketPrices(site, 400, PriceOutlook())
    level_rises = Series(
        MIDNIGHT - 15 * DAY, HOUR, np.array(DAY_OF_PRICES * 17) + 300.0 * (np.arange(17 * 24) >= 15 * 24)
    )
    for day in site.calendar.days(MIDNIGHT - 14 * DAY, MIDNIGHT + 12 * HOUR):
        prices.publish(day, level_rises)
    assert prices.before_auction(next_auction_day(MIDNIGHT))[0].mean() > np.mean(DAY_OF_PRICES) + 40


def test_the_markets_plan_leaves_a_reserved_communitys_discharge_room_under_an_export_limit():
    site = replace(site_with(200), connection=Connection(Limit(export_kw=300)))
    own = Schedule((Plan(0, 900, 200.0, np.full(96, -80.0), np.zeros(96)),))
    days = DayPlanner(site, {"a": own}, MarketPrices(site, 0, PriceOutlook()), None)
    plan = days.plan(
        site.calendar.day_at(0), 0, PlanningStart(PartitionState(800), site.connection), np.arange(96.0) + 500
    )
    assert plan.power_kw.min() == pytest.approx(-220)


def test_every_table_that_shows_a_net_adds_up(tmp_path):
    rig = live(tmp_path, 9, fcr={"max_kw": 300, "fee_share": 0.1}, market={"trading": "bid", "fee_eur_per_mwh": 2})
    rig.api().put("/v1/fcr/2026-01-12", json={"blocks": [{"block": 3, "power_kw": 100, "price_eur_per_mw": 60}]})
    rig.run(HOUR)
    rig.runtime.set_override(Override(200.0, rig.now + HOUR))
    book_sum(rig.settings, "credit", "village", 7, "An outage", rig.now)
    rig.run(HOUR)
    for name in ("market", "village"):
        *lines, net = statement_tables(rig.statement("2026-01", name))[0].rows
        assert len(lines) > 2 and sum(row["eur"] for row in lines) == pytest.approx(net["eur"])
    page = rig.api().get("/page/overview").json()["money"]["rows"]
    assert sum(row["eur"][1] for row in page if row.get("kind") == "part") == pytest.approx(page[0]["eur"][1])
    fields = operator_point("live", 0, ungrouped(rig.statement("2026-01", "market"))).fields
    dashboards = "".join(path.read_text() for path in (ROOT / "deploy/grafana/dashboards").iterdir())
    signs = dict(re.findall(r'last\(\\"(\w+)\\"\) \* (-?1)', dashboards))
    assert sum(fields[key] * int(sign) for key, sign in signs.items()) == pytest.approx(fields["net_eur"])


def test_the_tables_of_a_backtest_and_of_connections_add_up(tmp_path):
    write_site(
        tmp_path,
        fcr={"max_kw": 300},
        grid=GRID,
        site={"step_minutes": 60},
        communities={"village": {"wind": {"rated_kw": 330}}},
    )
    days = ("--from=2023-05-31", "--to=2023-06-01", "--out=out")
    net_eur = result("backtest", *days)["operator"]["net_eur"]
    *lines, total = pd.read_csv("out/operator.csv").eur
    assert sum(lines) == pytest.approx(total) and total == net_eur
    assert pd.read_csv("out/months.csv").operator_net_eur.sum() == pytest.approx(net_eur)
    sized = result("size", *days, "--connections=300:500:200", "--capacities=0:50:50", "--jobs=1")
    table = size_report(sized).tables[0]
    for row in table.rows:
        shown = [(-1 if "Less" in column.label else 1) * row[column.key] for column in table.columns[1:-2]]
        assert sum(shown) == pytest.approx(row["net_eur"])
    assert sized["connection"]["rented_kwh"]["village"] == sized["communities"]["village"]["best_capacity_kwh"]


def test_a_backtest_on_steps_coarser_than_its_prices_says_so(tmp_path):
    write_site(tmp_path, site={"step_minutes": 60}, communities=None)
    write_series(tmp_path / "quarters.csv", "price_eur_per_mwh", MIDNIGHT, 900, [50, 90, 60, 70] * 24)
    write_series(tmp_path / "hours.csv", "price_eur_per_mwh", MIDNIGHT, 900, np.repeat(DAY_OF_PRICES, 4))
    assert "step_minutes" in result("backtest", "--prices=quarters.csv")["warnings"][0]
    assert result("backtest", "--prices=hours.csv")["warnings"] == []
