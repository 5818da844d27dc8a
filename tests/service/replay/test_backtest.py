import os
import subprocess
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest

from schedules.community.controllers import CONTROLLERS
from service.replay.backtest import run_backtest
from service.replay.loading.assembly import load_history
from service.replay.results import step_columns
from service.settings.load import load_settings
from tests.support.sites import (
    DAY,
    DYNAMIC,
    FLAT,
    HOUR,
    STACKWATT,
    refusal,
    result,
    run,
    sets,
    utc,
    write_prices,
    write_series,
    write_site,
)

pytestmark = pytest.mark.slow

START = utc("2023-03-23T23")  # five days, the third of 23 hours


@pytest.fixture
def files(tmp_path):
    write_prices(tmp_path, START, 5)
    write_series(tmp_path / "demand.csv", "demand_kw", START, HOUR, [40] * 120)
    write_series(tmp_path / "generation.csv", "generation_kw", START, HOUR, ([0] * 10 + [90] * 2 + [0] * 12) * 5)
    write_site(tmp_path)
    return ["--prices=prices.csv", "--demand=demand.csv", "--generation=generation.csv"]


def test_a_day_worked_by_hand(files, tmp_path):
    write_site(tmp_path, communities={"village": {"controller": "greedy", "tariff": FLAT}})
    village = result("backtest", *files, "--to=2023-03-24")["communities"]["village"]
    # 22 hours short of 40 kW, and 100 kWh of surplus, of which 87.3 come back.
    assert village["bill_without_battery_eur"] == 22 * 40 * 0.4 - 100 * 0.1
    assert village["saving_eur"] == pytest.approx(87.3 * 0.4 - 100 * 0.1)
    assert village["rent_eur"] == 20
    assert village["self_consumption"] == 1


def test_plans_know_a_timed_markup_and_vat_is_shown_apart(files, tmp_path):
    """At one price all day and with no generation, only the evening's markup makes the battery worth charging."""
    write_series(tmp_path / "prices.csv", "price_eur_per_mwh", START, HOUR, [100] * 120)
    write_series(tmp_path / "generation.csv", "generation_kw", START, HOUR, [0] * 120)
    evening = {"start": "17:00", "end": "19:00", "eur_per_kwh": 0.3}
    tariff = {"kind": "dynamic", "markup_eur_per_kwh": 0.1, "sell_share": 0, "vat_percent": 25}
    write_site(tmp_path, communities={"village": {"tariff": tariff | {"timed_markups": [evening]}}})
    village = result("backtest", *files, "--to=2023-03-24", "--foresight=perfect")["communities"]["village"]
    assert village["bill_without_battery_eur"] == (960 * 0.2 + 80 * 0.3) * 1.25
    assert village["timed_markup_eur"] < 0.1 * 80 * 0.3
    assert village["vat_eur"] == pytest.approx(village["bill_eur"] / 5, abs=0.01)


@pytest.mark.parametrize("minutes", [15, 30, 60])
def test_the_steps_add_up_keep_every_limit_and_give_the_money(tmp_path, minutes):
    congestion = {"days": ["Mon", "sunday"], "start": "17:00", "end": "20:00", "export_limit_kw": 0}
    town = {
        "capacity_kwh": 300,
        "tariff": DYNAMIC,
        "controller": "regularised",
        "export_limit_kw": 20,
        "solar": {"peak_kw": 500},
    }
    write_site(
        tmp_path,
        site={"step_minutes": minutes, "latitude": 52, "longitude": 5},
        grid={"import_limit_kw": 220, "export_limit_kw": 300, "windows": [congestion]},
        communities={"village": {"wind": {"rated_kw": 330}}, "town": town},
    )
    found = result("backtest", "--from=2023-10-26", "--to=2023-10-31", "--out=out")
    steps = pd.read_csv("out/steps.csv", index_col="time", parse_dates=True).tz_convert("Europe/Amsterdam")
    hours = minutes / 60
    assert len(steps) * hours == 6 * 24 + 1
    for unit in ("kw", "soc_kwh"):
        parts = steps[[f"{name}_{unit}" for name in ("market", "village", "town")]]
        np.testing.assert_allclose(parts.sum(axis=1), steps[f"battery_{unit}"], atol=1e-4)
    for name, capacity_kwh in {"battery": 1000, "village": 200, "town": 300}.items():
        stored_kwh = hours * steps[f"{name}_kw"].map(lambda kw: kw * 0.9 if kw > 0 else kw / 0.97)
        np.testing.assert_allclose(stored_kwh.cumsum(), steps[f"{name}_soc_kwh"], atol=1e-3)
        assert steps[f"{name}_soc_kwh"].between(0, capacity_kwh).all()
        assert stored_kwh.abs().groupby(steps.index.date).sum().max() <= 2.6 * capacity_kwh + 1e-3
    assert steps.market_soc_kwh.between(-1e-4, 500 + 1e-4).all()
    assert steps.battery_kw.between(-300 - 1e-6, 220 + 1e-6).all()
    assert steps.battery_kw[steps.index.day_of_week.isin([0, 6])].between_time("17:00", "19:59").min() >= -1e-6
    assert found["market"]["profit_eur"] == pytest.approx(
        -hours * steps.market_kw @ steps.price_eur_per_mwh / 1000, abs=0.01
    )
    assert found["communities"]["town"]["export_kwh"] <= 20 * hours * (steps.town_generation_kw > 0).sum() + 1e-3
    assert found["data"] == "synthetic"
    assert found["foresight"] == "forecast"


def test_the_market_plans_around_a_limit_instead_of_being_cut(files, tmp_path):
    write_site(
        tmp_path,
        communities=None,
        grid={"import_limit_kw": 100, "windows": [{"start": "17:00", "end": "19:00", "export_limit_kw": 0}]},
    )
    market = result("backtest", files[0])["market"]
    assert market["profit_eur"] > 0
    assert market["deviation_kwh"] == 0


@pytest.mark.parametrize("controller", ["adaptive", "regularised", "rolling"])
@pytest.mark.parametrize(
    ("moment", "unpublished_from"), [("2023-02-10T11:30", "2023-02-10T23"), ("2023-02-10T15:00", "2023-02-11T23")]
)
def test_nothing_leaks_from_the_future(tmp_path, controller, moment, unpublished_from):
    settings = load_settings(
        write_site(tmp_path, communities={"village": {"controller": controller, "wind": {"rated_kw": 330}}})
    )
    history = load_history(settings, date(2023, 2, 6), date(2023, 2, 13))

    def scrambled(series, since):
        later = series.start + series.step_s * np.arange(len(series.values)) >= utc(since)
        return replace(
            series, values=np.where(later, np.random.default_rng(1).uniform(0, 300, len(later)), series.values)
        )

    past = history.communities["village"]
    past = replace(
        past, demand_kw=scrambled(past.demand_kw, moment), generation_kw=scrambled(past.generation_kw, moment)
    )
    other = replace(
        history, price_eur_per_mwh=scrambled(history.price_eur_per_mwh, unpublished_from), communities={"village": past}
    )
    one, two = (
        np.array(list(step_columns(run_backtest(settings.as_site, each, "forecast")).values()))
        for each in (history, other)
    )
    before = (utc(moment) - history.start) // 1800
    np.testing.assert_array_equal(one[:, :before], two[:, :before])
    assert (one[1:5, before:] != two[1:5, before:]).any()


@pytest.mark.parametrize("controller", CONTROLLERS)
@pytest.mark.parametrize("capacity_kwh", [0, 1000])
def test_a_community_may_rent_nothing_or_everything(files, controller, capacity_kwh):
    found = result("backtest", *files, *sets(village__capacity_kwh=capacity_kwh, village__controller=controller))
    assert (found["market"]["profit_eur"] == 0) == (capacity_kwh == 1000)
    assert (found["communities"]["village"]["saving_eur"] == 0) == (capacity_kwh == 0)


def test_the_hosts_time_zone_changes_nothing(files):
    outputs = {
        subprocess.run(
            [STACKWATT, "backtest", *files, "--json"], env=os.environ | {"TZ": zone}, capture_output=True, check=True
        ).stdout
        for zone in ("UTC", "Pacific/Auckland")
    }
    assert len(outputs) == 1


def test_the_table_says_what_it_rests_on():
    shown = run("backtest", "--to=2023-01-03", "--foresight=PERFECT").out
    assert "(published prices, before grid fees, perfect foresight, synthetic data)" in shown.splitlines()[0]


def test_a_missing_price_is_named_and_never_filled(files, tmp_path):
    write_series(tmp_path / "prices.csv", "price_eur_per_mwh", START, HOUR, [50] * 30 + [None] + [50] * 89)
    assert "prices.csv: prices missing at 2023-03-25T05:00:00Z" in refusal("backtest", *files)
    assert result("backtest", *files, "--from=2023-03-26")["days"] == 3


def test_a_day_that_the_prices_do_not_finish_is_left_out_and_noted(files, tmp_path):
    write_series(tmp_path / "prices.csv", "price_eur_per_mwh", START, HOUR, [50] * 118)
    found = result("backtest", *files)
    assert found["to"] == "2023-03-27"
    assert "only whole local days" in found["notes"][0]


def test_a_short_gap_in_the_wind_is_filled_and_reported_and_a_long_one_refused(files, tmp_path):
    words = ["backtest", *files[:2], "--weather=wind.csv", *sets(village__wind__rated_kw=330)]
    write_series(tmp_path / "wind.csv", "wind_speed_10m_m_per_s", START, HOUR, [5] * 30 + [None] * 3 + [5] * 87)
    assert "3 missing values in short gaps were filled by spline" in " ".join(result(*words)["notes"])
    write_series(tmp_path / "wind.csv", "wind_speed_10m_m_per_s", START, HOUR, [5] * 30 + [None] * 9 + [5] * 81)
    assert "wind.csv: village wind missing at 2023-03-25T05:00:00Z" in refusal(*words)


def test_wind_is_taken_at_the_height_that_its_header_states(files, tmp_path):
    write_series(tmp_path / "wind.csv", "wind_speed_50m (m/s)", START, HOUR, [8.424] * 120)
    found = result("backtest", *files[:2], "--weather=wind.csv", *sets(village__wind__rated_kw=330), "--to=2023-03-24")
    assert found["communities"]["village"]["generation_kwh"] == pytest.approx(24 * 165)


def test_homes_stand_in_for_a_demand_file_and_are_labelled(files):
    found = result("backtest", files[0], "--homes=100")
    assert found["communities"]["village"]["demand_kwh"] == pytest.approx(100 * 4030 * 5 / 365, rel=0.15)
    assert "standard household profile" in found["sources"]["village demand"]


def test_a_files_options_reach_the_reader(files, tmp_path):
    lines = (tmp_path / "prices.csv").read_text().splitlines()
    (tmp_path / "prices.csv").write_text(
        "\n".join(["time,NL EUR/MWh,BE EUR/MWh", *(f"{line},7" for line in lines[1:])])
    )
    assert "--set history.prices." in refusal("backtest", *files)
    assert result("backtest", *files, "--set=history.prices.column=BE")["market"]["profit_eur"] == 0


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--from=2022-01-01"], "--from 2022-01-01 is outside the data"),
        (["--to=2023-03-29"], "--to 2023-03-29 is outside the data"),
        (["--from=2023-03-26", "--to=2023-03-25"], "is after --to"),
        (["--from=26-03-2023"], "expected a date"),
        (["--prices=nowhere.csv"], "nowhere.csv"),
        (["--out=prices.csv"], "--out prices.csv"),
        (["--influx"], "needs an [influx] table"),
    ],
)
def test_bad_flags(files, words, message):
    assert message in refusal("backtest", *files, *words)


def test_missing_inputs_are_named(files, tmp_path):
    assert "no prices" in refusal("backtest", *files[1:])
    assert "village has no demand" in refusal("backtest", files[0])
    assert "village has no weather" in refusal("backtest", *files[:2], *sets(village__wind__rated_kw=330))
    write_series(tmp_path / "demand.csv", "demand_kw", START + 30 * DAY, HOUR, [40] * 48)
    assert "no whole day that all the inputs cover" in refusal("backtest", *files)
