import json
import tomllib
from pathlib import Path

import pytest

from service.cli.terminal import Bar
from service.replay.loading.download import YearDownload, download
from service.settings.load import load_settings
from tests.adapters.prices.replies import energy_charts, entsoe
from tests.support.open_meteo import past_weather
from tests.support.regelleistung import DUTCH_PRICES, results_of_the_day
from tests.support.sites import DAY_OF_PRICES, HOUR, result, run, utc, write_site
from tests.support.web_server import WEB_PAGE, Answer, WebServer

pytestmark = pytest.mark.slow

PRICES = energy_charts((utc("2022-12-31T23"), DAY_OF_PRICES * 365, 60))


NO_PAST_FORECASTS = Answer({"error": True, "reason": "Parameter 'start_date' is out of allowed range"}, 400)


def fetch(folder, prices_url, archive_url, forecasts_url, *words, **prices):
    write_site(
        folder,
        prices={"kind": "energy-charts", "zone": "NL", "url": prices_url} | prices,
        weather={"archive_url": archive_url, "previous_runs_url": forecasts_url},
        communities={"village": {"wind": {"rated_kw": 330}}},
    )
    return run("data", "fetch", "--year=2023", *words)


@pytest.mark.parametrize("forecasts", [past_weather, NO_PAST_FORECASTS])
def test_a_fetched_year_replays_as_it_is(tmp_path, forecasts):
    with WebServer(PRICES) as prices, WebServer(past_weather) as archive, WebServer(forecasts) as past:
        done = fetch(tmp_path, prices.url, archive.url, past.url)
    assert done.code == 0, done.err
    assert "Energy-Charts" in done.out
    assert "Open-Meteo" in (tmp_path / "data/2023/site.toml").read_text()
    found = result("backtest", "--config=data/2023/site.toml", "--from=2023-12-29")
    assert found["to"] == "2023-12-31"
    assert found["data"] == "files"
    assert ("village wind forecast" in found["sources"]) == (forecasts is past_weather)
    assert "standard household profile" in found["sources"]["village demand"]


def test_it_resumes_after_a_failure_and_keeps_edited_settings(tmp_path):
    busy = Answer(status=429, headers={"Retry-After": "1"})
    with WebServer(busy, PRICES) as prices, WebServer(Answer("no", 403)) as archive:
        failed = fetch(tmp_path, prices.url, archive.url, archive.url)
        assert failed.code == 1
        assert "again to resume" in failed.err
        asked = len(prices.requests)
        archive.script(past_weather)
        assert fetch(tmp_path, prices.url, archive.url, archive.url).code == 0
        settings = tmp_path / "data/2023/site.toml"
        settings.write_text(settings.read_text() + "# mine\n")
        assert fetch(tmp_path, prices.url, archive.url, archive.url).code == 0
        assert len(prices.requests) == asked
    assert settings.read_text().endswith("# mine\n")


def test_offline_it_says_so_and_names_the_synthetic_year(tmp_path):
    with WebServer() as gone:
        pass
    done = fetch(tmp_path, gone.url, gone.url, gone.url)
    assert done.code == 1
    assert "offline" in done.err
    assert "synthetic year" in done.err


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--zone=NLD"], "NL"),
        (["--zone=FR"], "--latitude"),
        (["--year=2190"], "no data for it yet"),
        (["--fcr-url=ftp://x"], "--fcr-url"),
    ],
)
def test_bad_flags(tmp_path, words, message):
    with WebServer() as server:
        done = fetch(tmp_path, server.url, server.url, server.url, *words)
    assert done.code == 2
    assert server.requests == []
    assert message in done.err


MARCH_5 = utc("2023-03-04T23")
YEAR = DAY_OF_PRICES * 365
HOLE = (MARCH_5 - utc("2022-12-31T23")) // HOUR + 7
WITH_A_HOLE = energy_charts((utc("2022-12-31T23"), [*YEAR[:HOLE], None, *YEAR[HOLE + 1 :]], 60))


def test_a_missing_price_costs_only_its_day_and_a_later_fetch_asks_only_for_that(tmp_path):
    with WebServer(WITH_A_HOLE) as prices, WebServer(past_weather) as archive:
        done = fetch(tmp_path, prices.url, archive.url, archive.url)
        assert done.code == 0
        assert "prices of 2023-03-05;" in done.out
        assert done.out.endswith("--from 2023-03-06 --to 2023-12-31\n")
        [path] = (tmp_path / "data/2023").glob("prices*.csv")
        assert result("data", "inspect", path, "--kind=price")["count"] == 364 * 24
        prices.script(PRICES)
        assert json.loads(fetch(tmp_path, prices.url, archive.url, archive.url, "--json").out)["missing_days"] == []
        assert prices.requests[-1].query["start"] == "2023-03-05"
        assert prices.requests[-1].query["end"] == "2023-03-05"
    assert result("data", "inspect", path, "--kind=price")["count"] == 365 * 24


@pytest.mark.parametrize("token", ["secret", None])
def test_another_feed_gives_the_missing_day_and_keeps_its_credit(tmp_path, monkeypatch, token):
    if token:
        monkeypatch.setenv("STACKWATT_ENTSOE_TOKEN", token)
    spare_day = entsoe((MARCH_5, DAY_OF_PRICES, 60))
    with WebServer(WITH_A_HOLE) as prices, WebServer(spare_day) as spare, WebServer(past_weather) as archive:
        fallbacks = [{"kind": "entsoe", "zone": "NL", "url": spare.url}]
        for _ in ("first", "resumed"):
            found = json.loads(fetch(tmp_path, prices.url, archive.url, archive.url, "--json", fallbacks=fallbacks).out)
            assert found["missing_days"] == ([] if token else ["2023-03-05"])
            assert any("ENTSO-E" in credit for credit in found["credits"]) == bool(token)
            assert ("STACKWATT_ENTSOE_TOKEN" in " ".join(found["warnings"])) != bool(token)


@pytest.mark.parametrize(("zone", "licence"), [("SE3", {}), ("NL", {"license_info": "For private use only"})])
def test_a_resumed_fetch_states_the_licence_of_the_prices_that_it_holds(tmp_path, zone, licence):
    reply = energy_charts((utc("2022-12-31T23"), YEAR, 60), **licence)
    with WebServer(reply) as prices, WebServer(Answer("no", 400)) as archive:
        assert fetch(tmp_path, prices.url, archive.url, archive.url, zone=zone).code == 1
        archive.script(past_weather)
        done = fetch(tmp_path, prices.url, archive.url, archive.url, zone=zone)
    for text in (done.out, (tmp_path / "data/2023/site.toml").read_text()):
        assert "CC BY" not in text.splitlines()[0]
        assert "forbids commercial use" in text


def test_a_paid_key_that_is_refused_is_not_told_to_try_again(tmp_path, monkeypatch):
    monkeypatch.setenv("STACKWATT_OPEN_METEO_KEY", "secret")
    with WebServer(PRICES) as prices, WebServer(Answer("no", 403)) as archive:
        done = fetch(tmp_path, prices.url, archive.url, archive.url, "--set=weather.customer=true")
    assert done.code == 1
    assert "Professional plan" in done.err
    assert "again" not in done.err


def fetch_january(folder, fcr, zone="NL"):
    """Fetch the first ten days of 2023, as a download on 18 January does."""
    with WebServer(PRICES) as prices, WebServer(past_weather) as archive:
        urls = {"archive_url": archive.url, "previous_runs_url": archive.url}
        site = write_site(folder, prices={"kind": "energy-charts", "zone": zone, "url": prices.url}, weather=urls)
        wanted = YearDownload.of(load_settings(site), 2023, None, None, folder / "out", utc("2023-01-18T12"), fcr.url)
        return download(wanted, Bar())


def test_fcr_prices_are_saved_by_block_and_named_without_switching_fcr_on(tmp_path):
    with WebServer(results_of_the_day) as fcr:
        found = fetch_january(tmp_path, fcr)
    summary = result("data", "inspect", found["files"]["fcr_prices"], "--kind=fcr-price")
    assert summary["count"] == 10 * 6
    assert summary["mean"] == pytest.approx(sum(DUTCH_PRICES) / 6)
    written = tomllib.loads(Path(found["settings"]).read_text())
    assert written["history"]["fcr_prices"] == Path(found["files"]["fcr_prices"]).name
    assert "fcr" not in written


def test_a_failing_fcr_service_costs_only_the_days_that_are_left(tmp_path):
    with WebServer(*[results_of_the_day] * 4, Answer("no", 403)) as fcr:
        first = fetch_january(tmp_path, fcr)
        fcr.requests.clear()
        fcr.script(results_of_the_day)
        second = fetch_january(tmp_path, fcr)
    assert "FCR prices of 6 days are missing, the first on 2023-01-05" in first["notes"][-1]
    assert [request.query["date"] for request in fcr.requests] == [f"2023-01-{day:02}" for day in range(5, 11)]
    assert "FCR" not in " ".join(second["notes"])


@pytest.mark.parametrize(
    ("zone", "answer", "requests"), [("SE3", results_of_the_day, 0), ("NL", WEB_PAGE, 1), ("NL", Answer(status=404), 7)]
)
def test_without_fcr_prices_the_rest_is_fetched(tmp_path, zone, answer, requests):
    with WebServer(answer) as fcr:
        found = fetch_january(tmp_path, fcr, zone)
    assert set(found["files"]) == {"prices", "weather", "wind_forecast"}
    assert "FCR" in found["notes"][-1]
    assert len(fcr.requests) == requests


@pytest.mark.parametrize(("url", "is_asked"), [({}, True), ({"url": "http://127.0.0.1:9"}, False)])
def test_fcr_prices_are_asked_for_unless_prices_come_from_elsewhere(tmp_path, url, is_asked):
    settings = load_settings(write_site(tmp_path, prices={"kind": "energy-charts", "zone": "NL"} | url))
    wanted = YearDownload.of(settings, 2023, None, None, tmp_path, utc("2025-01-01"))  # which asks nothing yet
    assert (wanted.fcr_feed is not None) == is_asked


@pytest.mark.parametrize(
    ("zone", "url", "kinds"),
    [
        ("NL", {}, ["energy-charts", "energyzero"]),
        ("FR", {}, ["energy-charts"]),
        ("NL", {"url": "http://127.0.0.1:9"}, ["energy-charts"]),
    ],
)
def test_the_dutch_feed_without_a_key_stands_in_unless_prices_come_from_elsewhere(tmp_path, zone, url, kinds):
    settings = load_settings(write_site(tmp_path, prices={"kind": "energy-charts", "zone": zone} | url))
    wanted = YearDownload.of(settings, 2023, None, None, tmp_path, utc("2025-01-01"))  # which asks nothing yet
    assert [feed.kind for feed in wanted.feeds] == kinds
