import json
import subprocess
import sys

import pytest

from tests.support.sites import HOUR, refusal, result, run, utc, write_series
from tests.support.web_server import Answer, WebServer


def test_help_imports_nothing_heavy():
    code = "import sys, service.cli; print(sorted({'numpy', 'pydantic', 'rich', 'fastapi'} & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "[]\n"


def test_init_writes_settings_that_work_and_never_overwrites(tmp_path):
    assert run("init", "--set=battery.capacity_kwh=9000", "--set=grid.import_limit_kw=800").code == 0
    assert "# Each community rents a partition" in (tmp_path / "site.toml").read_text()
    assert result("check")["ok"]
    assert result("backtest", "--to=2023-01-02")["market"]["capacity_kwh"] == 9000 - 280
    assert max(result("plan", "--date=2026-06-01")["partitions"]["market"]["power_kw"]) <= 800
    assert "exists already" in refusal("init")


def test_a_live_command_needs_settings():
    assert "stackwatt init" in refusal("serve")
    assert "nowhere.toml" in refusal("check", "--config=nowhere.toml")


def test_plan_names_a_day_that_has_no_prices(tmp_path):
    write_series(tmp_path / "p.csv", "price_eur_per_mwh", utc("2023-05-31T22"), HOUR, [10] * 12 + [110] * 12)
    words = [
        "plan",
        "--set=prices.kind=file",
        "--set=prices.path=p.csv",
        "--set=communities={}",
        "--set=battery.max_cycles_per_day=1",
    ]
    assert f"plans to earn {7.5 * (0.97 * 110 - 10 / 0.9):,.2f} EUR" in run(*words, "--date=2023-06-01").out
    assert "no prices for 2023-06-02" in refusal(*words, "--date=2023-06-02")


def test_inspect_reads_every_real_export(reference_dir):
    for expected in json.loads((reference_dir / "exports/expected.json").read_text()):
        column = {"smard": "Niederlande", "open": "wind_speed_100m"}.get(expected["file"].split("_")[0])
        options = [
            f"--{key}={value}" for key, value in (("timezone", expected["timezone"]), ("column", column)) if value
        ]
        found = result(
            "data", "inspect", reference_dir / "exports" / expected["file"], "--kind", expected["kind"], *options
        )
        for key in ("count", "step_minutes", "first_utc", "last_utc", "unit", "mean", "min", "max"):
            assert found[key] == pytest.approx(expected[key], abs=1e-6), expected["file"]


def test_inspect_shows_gaps_and_names_a_bad_option(tmp_path):
    write_series(tmp_path / "p.csv", "price_eur_per_mwh", utc("2023-06-01"), HOUR, [10, 20, 30, None, 50])
    assert "2023-06-01T03:00:00Z  1 missing" in run("data", "inspect", "p.csv", "--kind=PRICE").out
    assert "--timezone: unknown time zone" in refusal("data", "inspect", "p.csv", "--kind=price", "--timezone=Holland")


def test_plan_takes_a_past_days_prices_from_the_history_before_any_feed(tmp_path):
    write_series(tmp_path / "p.csv", "price_eur_per_mwh", utc("2023-05-31T22"), HOUR, [10] * 12 + [110] * 12)
    found = result("plan", "--date=2023-06-01", "--set=history.prices=p.csv", "--set=site.step_minutes=60")
    assert found["price_eur_per_mwh"] == [10] * 12 + [110] * 12


def test_init_and_each_result_say_which_generators_are_modelled():
    place = ["--set=site.latitude=52", "--set=site.longitude=5"]
    written = run("init", "--set=communities.village.solar.peak_kw=400", *place).out
    modelled = result("backtest", "--to=2023-01-01")["generators"]["village"]
    assert "turbine of 330 kW" in modelled
    assert "400 kW" in modelled
    assert modelled in written


def test_check_sends_a_test_message_only_when_it_is_asked_to(monkeypatch):
    run("init", "--set=site.name=North")
    with WebServer(lambda request: Answer({})) as server:
        monkeypatch.setenv("STACKWATT_NOTIFY_URLS", server.url.replace("http", "json"))
        assert result("check")["ok"]
        assert server.requests == []
        assert result("check", "--notify")["ok"]
        (message,) = server.requests
    assert b"North" in message.body
