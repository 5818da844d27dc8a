"""FCR and planning past midnight, in backtests."""

from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from schedules.time.series import Series
from service.replay.backtest import run_backtest
from service.replay.loading.assembly import load_history
from service.settings.load import load_settings
from tests.support.sites import DAY, HOUR, merged, refusal, result, sets, utc, write_prices, write_series, write_site

pytestmark = pytest.mark.slow

START = utc("2025-03-01T23")
TARIFF = {"fixed_eur_per_year": 11016, "contracted_eur_per_kw_year": 35.04, "peak_eur_per_kw_month": 4.06}


def files(folder, days=3, fcr_eur=lambda block: 200, hz=lambda quarter: 50.0):
    """Two weeks of history, and then the days to replay."""
    first = START - 14 * DAY
    write_prices(folder, first, 14 + days)
    write_series(
        folder / "fcr.csv", "fcr_price_eur_per_mw", first, 4 * HOUR, [fcr_eur(b) for b in range(-84, 6 * days)]
    )
    write_series(folder / "hz.csv", "frequency_hz", START, 900, [hz(quarter) for quarter in range(96 * days)])
    return ["backtest", "--prices=prices.csv", "--fcr-prices=fcr.csv", "--from=2025-03-02"]


def alone(folder, **changes):
    base = {"site": {"step_minutes": 15}, "battery": {"initial_soc": 0.5}, "fcr": {"max_kw": 400}}
    write_site(folder, **merged(base, changes), communities=None)


def steps(*words):
    return result(*words, "--out=out"), pd.read_csv("out/steps.csv")


@pytest.mark.parametrize("trading", ["published", "bid"])
def test_plans_keep_the_power_and_the_energy_free_and_the_income_is_the_blocks_prices(tmp_path, trading):
    alone(tmp_path, market={"trading": trading})
    found, table = steps(*files(tmp_path))
    assert table.fcr_kw.max() == 400 and (table.fcr_kw % 100 == 0).all()
    assert table.market_kw.abs().max() > 100
    assert (table.market_kw.abs() + 1.25 * table.fcr_kw).max() <= 500.01
    assert (table.market_soc_kwh - 0.5 * table.fcr_kw / 0.97).min() >= -0.01
    assert (table.market_soc_kwh + 0.5 * table.fcr_kw * 0.9).max() <= 1000.01
    assert found["fcr"]["income_eur"] == pytest.approx(table.fcr_kw.sum() / 16 * 0.2, abs=0.01)
    assert found["operator"]["net_eur"] == pytest.approx(found["market"]["profit_eur"] + found["fcr"]["income_eur"])
    assert any("no frequency file" in note for note in found["notes"])
    assert list(pd.read_csv("out/months.csv"))[-4:] == [
        "has_grid_tariff",
        "fcr_income_eur",
        "fcr_fees_eur",
        "fcr_penalty_eur",
    ]


def test_an_offer_knows_nothing_of_its_own_days_prices(tmp_path):
    alone(tmp_path, market={"trading": "bid"})
    _, usual = steps(*files(tmp_path, 2, fcr_eur=lambda block: 20))
    _, spiked = steps(*files(tmp_path, 2, fcr_eur=lambda block: 5000 if block >= 6 else 20))
    assert usual.fcr_kw.tolist() == spiked.fcr_kw.tolist()
    assert usual.fcr_kw.min() < 400


def test_the_plant_answers_the_frequency_and_steering_waits_for_an_excursion_to_end(tmp_path):
    alone(tmp_path, market={"trading": "bid"})
    words = files(tmp_path, 2, lambda block: 9000, hz=lambda quarter: 49.8 if 8 <= quarter < 20 else 50.01)
    found, table = steps(*words, "--frequency=hz.csv")
    baseline_kw = table.market_kw - table.fcr_response_kw
    assert table.fcr_response_kw[[0, 8]].tolist() == pytest.approx([20, -400])
    assert baseline_kw[8:20].abs().max() < 1e-3
    assert baseline_kw[20] == pytest.approx(100)
    assert table.market_soc_kwh.min() >= -1e-6
    assert 0.9 < found["fcr"]["availability"] < 0.96
    assert found["fcr"]["penalty_eur"] == pytest.approx(5 * (12 * 3600 - found["fcr"]["income_eur"]), abs=0.1)


@settings(max_examples=12)
@given(st.integers(0, 10**6))
def test_a_community_gets_the_same_service_and_bill_with_fcr_as_without(tmp_path, seed):
    random = np.random.default_rng(seed)
    village = {
        "capacity_kwh": float(random.choice([50, 200, 500])),
        "controller": str(random.choice(["greedy", "regularised", "adaptive"])),
        "backing": str(random.choice(["reserved", "pooled"])),
        "wind": {"rated_kw": 330},
    }
    path = write_site(
        tmp_path,
        site={"step_minutes": int(random.choice([15, 60]))},
        market={"trading": str(random.choice(["bid", "published"]))},
        battery={"initial_soc": 0.5},
        grid={"import_limit_kw": float(random.choice([400, 500]))},
        communities={"village": village},
    )
    with_fcr, day = load_settings(path, ["fcr.max_kw=400"]), date(2023, int(random.integers(2, 13)), 10)
    history = load_history(with_fcr, day, day.replace(day=11))
    wild_hz = Series(history.start, HOUR, 50 + random.choice([-0.3, -0.02, 0.02, 0.3], 49).repeat(2))
    history = replace(
        history,
        frequency_hz=wild_hz,
        fcr_eur_per_mw=replace(history.fcr_eur_per_mw, values=9 * history.fcr_eur_per_mw.values),
    )
    stacked, plain = (run_backtest(each.as_site, history, "forecast") for each in (with_fcr, load_settings(path)))
    assert stacked.books["market"].fcr_response_kwh.any()
    for column in ("charge_kwh", "discharge_kwh", "available_s"):
        np.testing.assert_allclose(
            getattr(stacked.books["village"], column), getattr(plain.books["village"], column), atol=1e-4
        )


def test_one_day_that_makes_a_tenth_of_an_income_is_named_with_the_figure_without_it(tmp_path):
    alone(tmp_path, site={"step_minutes": 60})
    words = files(tmp_path, 25, lambda block: 90_000 if block == 20 else 900)
    found = result(*words)
    outlier = found["outliers"][-1]
    assert outlier.items() >= {"line": "fcr_income_eur", "date": "2025-03-05"}.items()
    assert outlier["eur"] == 0.4 * (90_000 + 5 * 900)
    assert outlier["without_eur"] == found["fcr"]["income_eur"] - outlier["eur"]
    assert any("2025-03-05" in text and f"{outlier['without_eur']:,.0f} EUR" in text for text in found["warnings"])
    sized = result("size", *words[1:], "--connections=500", "--jobs=1")["connection"]
    assert any("one day, 2025-03-05" in text for text in sized["warnings"])


def test_fcr_needs_its_prices(tmp_path):
    alone(tmp_path)
    files(tmp_path)
    assert "--fcr-prices" in refusal("backtest", "--prices=prices.csv")


def test_a_rented_kw_that_can_no_longer_be_sold_as_fcr_is_in_the_lowest_rent(tmp_path):
    write_site(tmp_path, site={"step_minutes": 60}, communities={"village": {"controller": "greedy"}})
    size = ("size", "--from=2023-06-01", "--to=2023-06-03", "--capacities=200:200:1", "--jobs=1")
    plain, stacked = (
        result(*size, *extra)["communities"]["village"]["capacities"][-1] for extra in ((), sets(fcr__max_kw=400))
    )
    assert stacked["min_rent_eur"] > 1.2 * plain["min_rent_eur"]


@pytest.mark.parametrize("trading", ["published", "bid"])
def test_looking_ahead_the_market_buys_in_a_cheap_evening_for_the_next_morning(tmp_path, trading):
    write_site(tmp_path, site={"step_minutes": 60}, communities=None, market={"trading": trading})
    write_series(
        tmp_path / "prices.csv", "price_eur_per_mwh", START - 14 * DAY, HOUR, ([80] * 6 + [200] * 12 + [10] * 6) * 17
    )
    words = ("backtest", "--prices=prices.csv", "--from=2025-03-02")
    daily, ahead = (steps(*words, *sets(market__look_ahead=flag))[1] for flag in ("false", "true"))
    assert daily.market_soc_kwh[47] == pytest.approx(0)
    assert ahead.market_soc_kwh[47] == pytest.approx(1000)


@pytest.mark.slow
def test_on_2025_it_reaches_the_prototypes_net_and_holds_what_it_sells(tmp_path, reference_dir):
    """The prototype nets 314,100 EUR, with the prices of 29 October set to the year's median."""
    table = pd.read_csv(reference_dir / "data/fcr_prices_2025.csv")
    is_spike = pd.to_datetime(table.time).dt.tz_convert("Europe/Amsterdam").dt.strftime("%m-%d") == "10-29"
    table.loc[is_spike, "fcr_price_eur_per_mw"] = table.fcr_price_eur_per_mw.median()
    table.to_csv("fcr.csv", index=False)
    battery = {"capacity_kwh": 7500, "power_kw": 3750, "initial_soc": 0}
    alone(tmp_path, battery=battery, fcr={"max_kw": 3000}, market={"trading": "bid"}, grid={"tariff": TARIFF})
    data = [f"--{name}={reference_dir}/data/{name}_2025.csv" for name in ("prices", "frequency")]
    found = result("backtest", *data, "--fcr-prices=fcr.csv", "--from=2025-02-01")
    assert found["operator"]["net_eur"] >= 0.98 * 314_100
    assert found["fcr"]["availability"] >= 0.995


@pytest.mark.slow
def test_looking_ahead_earns_nearly_what_one_plan_for_the_whole_year_would(tmp_path, reference_dir):
    battery = {"capacity_kwh": 7500, "power_kw": 3750}
    write_site(tmp_path, site={"step_minutes": 60}, battery=battery, communities=None, grid={"import_limit_kw": 1000})
    found = result("backtest", f"--prices={reference_dir}/data/prices_2023.csv", *sets(market__look_ahead="true"))
    assert 0.993 * 210_947 <= found["market"]["profit_eur"] <= 210_947
