"""Bids on the live service, on a clock that the test moves."""

from datetime import date
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest
from freezegun import freeze_time

from adapters.synthetic import synthetic_years
from service.api.metrics import StateCollector
from service.live.bids import stored_bid
from service.live.positions import NoPositionError
from tests.support.rig import Rig
from tests.support.sites import DAY, DAY_OF_PRICES, HOUR, refusal, result, run, utc, write_prices, write_series

pytestmark = pytest.mark.slow

MIDNIGHT = utc("2026-01-11T23")
BID_TIME = MIDNIGHT + 11.5 * HOUR
TOMORROW = MIDNIGHT + DAY
BIDDING = {"market": {"trading": "bid"}, "communities": {"village": None}}


def rig_at(folder, now=BID_TIME - 600, past_days=14, coming_days=3, midnight=MIDNIGHT, **changes):
    write_prices(folder, midnight - past_days * DAY, past_days + coming_days)
    return Rig(folder, now, 0.0, 300, **BIDDING | changes)


def bid_of(rig, day="2026-01-13"):
    with rig.store() as store:
        return stored_bid(store, rig.settings, date.fromisoformat(day), rig.now)


def bid_kw(bid):
    signs = {"buy": 1, "sell": -1, "none": 0}
    return np.array([signs[each["direction"]] * each["power_mw"] * 1000 for each in bid["quarters"]])


def delivered_kw(rig, start=TOMORROW):
    return np.repeat(rig.booked("market", "power_kw", start, start + DAY), 2)


def run_until(rig, moment):
    rig.run(moment - rig.now)


def is_alerting(rig):
    metrics = {each.name: each.samples[0].value for each in StateCollector(rig.runtime.snapshot).collect()}
    return metrics["stackwatt_bid_missing"] == 1


def test_the_bid_is_made_at_bid_time_and_delivered(tmp_path):
    rig = rig_at(tmp_path)
    with pytest.raises(NoPositionError, match="makes it at 11:30"):
        bid_of(rig)
    run_until(rig, TOMORROW + DAY)
    bid = bid_of(rig)
    assert bid["made_at"] == "2026-01-12T10:30:00Z"
    assert bid["rests_on"] == "price forecast"
    assert is_alerting(rig) is False
    assert bid["quarters"][13 * 4]["direction"] == "buy"
    assert bid["quarters"][18 * 4]["direction"] == "sell"
    np.testing.assert_allclose(delivered_kw(rig), bid_kw(bid), atol=0.01)
    assert np.abs(delivered_kw(rig, MIDNIGHT)).max() == 0


@pytest.mark.parametrize("killed", [False, True])
@pytest.mark.parametrize("restart_at", [BID_TIME - 300, BID_TIME + 300, TOMORROW + 3.25 * HOUR])
def test_a_restart_before_or_after_bid_time_changes_neither_the_bid_nor_its_delivery(tmp_path, killed, restart_at):
    (tmp_path / "steady").mkdir()
    steady, rig = rig_at(tmp_path / "steady"), rig_at(tmp_path)
    run_until(steady, BID_TIME)
    run_until(rig, restart_at)
    rig.restart(killed)
    run_until(rig, TOMORROW + 10 * HOUR)
    assert bid_of(rig) == bid_of(steady)
    np.testing.assert_allclose(delivered_kw(rig)[:40], bid_kw(bid_of(rig))[:40], atol=0.01)


def test_nothing_changes_a_stored_bid_and_it_is_delivered_even_after_a_change_to_published_prices(tmp_path):
    rig = rig_at(tmp_path)
    run_until(rig, BID_TIME)
    bid = bid_of(rig)
    write_series(tmp_path / "prices.csv", "price_eur_per_mwh", MIDNIGHT - 14 * DAY, HOUR, DAY_OF_PRICES[::-1] * 17)
    rig.runtime.replan()
    rig.restart(market={"trading": "published", "end_of_day_soc": 0.0}, site={"step_minutes": 15})
    rig.runtime.set_override(None)
    rig.gateway.battery.soc_kwh = 0.0
    rig.now = TOMORROW
    rig.step(0)
    run_until(rig, TOMORROW + DAY)
    assert bid_of(rig) == bid
    with rig.store() as store:
        tenancy = store.tenancies("market")[-1]
        np.testing.assert_allclose(store.books(tenancy, TOMORROW, TOMORROW + DAY).power_kw, bid_kw(bid), atol=0.01)


def test_a_service_that_starts_between_bid_time_and_the_close_still_bids(tmp_path):
    assert bid_of(rig_at(tmp_path, BID_TIME + 1700))["made_at"] == "2026-01-12T10:58:20Z"


def test_it_bids_from_the_stored_soc_while_the_gateway_is_down(tmp_path):
    rig = rig_at(tmp_path)
    rig.gateway.down = True
    rig.restart()
    run_until(rig, BID_TIME)
    assert bid_of(rig)["buy_mwh"] > 1


def test_a_service_that_was_down_at_the_close_makes_no_bid_and_the_market_idles(tmp_path):
    rig = rig_at(tmp_path)
    rig.now = MIDNIGHT + 12 * HOUR
    rig.restart()
    assert "no bid for 2026-01-13: the auction closed" in rig.warnings
    assert is_alerting(rig)
    run_until(rig, TOMORROW + DAY)
    with pytest.raises(NoPositionError, match="position is zero"):
        bid_of(rig)
    assert np.abs(delivered_kw(rig)).max() == 0
    assert bid_of(rig, "2026-01-14")["buy_mwh"] > 1


def test_with_too_little_history_it_says_so_ahead_of_time_and_bids_once_history_comes(tmp_path):
    rig = rig_at(tmp_path, BID_TIME - 1800, past_days=3)
    assert "too little history" in rig.warnings
    assert is_alerting(rig) is True
    run_until(rig, BID_TIME + 300)
    with pytest.raises(NoPositionError):
        bid_of(rig)
    write_series(tmp_path / "past.csv", "price_eur_per_mwh", MIDNIGHT - 30 * DAY, HOUR, DAY_OF_PRICES * 30)
    rig.restart(history={"prices": "past.csv"})
    assert bid_of(rig)["buy_mwh"] > 1
    assert is_alerting(rig) is False


@pytest.mark.parametrize(
    ("eve", "day", "quarters"), [("2026-03-27T23", "2026-03-29", 92), ("2026-10-23T22", "2026-10-25", 100)]
)
def test_days_of_92_and_100_quarters(tmp_path, eve, day, quarters):
    rig = rig_at(tmp_path, utc(eve) + 11.5 * HOUR, midnight=utc(eve))
    bid, start = bid_of(rig, day), utc(eve) + DAY
    run_until(rig, start + quarters * 900)
    assert len({each["local_start"] for each in bid["quarters"]}) == quarters
    booked_kw = rig.booked("market", "power_kw", start, start + quarters * 900)
    np.testing.assert_allclose(np.repeat(booked_kw, 2), bid_kw(bid), atol=0.01)


@pytest.mark.parametrize("zone", ["Europe/Helsinki", "Europe/Lisbon"])
def test_a_bid_keeps_the_auctions_day_and_clock_in_another_zone(tmp_path, zone):
    rig = rig_at(tmp_path, coming_days=4, site={"timezone": zone})
    run_until(rig, TOMORROW + DAY)
    bid = bid_of(rig)
    assert bid["made_at"] == "2026-01-12T10:30:00Z"
    assert bid["quarters"][0]["start"] == "2026-01-12T23:00:00Z"
    np.testing.assert_allclose(delivered_kw(rig), bid_kw(bid), atol=0.01)


def test_the_bid_is_delivered_when_prices_come_late_or_never(tmp_path):
    rig = rig_at(tmp_path, coming_days=1)
    run_until(rig, TOMORROW + DAY - 300)
    assert "the market follows its bid" in rig.warnings
    rig.step()
    np.testing.assert_allclose(delivered_kw(rig), bid_kw(bid_of(rig)), atol=0.01)
    assert rig.statement("2026-01", "market")["profit_eur"] == 0
    write_prices(tmp_path, MIDNIGHT - 14 * DAY, 17)
    rig.run(600)
    prices = np.repeat(DAY_OF_PRICES, 4) + 15 % 7
    assert rig.statement("2026-01", "market")["profit_eur"] == pytest.approx(
        -bid_kw(bid_of(rig)) @ prices / 4000, abs=0.01
    )


def with_imbalance_prices(folder, **changes):
    times = pd.date_range("2026-01-10", "2026-01-16", freq="15min", tz="UTC")
    table = {"time": times.strftime("%Y-%m-%dT%H:%M:%SZ"), "short_eur_per_mwh": 400, "long_eur_per_mwh": -50}
    pd.DataFrame(table).to_csv(folder / "imbalance.csv", index=False)
    return rig_at(folder, history={"imbalance": "imbalance.csv"}, **changes)


def expected_imbalance_eur(rig):
    off_kwh = (delivered_kw(rig) - bid_kw(bid_of(rig))) / 4
    day_ahead = np.repeat(DAY_OF_PRICES, 4) + 15 % 7
    return off_kwh @ (np.where(off_kwh > 0, 400, -50) - day_ahead) / 1000


def test_an_outage_in_mid_delivery_is_imbalance_and_the_next_bid_mends_the_soc(tmp_path):
    rig = with_imbalance_prices(tmp_path, coming_days=4)
    run_until(rig, TOMORROW + 18 * HOUR)
    rig.gateway.down = True
    rig.run(2 * HOUR)
    rig.gateway.down = False
    run_until(rig, TOMORROW + DAY)
    rig.restart()
    assert rig.soc_kwh("market") > 500
    assert rig.statement("2026-01", "market")["imbalance_eur"] == pytest.approx(expected_imbalance_eur(rig), abs=0.01)
    assert expected_imbalance_eur(rig) > 100
    run_until(rig, TOMORROW + 3 * DAY)
    np.testing.assert_allclose(delivered_kw(rig, TOMORROW + 2 * DAY), bid_kw(bid_of(rig, "2026-01-15")), atol=0.01)


def test_a_grid_limit_that_comes_after_the_bid_holds_and_the_bid_stays(tmp_path):
    rig = with_imbalance_prices(tmp_path)
    run_until(rig, BID_TIME + HOUR)
    bid = bid_of(rig)
    rig.runtime.wiring.windows.add(
        "limits", rig.now, TOMORROW + 12 * HOUR, TOMORROW + 15 * HOUR, import_limit_kw=100, export_limit_kw=None
    )
    run_until(rig, TOMORROW + DAY)
    rig.restart()
    assert bid_of(rig) == bid
    assert bid_kw(bid)[48:60].max() == 500
    assert delivered_kw(rig)[48:60].max() == pytest.approx(100)
    assert rig.statement("2026-01", "market")["imbalance_eur"] == pytest.approx(expected_imbalance_eur(rig), abs=0.01)


def test_the_command_gives_the_stored_bid_and_never_makes_one_up(tmp_path):
    rig = rig_at(tmp_path, BID_TIME)
    with freeze_time("2026-01-12T10:45:00"):
        assert result("bid") == bid_of(rig)
        assert "pass it to your balancing party" in run("bid").out
        rows = run("bid", "--format=csv").out.splitlines()
        assert "makes it at 11:30" in refusal("bid", "--date=2026-01-14")
    assert rows[0] == "date,quarter,start,end,local_start,direction,power_mw,data,dry_run,warnings"
    assert rows[53].startswith(
        "2026-01-13,53,2026-01-13T12:00:00Z,2026-01-13T12:15:00Z,2026-01-13T13:00:00+01:00,buy,0.5,"
    )


def test_live_days_with_bids_and_a_grid_tariff_give_the_books_of_their_backtest(tmp_path):
    """Over a month's end and a change of the clocks, with a restart, as the price file grows at 13:00 each day."""
    start, end = utc("2026-03-27T23"), utc("2026-04-02T22")
    prices = synthetic_years(2026, 2026, ZoneInfo("Europe/Amsterdam")).price_eur_per_mwh

    def publish_until(moment):
        known = prices.between(start - 30 * DAY, moment)
        write_series(tmp_path / "prices.csv", "price_eur_per_mwh", known.start, known.step_s, known.values)

    publish_until(start)
    tariff = {"fixed_eur_per_year": 1000, "peak_eur_per_kw_month": 4, "import_eur_per_kwh": 0.01}
    changes = {"market": {"trading": "bid", "fee_eur_per_mwh": 1}, "grid": {"tariff": tariff}}
    rig = Rig(tmp_path, start - 13 * HOUR, 0.0, 300, **BIDDING | changes)
    grid = rig.settings.as_site.calendar
    while rig.now < end:
        if f"{grid.local(rig.now + 300):%H:%M}" == "13:00":
            publish_until(grid.day_at(grid.day_at(rig.now).end).end)
        rig.step(flush=False)
        if rig.now == start + 2 * DAY + 4 * HOUR:
            rig.restart()
    rig.runtime.flush()

    result("backtest", "--from=2026-03-28", "--to=2026-04-02", "--out=out")
    steps, april = pd.read_csv("out/steps.csv"), pd.read_csv("out/months.csv").iloc[-1]
    assert steps["market_bid_kw"].max() > 50
    np.testing.assert_allclose(rig.booked("market", "power_kw", start, end), steps["market_bid_kw"], atol=0.01)
    statement = rig.statement("2026-04", "market")
    assert statement["net_eur"] == pytest.approx(april["operator_net_eur"], abs=0.03)
    assert statement["grid"]["cost_eur"] == pytest.approx(april["grid_cost_eur"], abs=0.03)
