"""The operator's net in a backtest: the grid tariff, fees, bids and imbalance, and what a plant's flaws cost."""

import numpy as np
import pandas as pd
import pytest

from schedules.lp.optimiser import Optimiser
from tests.support.sites import DAY, HOUR, real_year, refusal, result, run, sets, utc, write_series, write_site

pytestmark = pytest.mark.slow

LIANDER = sets(
    grid__tariff__fixed_eur_per_year=11016,
    grid__tariff__contracted_eur_per_kw_year=35.04,
    grid__tariff__peak_eur_per_kw_month=4.06,
)
BID = sets(market__trading="bid")
WEEK = ("--from=2023-02-25", "--to=2023-03-03")


def market_alone(reference_dir, years=(2022, 2023)):
    prices = (f"--prices={reference_dir}/data/prices_{year}.csv" for year in years)
    return [f"--config={reference_dir}/site.toml", *sets(communities="{}"), *prices, "--from=2023-01-01"]


@pytest.mark.parametrize(("years", "share"), [((2022, 2023), 0.98), ((2023,), 0.95)])
def test_the_chosen_peaks_come_near_the_best_cap_in_hindsight(reference_dir, years, share):
    found = result("backtest", *market_alone(reference_dir, years), *LIANDER)
    grid = found["grid"]
    assert found["market"]["profit_eur"] - grid["peak_eur"] >= share * 161_121
    assert grid["fixed_eur"] == 11_016
    assert grid["contracted_eur"] == 131_400
    assert grid["peak_eur"] == pytest.approx(4.06 * sum(grid["peak_kw"].values()), abs=0.05)


def test_the_best_connection_for_2023(reference_dir):
    found = result("size", *market_alone(reference_dir), *LIANDER, "--connections=750:1250:250", "--jobs=1")
    assert found["connection"]["best_import_limit_kw"] == 1000
    nets_eur = [each["net_eur"] for each in found["connection"]["limits"]]
    assert nets_eur == pytest.approx([103_867, 110_074, 106_305], rel=0.01)


def test_bids_keep_88_percent_of_the_profit_on_published_prices(reference_dir, reference):
    found = result("backtest", *market_alone(reference_dir), *BID)
    assert 0.88 < found["operator"]["net_eur"] / reference["market_profit_eur"]["7500"] < 0.96
    assert found["warnings"] == []
    assert found["market"]["off_bid_kwh"] == 0


def test_pooling_lowers_the_rent_of_the_papers_case_below_the_prototypes(reference_dir, reference):
    found = result(
        "backtest", *real_year(reference_dir), *sets(village__backing="pooled", village__controller="adaptive")
    )
    assert (reference["market_profit_eur"]["7500"] - found["market"]["profit_eur"]) / 280 < 23.1
    assert found["communities"]["village"]["physical_share"] > 0.4
    assert f"passed its cycle cap on {found['battery']['days_over_cycle_cap']} days" in found["warnings"][-1]


def test_every_sum_follows_from_the_steps(reference_dir, tmp_path):
    """With a pooled community, which takes the market off its bid, and imbalance prices with a gap."""
    imbalance = pd.read_csv(reference_dir / "data/imbalance_2023.csv", index_col="time")
    imbalance[~imbalance.index.str.startswith("2023-02-27")].to_csv("gappy.csv")
    changes = sets(
        village__backing="pooled",
        village__controller="greedy",
        market__fee_eur_per_mwh=3,
        grid__import_limit_kw=2000,
        grid__tariff__import_eur_per_kwh=0.004,
        grid__tariff__export_eur_per_kwh=0.001,
    )
    found = result(
        "backtest", *real_year(reference_dir), *WEEK, *BID, *LIANDER, *changes, "--imbalance=gappy.csv", "--out=out"
    )
    steps = pd.read_csv("out/steps.csv", index_col="time")
    short, long = ((imbalance.iloc[:, column].rolling(2).mean().shift(-1)).loc[steps.index] for column in range(2))
    off_mwh = (steps["market_kw"] - steps["market_bid_kw"]) / 2000
    premium = np.where(off_mwh > 0, short, long) - steps["price_eur_per_mwh"]
    imbalance_eur = (off_mwh * premium)[~steps.index.str.startswith("2023-02-27")].sum()
    peaks_kw = (steps["battery_kw"][: 4 * 48].max(), steps["battery_kw"][4 * 48 :].max())
    expected = {
        "fixed_eur": 11016 * 7 / 365,
        "contracted_eur": 35.04 * 2000 * 7 / 365,
        "peak_eur": 4.06 * (peaks_kw[0] * 4 / 28 + peaks_kw[1] * 3 * 24 / 743),
        "energy_eur": (0.004 * steps["battery_kw"].clip(lower=0) - 0.001 * steps["battery_kw"].clip(upper=0)).sum() / 2,
    }
    market, grid = found["market"], found["grid"]
    assert {key: grid[key] for key in expected} == pytest.approx(expected, abs=0.02)
    assert abs(imbalance_eur) > 1
    assert market["imbalance_eur"] == pytest.approx(imbalance_eur, abs=0.02)
    assert market["fees_eur"] == pytest.approx(3 * steps["market_kw"].abs().sum() / 2000, abs=0.02)
    costs_eur = market["imbalance_eur"] + market["fees_eur"] + sum(grid[key] for key in expected)
    net_eur = market["profit_eur"] + found["communities"]["village"]["rent_eur"] - costs_eur
    assert found["operator"]["net_eur"] == pytest.approx(net_eur, abs=1e-6)
    assert pd.read_csv("out/months.csv")["operator_net_eur"].sum() == pytest.approx(net_eur, abs=1e-6)
    assert any("imbalance prices have gaps" in note for note in found["notes"])


@pytest.mark.parametrize(
    "key",
    ["market__fee_eur_per_mwh=30", "grid__tariff__import_eur_per_kwh=0.06", "grid__tariff__export_eur_per_kwh=0.06"],
)
def test_plans_know_the_cost_of_each_kwh(tmp_path, key):
    write_site(tmp_path, communities={"village": None})
    write_series(tmp_path / "prices.csv", "price_eur_per_mwh", utc("2026-01-11T23"), HOUR, [50] * 12 + [100] * 12)
    assert result("backtest", "--prices=prices.csv")["market"]["profit_eur"] > 40
    assert result("backtest", "--prices=prices.csv", f"--set={key.replace('__', '.')}")["market"]["profit_eur"] == 0


@pytest.mark.parametrize("step_minutes", [15, 60])
def test_nothing_that_is_not_out_at_bid_time_changes_the_bid(reference_dir, step_minutes):
    """The bid for 10 March is made on the 9th at 11:30, on prices up to the 9th and forecasts up to the 10th."""
    not_out_from = {
        "prices": "2023-03-09T23",
        "weather": "2023-03-09T11",
        "demand": "2023-03-09T10:30",
        "wind_forecast": "2023-03-10T23",
    }

    def bids_kw(changed):
        for name, moment in not_out_from.items():
            table = pd.read_csv(reference_dir / f"data/{name}_2023.csv", index_col="time").loc[:"2023-03-13"]
            later = table.index >= changed.get(name, moment if changed else "2024")
            table[later] = table[later].to_numpy()[::-1]
            table.to_csv(f"{name}.csv")
        files = [f"--{name.replace('_', '-')}={name}.csv" for name in not_out_from]
        words = [f"--config={reference_dir}/site.toml", *BID, *LIANDER, *sets(site__step_minutes=step_minutes)]
        found = result("backtest", *files, *words, "--from=2023-03-08", "--to=2023-03-11", "--out=out")
        assert any("weather forecast" in note and "stand-in" in note for note in found["notes"])
        return pd.read_csv("out/steps.csv")["market_bid_kw"].to_numpy().reshape(4, -1)

    true, changed = bids_kw({}), bids_kw(not_out_from)
    np.testing.assert_array_equal(changed[:3], true[:3])
    assert (changed[3] != true[3]).any()


def test_without_history_or_imbalance_prices_the_result_says_so(tmp_path):
    write_site(tmp_path, communities={"village": None}, market={"trading": "bid"})
    found = result("backtest", "--to=2023-01-10")
    idle = next(fault for fault in found["faults"] if fault["kind"] == "no_bid_today")
    assert idle["first_on"] == "2023-01-01"
    assert idle["hours"] == 7 * 24
    assert any("valued at the day-ahead price" in note for note in found["notes"])


def test_the_answer_leads_with_the_net_and_says_what_it_rests_on(tmp_path):
    write_site(tmp_path)
    assert "(published prices, before grid fees," in run("backtest", *WEEK).out.splitlines()[0]
    first = run("backtest", *WEEK, *BID, *LIANDER).out.splitlines()[0]
    assert first.startswith("The operator ")
    assert "(bids, after grid fees," in first


def test_a_fault_that_lasts_from_the_first_step_is_reported_with_its_duration(tmp_path):
    write_site(tmp_path, communities={"village": None}, market={"end_of_day_soc": 1}, grid={"import_limit_kw": 1})
    warning = result("backtest", "--to=2023-01-14")["warnings"][-1]
    assert warning.startswith("2023-01-01: The plan for market: its end target")
    assert warning.endswith("It lasted 336 hours, 100.0% of the period.")


def test_a_solver_that_fails_from_day_one_is_reported_by_backtest_and_compare(tmp_path, monkeypatch):
    write_site(tmp_path, communities={"village": {"controller": "regularised"}})
    monkeypatch.setattr(Optimiser, "plan", lambda *_: 1 / 0)
    days = ("--to=2023-01-03", "--foresight=perfect")
    for found in (result("backtest", *days), result("compare", *days, "--controllers=regularised", "--jobs=1")):
        assert any("village failed, so it runs greedy" in text and "72 hours" in text for text in found["warnings"])


def test_a_backtest_shows_what_a_plants_flaws_cost(tmp_path):
    flaws = {"kind": "simulated", "auxiliary_kw": 10}
    write_site(tmp_path, gateway=flaws, communities={"village": None}, service={"tick_seconds": 30})
    write_series(tmp_path / "prices.csv", "price_eur_per_mwh", utc("2026-01-11T23"), DAY // 24, [100] * 24)
    plant = result("backtest", "--prices=prices.csv")["plant"]
    assert plant["tick_seconds"] == 30
    assert plant["flaws"] == {"auxiliary_kw": 10}
    assert plant["cost_eur"] == 24
    assert "divide its step" in refusal("backtest", "--prices=prices.csv", "--tick-seconds=7")


def test_watching_a_perfect_plant_changes_nothing(tmp_path):
    write_site(tmp_path, communities={"village": {"wind": {"rated_kw": 330}}})
    watched = result("backtest", *WEEK, "--tick-seconds=1800")
    assert watched.pop("plant")["cost_eur"] == 0
    assert watched == result("backtest", *WEEK)
