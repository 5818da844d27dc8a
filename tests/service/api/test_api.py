import base64
import csv
import subprocess
import sys
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest
from fastapi.testclient import TestClient

from service.api.access import Access
from service.api.app import create_app
from service.api.schemas import Bid
from tests.support.processes import wait_for
from tests.support.rig import Rig
from tests.support.serving import TOKEN, VILLAGE_TOKEN, Served, bearer
from tests.support.sites import DAY, FLAT, HOUR, utc, write_prices

pytestmark = pytest.mark.slow

WRITES = [
    ("PUT", "/v1/override"),
    ("DELETE", "/v1/override"),
    ("POST", "/v1/replan"),
    ("POST", "/v1/limits"),
    ("DELETE", "/v1/limits/1"),
    ("POST", "/v1/maintenance"),
    ("DELETE", "/v1/maintenance/1"),
    ("PUT", "/v1/fcr/2026-01-01"),
    *((method, "/v1/bids/2026-01-01") for method in ("PUT", "POST", "DELETE")),
]
READS = ["/", "/page/overview", "/metrics", "/docs", "/openapi.json", "/v1/status", "/v1/events", "/v1/limits"]
READS += ["/v1/ticks", "/v1/maintenance"]


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    with Served(tmp_path_factory.mktemp("api"), communities={"town": {"capacity_kwh": 0, "tariff": FLAT}}) as served:
        yield served.start()


def today(served):
    overview = served.api.get("/page/overview").json()
    day = datetime.fromtimestamp(overview["chart"]["midnights"][-3], UTC) + timedelta(
        hours=-int(overview["timezone"].removeprefix("Etc/GMT"))
    )
    return f"{day:%Y-%m-%d}"


@pytest.mark.parametrize(("method", "path"), WRITES)
def test_writes_need_the_operators_bearer_token(served, method, path):
    basic = {"Authorization": "Basic " + base64.b64encode(f"x:{TOKEN}".encode()).decode()}
    refused = ({}, bearer("wrong"), basic, {"Authorization": b"Bearer \xff"}, bearer(VILLAGE_TOKEN))
    assert [served.api.request(method, path, headers=each).status_code for each in refused] == [401, 401, 401, 401, 403]


@pytest.mark.parametrize("path", READS)
def test_reads_are_open_on_loopback_only(served, path):
    assert served.api.get(path).status_code == 200
    for relayed in ({"Host": "battery.example"}, {"X-Forwarded-For": "192.0.2.1"}):
        assert served.api.get(path, headers=relayed).status_code == 401
        assert served.api.get(path, headers=relayed, auth=("anyone", TOKEN)).status_code == 200
    assert TOKEN not in served.api.get(path).text


def test_beyond_loopback_only_the_probes_are_open(tmp_path):
    """127.1 is loopback to the system and not to the service, so nothing listens beyond this machine."""
    with Served(tmp_path, service={"host": "127.1"}) as served:
        served.start()
        assert {served.api.get(path).status_code for path in READS} == {401}
        assert {served.api.get(path, headers=bearer()).status_code for path in READS} == {200}
        assert served.api.get("/healthz").status_code == 200


def test_a_communitys_token_reads_only_its_own(served):
    def get(path):
        return served.api.get(path, headers=bearer(VILLAGE_TOKEN))

    status, day = get("/v1/status").json(), today(served)
    assert list(status["partitions"]) == ["village"]
    assert status["battery"] is None
    assert status["warnings"] == []
    assert "town idles" in served.status()["warnings"][0]
    wait_for(lambda: get(f"/v1/plans/{day}").is_success, "the plan")
    assert list(get(f"/v1/plans/{day}").json()["partitions"]) == ["village"]
    types = [
        get(f"/v1/statements/village/{day[:7]}?format={form}").headers["content-type"]
        for form in ("json", "csv", "html")
    ]
    assert [each.split(";")[0] for each in types] == ["application/json", "text/csv", "text/html"]
    assert {
        get(path).status_code for path in (f"/v1/statements/town/{day[:7]}", "/page/overview", "/metrics", "/v1/events")
    } == {403}


@pytest.mark.parametrize(
    ("body", "code"),
    [
        ('{"power_kw": NaN, "duration_seconds": 60}', 422),
        ('{"power_kw": 1e999, "duration_seconds": 60}', 422),
        ('{"power_kw": 0, "duration_seconds": Infinity}', 422),
        ('{"power_kw": 501, "duration_seconds": 60}', 422),
        ('{"power_kw": true, "duration_seconds": 60}', 422),
        ('{"power_kw": 0, "duration_seconds": 0}', 422),
        ('{"power_kw": 5}', 422),
        ('{"\\ud800": 0}', 422),
        pytest.param(" " * 20_000, 413, id="large"),
    ],
)
def test_a_bad_override_changes_nothing(served, body, code):
    reply = served.api.put("/v1/override", content=body, headers=bearer() | {"Content-Type": "application/json"})
    assert reply.status_code == code
    assert served.status()["override"] is None


def test_overrides_limits_and_replans_act_and_are_recorded(served):
    assert served.override(-77, seconds=1)["setpoint_kw"] == -77
    served.wait_for_setpoint(lambda power_kw: power_kw == pytest.approx(-400))
    now = datetime.now(UTC)
    window = {"start": now.isoformat(), "end": (now + timedelta(hours=1)).isoformat(), "export_limit_kw": 150}
    limit = served.api.post("/v1/limits", json=window, headers=bearer()).raise_for_status().json()
    assert served.setpoints()[-1]["power_kw"] == pytest.approx(-150)
    assert served.api.get("/v1/limits").json() == [limit]
    assert served.api.delete(f"/v1/limits/{limit['id']}", headers=bearer()).status_code == 204
    assert served.api.post("/v1/replan", headers=bearer()).json()["ready"]
    served.wait_for_setpoint(lambda power_kw: power_kw == pytest.approx(-400))
    kinds = [event["kind"] for event in served.api.get("/v1/events").json()]
    assert [kind for kind in kinds if kind not in ("warning", "cleared")] == ["replan", "limit", "limit", "override"]


def test_a_stop_needs_no_duration_and_its_ticks_can_be_downloaded(served):
    reply = served.api.put("/v1/override", json={"power_kw": 0}, headers=bearer()).json()
    assert reply["override"] == {"power_kw": 0, "until": None}
    assert reply["setpoint_kw"] == 0
    rows = list(csv.DictReader(served.api.get("/v1/ticks").text.splitlines()))
    served.api.delete("/v1/override", headers=bearer()).raise_for_status()
    assert rows[-1]["battery_setpoint_kw"] == "0.0"
    assert rows[-1]["village_demand_kw"] == "0.0"
    assert served.api.get("/v1/ticks", params={"end": rows[0]["time"]}).text.count("\n") == 1
    assert served.api.get("/v1/ticks", params={"start": rows[-1]["time"], "end": rows[0]["time"]}).status_code == 422
    assert served.api.get("/v1/ticks", headers=bearer(VILLAGE_TOKEN)).status_code == 403


def test_a_bid_is_the_operators_to_read_as_json_or_csv_and_a_short_token_is_a_warning(tmp_path):
    midnight = utc("2026-01-11T23")
    write_prices(tmp_path, midnight - 14 * DAY, 16)
    rig = Rig(tmp_path, midnight + 11.5 * HOUR, market={"trading": "bid"})
    access = Access(True, ("tiny",), {"village": VILLAGE_TOKEN})
    api = TestClient(create_app(rig.runtime, access), base_url="http://127.0.0.1")
    assert len(Bid(**api.get("/v1/bids/2026-01-13").json()).quarters) == 96
    assert api.get("/v1/bids/2026-01-13?format=csv").text.count("\n") == 97
    assert [api.get(f"/v1/bids/{day}").status_code for day in ("2026-01-14", "0001-01-01", "soon")] == [404, 404, 422]
    assert api.get("/v1/bids/2026-01-13", headers=bearer(VILLAGE_TOKEN)).status_code == 403
    assert "STACKWATT_API_TOKEN is too short" in rig.warnings
    assert "tiny" not in rig.warnings


def test_schemathesis_finds_no_server_error(tmp_path):
    with Served(tmp_path) as served:
        served.start()
        command = [
            Path(sys.executable).with_name("schemathesis"),
            "run",
            f"{served.url}/openapi.json",
            "--seed=1",
            "--max-examples=15",
        ]
        options = ["--checks=not_a_server_error,response_schema_conformance", f"--header=Authorization: Bearer {TOKEN}"]
        done = subprocess.run([*command, *options], capture_output=True, text=True)
        assert done.returncode == 0, done.stdout[-3000:]
        assert not [line for line in served.log() if line["level"] == "error"]
