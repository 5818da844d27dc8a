"""Write the dashboards' JSON. Edit them here, then run `make generate`."""

import json
import sys
from pathlib import Path
from string import ascii_uppercase
from typing import Any

from schedules.books.money import SUMMARY_LINES

Json = dict[str, Any]
INFLUX = {"type": "influxdb", "uid": "stackwatt-influxdb"}
PROMETHEUS = {"type": "prometheus", "uid": "stackwatt-prometheus"}
KW, KWH, EUR = "suffix: kW", "suffix: kWh", "currencyEUR"
COMMUNITY = "$community"


def influx(alias: str, measurement: str, select: str, partition: str = "", group: str = "time($__interval)") -> Json:
    where = f""" AND "partition" = '{partition}'""" if partition else ""
    query = f"""SELECT {select} FROM "{measurement}" WHERE "run" = '$run'{where} AND $timeFilter"""
    query += f" GROUP BY {group} fill(none)"
    return {"datasource": INFLUX, "query": query, "rawQuery": True, "resultFormat": "time_series", "alias": alias}


def mean(alias: str, measurement: str, field: str, partition: str = "") -> Json:
    return influx(alias, measurement, f'mean("{field}")', partition)


def prometheus(legend: str, expr: str) -> Json:
    return {"datasource": PROMETHEUS, "expr": expr, "legendFormat": legend}


def panel(title: str, unit: str, *targets: Json, width: int = 12, style: str = "line") -> Json:
    """The style is line, bars, or stat for one figure: the total of a query that sums, or else the last value."""
    dashed = {"id": "custom.lineStyle", "value": {"fill": "dash", "dash": [6, 4]}}
    return {
        "title": title,
        "type": "stat" if style == "stat" else "timeseries",
        "datasource": targets[0]["datasource"],
        "targets": [{"refId": letter, **target} for letter, target in zip(ascii_uppercase, targets, strict=False)],
        "gridPos": {"w": width, "h": 4 if style == "stat" else 8},
        "options": {
            "reduceOptions": {"calcs": ["sum" if 'sum("' in targets[0].get("query", "") else "lastNotNull"]},
            "colorMode": "none",
            "graphMode": "none",
        }
        if style == "stat"
        else {"tooltip": {"mode": "multi"}},
        "fieldConfig": {
            "defaults": {
                "unit": unit,
                "custom": {}
                if style == "stat"
                else {
                    "drawStyle": style,
                    "lineInterpolation": "stepAfter",
                    "showPoints": "never",
                    "spanNulls": 3_600_000,
                    "fillOpacity": 70 * (style == "bars"),
                },
            },
            "overrides": [{"matcher": {"id": "byRegexp", "options": "/plan|forecast/"}, "properties": [dashed]}],
        },
    }


def variable(name: str, label: str, query: str, sort: int) -> Json:
    return {
        "name": name,
        "label": label,
        "type": "query",
        "datasource": INFLUX,
        "query": query,
        "refresh": 1,
        "sort": sort,
    }


VARIABLES = [
    # It opens on the real site. Without one, Grafana takes the first from Z to A, which is the demo's run.
    variable("run", "Live or backtest", 'SHOW TAG VALUES FROM "battery" WITH KEY = "run"', 2)
    | {"current": {"text": "live", "value": "live"}},
    variable(
        "community", "Community", """SHOW TAG VALUES FROM "meter" WITH KEY = "partition" WHERE "run" = '$run'""", 1
    ),
]


def dashboard(uid: str, title: str, since: str, until: str, variables: list[Json], *panels: Json) -> Json:
    x = y = 0
    for number, each in enumerate(panels, start=1):
        each["id"] = number
        each["gridPos"] |= {"x": x, "y": y}
        x += each["gridPos"]["w"]
        if x >= 24:
            x, y = 0, y + each["gridPos"]["h"]
    return {
        "uid": f"stackwatt-{uid}",
        "title": title,
        "tags": ["stackwatt"],
        "schemaVersion": 39,
        "refresh": "30s",
        "graphTooltip": 1,
        "time": {"from": since, "to": until},
        "links": [{"type": "dashboards", "tags": ["stackwatt"], "includeVars": True}],
        "templating": {"list": variables},
        "panels": list(panels),
    }


def plan_beside_actual(partition: str) -> list[Json]:
    stored = "state of charge" + ("; below 0 it owes energy" if partition == "market" else "")
    return [
        panel(
            f"{partition}: {title} ($run)",
            unit,
            mean("actual", "partition", field, partition),
            mean("plan", "plan", field, partition),
        )
        for title, unit, field in (("power, + charges", KW, "power_kw"), (stored, KWH, "soc_kwh"))
    ]


def money(alias: str, field: str, partition: str = "", group: str = "time(1h)") -> Json:
    return influx(alias, "money", f'sum("{field}")', partition, group)


def slowest(name: str) -> Json:
    return prometheus(
        name, f"histogram_quantile(0.99, sum by (le) (rate(stackwatt_{name}_duration_seconds_bucket[1h])))"
    )


DASHBOARDS = [
    dashboard(
        "operations",
        "Stackwatt: operations",
        "now-1d",
        "now+36h",
        VARIABLES,
        panel("Day-ahead price ($run)", "suffix: EUR/MWh", mean("price", "price", "price_eur_per_mwh"), width=24),
        panel(
            "Battery: power, + charges ($run)",
            KW,
            mean("actual", "battery", "power_kw"),
            mean("setpoint", "battery", "setpoint_kw"),
        ),
        panel("Battery: state of charge ($run)", KWH, mean("actual", "battery", "soc_kwh")),
        *plan_beside_actual("market"),
        *plan_beside_actual(COMMUNITY),
        *(
            panel(
                f"{COMMUNITY}: {what} ($run)",
                KW,
                mean("meter", "meter", f"{what}_kw", COMMUNITY),
                mean("forecast", "forecast", f"{what}_kw", COMMUNITY),
            )
            for what in ("demand", "generation")
        ),
    ),
    dashboard(
        "money",
        "Stackwatt: money",
        "now-7d",
        "now+36h",
        VARIABLES,
        panel(
            "Operator's net, and the lines that add up to it, in the latest month ($run)",
            EUR,
            influx("Net", "operator", 'last("net_eur")'),
            *(influx(line.label, "operator", f'last("{line.key}") * {line.sign}') for line in SUMMARY_LINES),
            width=24,
            style="stat",
        ),
        panel(
            "The month's peak against its cap ($run)",
            KW,
            influx("peak so far", "peak", 'max("peak_kw")'),
            influx("cap", "peak", 'last("cap_kw")'),
        ),
        panel(
            "Today's and tomorrow's bid, or the plan on published prices; + buys ($run)",
            KW,
            mean("bid or plan", "plan", "power_kw", "market"),
            mean("delivered", "partition", "power_kw", "market"),
        ),
        panel(
            "Trading profit, before every cost ($run)",
            EUR,
            money("profit", "profit_eur", "market"),
            width=6,
            style="stat",
        ),
        panel("Rent from all communities ($run)", EUR, money("rent", "rent_eur"), width=6, style="stat"),
        panel(f"{COMMUNITY}: bill ($run)", EUR, money("bill", "bill_eur", COMMUNITY), width=6, style="stat"),
        panel(
            f"{COMMUNITY}: saving before rent ($run)",
            EUR,
            money("saving", "saving_eur", COMMUNITY),
            width=6,
            style="stat",
        ),
        panel(
            "Trading profit by UTC day ($run)", EUR, money("profit", "profit_eur", "market", "time(1d)"), style="bars"
        ),
        panel(
            "Saving by community and UTC day ($run)",
            EUR,
            money("$tag_partition", "saving_eur", group='time(1d), "partition"'),
            style="bars",
        ),
        panel(
            "Trading profit to date ($run)",
            EUR,
            influx("profit", "money", 'cumulative_sum(sum("profit_eur"))', "market", "time(1h)"),
        ),
        panel(
            f"{COMMUNITY}: saving and rent to date ($run)",
            EUR,
            *(
                influx(what, "money", f'cumulative_sum(sum("{what}_eur"))', COMMUNITY, "time(1h)")
                for what in ("saving", "rent")
            ),
        ),
    ),
    dashboard(
        "health",
        "Stackwatt: service health",
        "now-6h",
        "now",
        [],
        panel("Up", "bool_yes_no", prometheus("up", 'up{job="stackwatt"}'), width=6, style="stat"),
        panel("Ready", "bool_yes_no", prometheus("ready", "stackwatt_ready"), width=6, style="stat"),
        panel("Warnings", "none", prometheus("warnings", "stackwatt_warnings"), width=6, style="stat"),
        panel("Override", "bool_on_off", prometheus("override", "stackwatt_override_active"), width=6, style="stat"),
        panel("Tracking error", KW, prometheus("measured less setpoint", "stackwatt_tracking_error_kw")),
        panel(
            "Reach ahead",
            "s",
            prometheus("prices", "stackwatt_prices_ahead_seconds"),
            prometheus("plan: {{partition}}", "stackwatt_plan_ahead_seconds"),
        ),
        panel(
            "Age of devices",
            "s",
            prometheus("gateway", "stackwatt_gateway_age_seconds"),
            prometheus("meter: {{partition}}", "stackwatt_meter_age_seconds"),
        ),
        panel("Age of feeds", "s", prometheus("{{feed}}", "stackwatt_feed_age_seconds")),
        panel("Tick and solve times, 99th percentile", "s", slowest("tick"), slowest("solve"), width=8),
        panel(
            "Missed jobs in the last hour",
            "none",
            prometheus("{{task}}", "increase(stackwatt_missed_jobs_total[1h])"),
            width=8,
        ),
        panel("InfluxDB backlog", "short", prometheus("points", "stackwatt_influx_backlog_points"), width=8),
    ),
]

if __name__ == "__main__":
    folder = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent / "dashboards"
    for each in DASHBOARDS:
        (folder / f"{each['uid'].removeprefix('stackwatt-')}.json").write_text(json.dumps(each, indent=1) + "\n")
