"""The real service with the real InfluxDB and Prometheus, and every query of the dashboards."""

import json
import re
import subprocess
import time

import httpx
import pytest
import yaml

from tests.support.influx import Influx
from tests.support.processes import free_port, program, running, wait_for
from tests.support.serving import ENV, TOKEN, Served
from tests.support.sites import DAY, HOUR, ROOT, result, utc, write_series, write_site

pytestmark = pytest.mark.slow

DEPLOY = ROOT / "deploy"
DASHBOARDS = [json.loads(path.read_text()) for path in sorted((DEPLOY / "grafana/dashboards").glob("*.json"))]


def targets(kind):
    found = [target for each in DASHBOARDS for panel in each["panels"] for target in panel["targets"]]
    return [target for target in found if target["datasource"]["type"] == kind]


def as_grafana_sends(query, run, start, end):
    values = {
        "$timeFilter": f"time >= {start}s AND time <= {end}s",
        "$__interval": "5m",
        "$run": run,
        "$community": "village",
    }
    return re.sub(r"\$\w+", lambda name: values[name[0]], query)


def prometheus_for(served, port):
    config = yaml.safe_load((DEPLOY / "prometheus/prometheus.yml").read_text())
    (served.folder / "token").write_text(TOKEN)
    config["global"]["scrape_interval"], config["rule_files"] = "1s", [str(DEPLOY / "prometheus/alerts.yml")]
    config["scrape_configs"][0] |= {
        "authorization": {"credentials_file": str(served.folder / "token")},
        "static_configs": [{"targets": [f"127.0.0.1:{served.port}"]}],
    }
    (served.folder / "prometheus.yml").write_text(yaml.dump(config))
    flags = ["--config.file=prometheus.yml", "--storage.tsdb.path=tsdb", f"--web.listen-address=127.0.0.1:{port}"]
    return running([program("prometheus"), *flags], served.folder / "prometheus.log", port, cwd=served.folder)


def test_the_services_soc_and_every_panels_rows_are_in_influxdb_and_prometheus(tmp_path):
    village, port = {"controller": "adaptive", "history": {"demand": "demand.csv"}}, free_port()
    with (
        Influx(tmp_path / "influx", token="influx-secret") as influx,
        Served(tmp_path, influx={"url": influx.url}, communities={"village": village}) as served,
    ):
        write_series(tmp_path / "demand.csv", "demand_kw", served.midnight - 3 * DAY, HOUR, [40] * 72)
        served.write_prices(days=2)
        served.start(ENV | {"STACKWATT_INFLUX_TOKEN": "influx-secret"})

        def ask(expr):
            reply = httpx.get(f"http://127.0.0.1:{port}/api/v1/query", params={"query": expr}, trust_env=False)
            return reply.status_code != 503 and reply.raise_for_status().json()["data"]["result"]

        with prometheus_for(served, port):
            served.override(0)
            soc_kwh = int(served.status()["battery"]["soc_kwh"]) + 0.5  # near enough not to be doubted as a jump
            served.control(soc_kwh=soc_kwh)
            wait_for(lambda: ask(f"stackwatt_battery_soc_kwh == {soc_kwh}"), "the SoC in Prometheus")
            wait_for(lambda: influx.query(f"SELECT soc_kwh FROM battery WHERE soc_kwh = {soc_kwh}"), "it in InfluxDB")
            rules = (DEPLOY / "prometheus/alerts.yml").read_text()
            for expr in [target["expr"] for target in targets("prometheus")] + re.findall(r"stackwatt_\w+", rules):
                wait_for(lambda expr=expr: ask(expr), expr)
        variables = [each for dashboard in DASHBOARDS for each in dashboard["templating"]["list"]]
        assert {each["current"]["value"] for each in variables if each["name"] == "run"} == {"live"}
        for target in targets("influxdb") + variables:
            query = as_grafana_sends(target["query"], "live", served.midnight - DAY, served.midnight + 2 * DAY)
            wait_for(lambda query=query: influx.query(query), query)
        assert influx.query(f"SELECT power_kw FROM plan WHERE time > {served.midnight + DAY}s")

        metrics = served.api.get("/metrics").text
        checked = subprocess.run(
            [program("promtool"), "check", "metrics"], input=metrics, capture_output=True, text=True
        )
        assert checked.returncode == 0, checked.stderr

        influx.stop()
        served.wait_for_warning("InfluxDB takes no points")
        since = int(time.time())
        soc_kwh -= 1
        served.control(soc_kwh=soc_kwh)
        wait_for(lambda: f"stackwatt_battery_soc_kwh {soc_kwh}" in served.api.get("/metrics").text, "the new SoC")
        served.control(gateway="down")
        wait_for(lambda: "stackwatt_battery_soc_kwh" not in served.api.get("/metrics").text, "an unknown SoC to go")
        served.process.terminate()
        served.process.wait(30)
        influx.start()
        served.start(ENV | {"STACKWATT_INFLUX_TOKEN": "influx-secret"}, ready=False)
        wait_for(
            lambda: influx.query(f"SELECT soc_kwh FROM battery WHERE soc_kwh = {soc_kwh} AND time >= {since}s"),
            "the backlog",
        )


def test_a_backtest_fills_the_same_dashboards_with_its_own_money(tmp_path):
    with Influx(tmp_path / "influx") as influx:
        write_site(tmp_path, influx={"url": influx.url}, communities={"village": {"wind": {"rated_kw": 330}}})
        found = result("backtest", "--to=2023-01-05", "--influx")
        assert found["influx_run"] == "backtest-2023-01-01-forecast-synthetic"
        rows = {
            (target["alias"], target["query"]): influx.query(
                as_grafana_sends(target["query"], found["influx_run"], utc("2022-12-31"), utc("2023-01-07"))
            )
            for target in targets("influxdb")
        }
    assert [query for (_, query), series in rows.items() if not series] == []
    totals = {alias: series[0]["values"][-1][1] for (alias, query), series in rows.items() if "cumulative" in query}
    village = found["communities"]["village"]
    assert totals == pytest.approx(
        {"profit": found["market"]["profit_eur"], "saving": village["saving_eur"], "rent": village["rent_eur"]},
        abs=0.011,
    )
