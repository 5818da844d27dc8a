from math import sin

import pytest

from tests.adapters.prices.replies import energy_charts
from tests.support.sites import DAY_OF_PRICES, HOUR, result, run, utc, write_site
from tests.support.web_server import Answer, WebServer

PRICES = energy_charts((utc("2022-12-31T23"), DAY_OF_PRICES * 365, 60))


def weather(request):
    times = range(utc(request.query["start_date"]), utc(request.query["end_date"]) + 24 * HOUR, HOUR)
    wind, sun = request.query["hourly"].split(",")
    units = {"time": "unixtime", wind: "m/s", sun: "W/m²"}
    hourly = {"time": list(times), wind: [round(6 + 4 * sin(time / 50000), 1) for time in times], sun: [0] * len(times)}
    return Answer({"utc_offset_seconds": 0, "hourly_units": units, "hourly": hourly})


NO_PAST_FORECASTS = Answer({"error": True, "reason": "Parameter 'start_date' is out of allowed range"}, 400)


def fetch(folder, prices_url, archive_url, forecasts_url, *words):
    write_site(
        folder,
        prices={"kind": "energy-charts", "zone": "NL", "url": prices_url},
        weather={"archive_url": archive_url, "previous_runs_url": forecasts_url},
        communities={"village": {"wind": {"rated_kw": 330}}},
    )
    return run("data", "fetch", "--year=2023", *words)


@pytest.mark.parametrize("forecasts", [weather, NO_PAST_FORECASTS])
def test_a_fetched_year_replays_as_it_is(tmp_path, forecasts):
    with WebServer(PRICES) as prices, WebServer(weather) as archive, WebServer(forecasts) as past:
        done = fetch(tmp_path, prices.url, archive.url, past.url)
    assert done.code == 0, done.err
    assert "Energy-Charts" in done.out
    assert "Open-Meteo" in (tmp_path / "data/2023/site.toml").read_text()
    found = result("backtest", "--config=data/2023/site.toml", "--from=2023-12-29")
    assert (found["to"], found["data"]) == ("2023-12-31", "files")
    assert ("village wind forecast" in found["sources"]) == (forecasts is weather)
    assert "standard household profile" in found["sources"]["village demand"]


def test_it_resumes_after_a_failure_and_keeps_edited_settings(tmp_path):
    busy = Answer(status=429, headers={"Retry-After": "1"})
    with WebServer(busy, PRICES) as prices, WebServer(Answer("no", 403)) as archive:
        failed = fetch(tmp_path, prices.url, archive.url, archive.url)
        assert (failed.code, "again to resume" in failed.err) == (1, True)
        asked = len(prices.requests)
        archive.script(weather)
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
    [(["--zone=NLD"], "NL"), (["--zone=FR"], "--latitude"), (["--year=2190"], "no data for it yet")],
)
def test_bad_orders(tmp_path, words, message):
    with WebServer() as server:
        done = fetch(tmp_path, server.url, server.url, server.url, *words)
    assert (done.code, server.requests) == (2, [])
    assert message in done.err
