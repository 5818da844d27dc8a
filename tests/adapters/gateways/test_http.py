import json
import sys
import time
from contextlib import closing
from pathlib import Path

import httpx
import pytest

from adapters.errors import DeviceError, WriteInDoubtError
from adapters.gateways.gateway import Setpoint
from adapters.gateways.http import HttpGatewaySettings
from tests.support import http_gateway
from tests.support.device_servers import ScriptedServer, gateway_context, outcome, serving
from tests.support.processes import free_port, running


def test_the_requests_on_the_wire(monkeypatch):
    monkeypatch.setenv("STACKWATT_GATEWAY_TOKEN", "sesame")
    with serving(ScriptedServer()) as server:
        server.answer({"time": "1970-01-01T00:00:09Z", "soc_kwh": 1, "power_kw": 2, "available": True})
        with closing(HttpGatewaySettings(url=f"{server.url}/bess/?unit=2").open(gateway_context())) as gateway:
            assert gateway.read(10).time == 9
            server.answer(b"", status=204)
            gateway.write(Setpoint(-75, 70), 10)
    read, write, _zero_at_close = server.requests
    assert read.method == "GET"
    assert read.path == "/bess/status?unit=2"
    assert write.method == "PUT"
    assert write.path == "/bess/setpoint?unit=2"
    assert read.headers["Authorization"] == write.headers["Authorization"] == "Bearer sesame"
    assert write.headers["Content-Type"] == "application/json"
    assert json.loads(write.body) == {"power_kw": -75, "valid_until": "1970-01-01T00:01:10Z"}


@pytest.mark.parametrize(
    ("status", "kind"),
    [
        (400, DeviceError),
        (503, DeviceError),
        (500, WriteInDoubtError),
        (504, WriteInDoubtError),
        (None, WriteInDoubtError),
    ],
)
def test_a_write_is_in_doubt_unless_the_controller_says_no(status, kind):
    with (
        serving(ScriptedServer()) as server,
        closing(HttpGatewaySettings(url=server.url).open(gateway_context())) as gateway,
    ):
        server.answer(b"", status=status)
        if status is None:
            server.script = list  # it takes the request, and hangs up
        with pytest.raises(DeviceError) as failure:
            gateway.write(Setpoint(-75, 70), 10)
    assert failure.type is kind


def test_against_the_gateway_process(tmp_path):
    port = free_port()
    url = f"http://127.0.0.1:{port}"
    options = ["--port", port, "--capacity-kwh", 100, "--power-kw", 50, "--soc-kwh", 30]
    with (
        running([sys.executable, Path(http_gateway.__file__), *options], tmp_path / "log", port, cwd=tmp_path),
        httpx.Client(base_url=url, trust_env=False) as control,
        closing(HttpGatewaySettings(url=url).open(gateway_context())) as gateway,
    ):

        def read_under(fault):
            control.put("/control", json={"gateway": fault}).raise_for_status()
            return outcome(gateway)

        gateway.write(Setpoint(20, time.time() + 600), time.time())
        assert [read_under(fault).power_kw for fault in ("wrong_sign", "half", "watts")] == [-20, 10, 20_000]
        assert "finite number" in read_under("nan")
        assert "dropped the connection" in read_under("down")
        assert not read_under("unavailable").available
        assert read_under(None).soc_kwh == pytest.approx(30, abs=0.5)
        assert [entry["power_kw"] for entry in control.get("/log").json()] == [20]
