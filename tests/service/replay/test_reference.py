"""The real 2023 files, against figures from an independent statement of the model."""

import csv

import pytest

from tests.support.sites import flat_sets, real_year, result, sets

pytestmark = pytest.mark.slow

TARIFFS = {"flat-0.4-0.1": flat_sets(0.4, 0.1), "dynamic": [], "dynamic-no-export": sets(village__tariff__sell_share=0)}
EXACT, WITH_TIES = 0.0005, 0.005
each_case = pytest.mark.parametrize(
    ("capacity", "tariff"), [(capacity, tariff) for capacity in (280, 1000) for tariff in TARIFFS]
)


def test_the_papers_case(reference_dir, reference, tmp_path):
    found = result("backtest", *real_year(reference_dir), "--foresight=perfect", "--out", tmp_path)
    village, expected = found["communities"]["village"], reference["community_saving_eur"]["280"]["dynamic"]
    assert village["saving_eur"] == pytest.approx(expected["regularised"], rel=EXACT)
    assert village["bill_without_battery_eur"] == pytest.approx(expected["bill_without_battery"], abs=0.01)
    assert village["rent_eur"] == 280 * 35
    assert (village["demand_kwh"], village["generation_kwh"]) == pytest.approx(
        tuple(reference["totals_kwh"].values()), abs=1
    )
    assert found["market"]["profit_eur"] == pytest.approx(reference["market_profit_eur"]["7220"], rel=EXACT)
    months = list(csv.DictReader((tmp_path / "months.csv").read_text().splitlines()))
    assert sum(float(month["village_saving_eur"]) for month in months) == pytest.approx(village["saving_eur"], abs=1e-6)


@pytest.mark.parametrize(
    ("case", "changes"),
    [
        ("7500", {}),
        ("7500, efficiencies 0.87 and 1.0", {"battery__charge_efficiency": 0.87, "battery__discharge_efficiency": 1}),
        (
            "7500, starts and ends each day at least half full",
            {"battery__initial_soc": 0.5, "market__end_of_day_soc": 0.5},
        ),
    ],
)
def test_the_market_alone(reference_dir, reference, case, changes):
    found = result("backtest", *real_year(reference_dir), *sets(communities="{}", **changes))
    assert found["market"]["profit_eur"] == pytest.approx(reference["market_profit_eur"][case], rel=EXACT)
    assert found["market"]["deviation_kwh"] < 1


@each_case
def test_every_controller_with_perfect_foresight(reference_dir, reference, capacity, tariff):
    expected = reference["community_saving_eur"][str(capacity)][tariff]
    names = expected.keys() - {"bill_without_battery", "bound"}
    words = [*real_year(reference_dir), *TARIFFS[tariff], *sets(village__capacity_kwh=capacity), "--jobs=1"]
    village = result("compare", *words, "--foresight=perfect", "--controllers", ",".join(names))["communities"][
        "village"
    ]
    assert village["bound_saving_eur"] == pytest.approx(expected["bound"], rel=EXACT)
    for name in names:
        tolerance = EXACT if name in ("greedy", "regularised") else WITH_TIES
        assert village["controllers"][name]["saving_eur"] == pytest.approx(expected[name], rel=tolerance), name
    for key, value in reference["wear_of_greedy"].get(str(capacity), {}).items():
        assert village["controllers"]["greedy"][key] == pytest.approx(value, rel=EXACT)


@each_case
def test_adaptive_keeps_the_money_under_forecasts(reference_dir, reference, capacity, tariff):
    expected = reference["community_saving_eur"][str(capacity)][tariff]
    changes = sets(village__capacity_kwh=capacity, village__controller="adaptive")
    village = result("backtest", *real_year(reference_dir), *TARIFFS[tariff], *changes)["communities"]["village"]
    least = 0.993 if tariff.startswith("flat") else {280: 0.92, 1000: 0.95}[capacity]
    assert least <= village["saving_eur"] / expected["bound"] <= 1
    assert all(error["rmse_kw"] < error["same_as_yesterday_rmse_kw"] for error in village["forecast_errors"].values())


def test_adaptive_does_not_hoard_on_a_cheap_tariff(reference_dir):
    words = [*real_year(reference_dir), *flat_sets(0.1, 0.05), "--controllers=greedy,adaptive", "--jobs=1"]
    controllers = result("compare", *words)["communities"]["village"]["controllers"]
    assert controllers["adaptive"]["share_of_bound"] >= controllers["greedy"]["share_of_bound"] - 0.005


def test_the_papers_table_2(reference_dir, reference):
    words = [
        *real_year(reference_dir),
        *sets(village__controller="greedy"),
        "--capacities=0:2000:40",
        "--tariffs=paper",
    ]
    village = result("size", *words, "--jobs=1")["communities"]["village"]
    assert village["capacities"][1]["min_rent_eur_per_kwh_year"] == pytest.approx(
        reference["minimum_rent_eur_per_kwh"], rel=EXACT
    )
    for found, expected in zip(village["tariffs"], reference["sizing_with_greedy"], strict=True):
        assert found["best_capacity_kwh"] == expected["best_kwh"]
        assert found["largest_feasible_kwh"] == expected["largest_feasible_kwh"]
        assert found["net_saving_eur"] == pytest.approx(expected["net_saving_eur"], rel=EXACT)
