"""`stackwatt invest`, on a past that can be worked out by hand."""

import pytest

from tests.support.sites import HOUR, refusal, result, run, sets, utc, write_series, write_site

NEW_YEAR = utc("2022-01-01T00")
CAPEX = sets(investment__capex_eur_per_kwh=100, investment__capex_eur=20_000)


def site(folder, spreads, days=365):
    """A lossless battery of 1,000 kWh, with one cycle a day on each year's spread in EUR/MWh."""
    prices = [price for spread in spreads for price in ([10] * 12 + [10 + spread] * 12) * days]
    write_series(folder / "prices.csv", "price_eur_per_mwh", NEW_YEAR, HOUR, prices)
    battery = {"charge_efficiency": 1, "discharge_efficiency": 1}
    write_site(folder, site={"timezone": "UTC", "step_minutes": 60}, battery=battery, communities=None)
    return ["invest", "--prices=prices.csv", "--jobs=1", *CAPEX]


def test_each_years_cash_follows_the_faded_capacity_and_the_market(tmp_path):
    words = [*site(tmp_path, [100], days=20), *sets(investment__revenue_change_per_year=-0.1)]
    found = result(*words, *sets(investment__fade_per_year=0.02, investment__fade_per_1000_cycles=0))
    case = found["investment"]
    cash_eur = [36_500 * (1 - 0.02 * (age + 0.5)) * 0.9**age - 3000 for age in range(15)]
    assert case["capex_eur"] == 120_000
    assert [year["cash_flow_eur"] for year in case["years"]] == pytest.approx(cash_eur, abs=0.1)
    assert case["years"][1]["capacity_kwh"] == 970
    assert case["npv_eur"] == pytest.approx(
        sum(eur / 1.07**year for year, eur in enumerate(cash_eur, 1)) - 120_000, abs=1
    )
    assert "only 20 days" in found["warnings"][0]


def test_with_two_years_of_data_it_gives_each_and_names_the_worst(tmp_path):
    case = result(*site(tmp_path, [100, 40]), *sets(investment__warranty="[[15, 1.0]]"))["investment"]
    assert [row["payback_years"] for row in case["data_years"]] == pytest.approx([120 / 33.5, 120 / 11.6], abs=0.01)
    assert case["worst_data_year"] == 2023


def test_a_payback_that_never_comes_is_null_and_is_said_in_words(tmp_path):
    words = site(tmp_path, [1], days=3)
    assert result(*words)["investment"]["payback_years"] is None
    assert "does not pay: it does not earn back its cost in 15 years" in run(*words, "--out=out").out
    assert "Cumulative cash flow" in (tmp_path / "out/report.html").read_text()


def test_sizes_and_connections_give_the_best_pair(tmp_path):
    tariff = sets(grid__tariff__contracted_eur_per_kw_year=30)
    found = result(*site(tmp_path, [100], days=3), *tariff, "--sizes=1000/500,2400/500", "--connections=100:300:100")
    assert len(found["cases"]) == 6
    assert (
        found["investment"].items() >= {"capacity_kwh": 2400, "import_limit_kw": 200}.items()
    )  # 12 cheap hours fill it


def test_rented_capacity_stays_whole_while_the_battery_fades(tmp_path):
    write_site(tmp_path, communities={"village": {"controller": "greedy"}})
    years = result("invest", "--to=2023-01-03", "--jobs=1", *CAPEX)["investment"]["years"]
    assert years[0]["rent_eur"] == years[-1]["rent_eur"] == pytest.approx(200 * 36.5, abs=1)


@pytest.mark.parametrize(
    ("words", "named"),
    [([], "[investment]"), (sets(investment__years=10), "there is no default"), ([*CAPEX, "--sizes=2000"], "--sizes")],
)
def test_bad_input_is_named(words, named):
    assert named in refusal("invest", *words)
