from contextlib import closing

from adapters.meters.http import HttpMeterSettings
from adapters.meters.meter import MeterContext, MeterReading
from tests.support.device_servers import ScriptedServer, serving


def read(content, path, **keys):
    with serving(ScriptedServer()) as server:
        server.answer(content)
        with closing(HttpMeterSettings(url=server.url + path, **keys).open(MeterContext("east-1", 10))) as meter:
            return meter.read(100), server.requests[0]


def test_the_plain_reading_with_the_token_of_its_community(monkeypatch):
    monkeypatch.setenv("STACKWATT_METER_TOKEN_EAST_1", "sesame")
    reading, request = read({"time": "1970-01-01T00:01:30Z", "demand_kw": 12.5, "generation_kw": 40}, "/reading/")
    assert reading == MeterReading(90, 12.5, 40)
    assert request.path == "/reading/"
    assert request.headers["Authorization"] == "Bearer sesame"


def test_a_p1_meter_with_only_net_watts(monkeypatch):
    monkeypatch.setenv("STACKWATT_METER_TOKEN_WEST", "not for this meter")
    content = {"wifi_strength": 90, "active_power_w": -2450, "total_gas_m3": None}
    reading, request = read(content, "/api/v1/data", mapping={"net": "active_power_w", "unit": "W"})
    assert reading == MeterReading(100, 0, 2.45)
    assert "Authorization" not in request.headers
