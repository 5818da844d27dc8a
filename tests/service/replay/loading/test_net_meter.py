import pytest

from tests.support.sites import FLAT, HOUR, refusal, result, sets, utc, write_prices, write_series, write_site

START = utc("2023-05-31T22")
SUN_KW = [0] * 10 + [30, 50] + [0] * 12
FILES = ["--prices=prices.csv", "--demand=meter.csv"]


def write_files(folder, start=START, days=1):
    """A home that uses 10 kW, behind a meter that also sees its panels, which give more each day."""
    sun_kw = [kw * (1 + day) for day in range(days) for kw in SUN_KW]
    write_series(
        folder / "meter.csv",
        "import_kw,export_kw",
        start,
        HOUR,
        [f"{max(10 - kw, 0)},{max(kw - 10, 0)}" for kw in sun_kw],
    )
    write_series(folder / "sun.csv", "generation_kw", start, HOUR, sun_kw)


@pytest.fixture(autouse=True)
def site(tmp_path):
    write_site(tmp_path, communities={"village": {"controller": "greedy", "tariff": FLAT}})
    write_prices(tmp_path, START, 1)
    write_files(tmp_path)


def test_measured_generation_is_added_back():
    found = result("backtest", *FILES, "--generation=sun.csv")
    village = found["communities"]["village"]
    assert village["demand_kwh"] == 240
    assert village["bill_without_battery_eur"] == 220 * 0.4 - 60 * 0.1
    assert "added back" in " ".join(found["notes"])
    assert found["warnings"] == []


def test_generation_is_added_back_before_either_file_is_scaled():
    scales = sets(village__history__demand__scale=2, village__history__generation__scale=3)
    village = result("backtest", *FILES, "--generation=sun.csv", *scales)["communities"]["village"]
    assert village["demand_kwh"] == pytest.approx(2 * 24 * 10)
    assert village["generation_kwh"] == pytest.approx(3 * sum(SUN_KW))


def test_the_setting_overrules_it_and_negative_demand_is_a_warning():
    found = result("backtest", *FILES, "--generation=sun.csv", *sets(village__history__demand_is_net="false"))
    assert found["communities"]["village"]["demand_kwh"] == 240 - 80
    assert "negative for 2 hours" in found["warnings"][0]


def test_a_modelled_plant_is_added_back_only_when_asked(tmp_path):
    write_series(tmp_path / "wind.csv", "wind_m_per_s", START, HOUR, [7] * 24)
    words = ["backtest", *FILES, "--weather=wind.csv", *sets(village__wind__rated_kw=100)]
    planned, standing = result(*words), result(*words, *sets(village__history__demand_is_net="true"))
    assert planned["communities"]["village"]["demand_kwh"] == 160
    assert "only planned" in " ".join(planned["notes"])
    village = standing["communities"]["village"]
    assert village["generation_kwh"] > 100
    assert village["demand_kwh"] == pytest.approx(160 + village["generation_kwh"], abs=0.01)


def test_files_of_another_year_are_added_on_their_own_dates(tmp_path):
    write_files(tmp_path, utc("2019-05-24T22"), 14)
    words = ["backtest", *FILES, "--generation=sun.csv"]
    assert "--set communities.village.history.generation.year=2023" in refusal(*words)
    found = result(*words, *sets(village__history__demand__year=2023, village__history__generation__year=2023))
    village = found["communities"]["village"]
    assert village["demand_kwh"] == 240  # 1 June is the file's eighth day
    assert village["generation_kwh"] == 8 * 80
    assert "laid on 2023" in found["sources"]["village demand"]
    assert "breaks the link" in " ".join(found["notes"])


def test_a_key_in_the_wrong_history_points_to_the_right_one():
    assert "communities.village.history.demand" in refusal("backtest", *sets(history__demand__unit="kWh"))
    assert "write history.prices" in refusal("backtest", *sets(village__history__prices="prices.csv"))


def test_import_without_its_export_beside_generation_is_told():
    found = result("backtest", *FILES, "--generation=sun.csv", *sets(village__history__demand__column="+import"))
    assert "also holds the export" in " ".join(found["notes"])
