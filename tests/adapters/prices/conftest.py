import pytest
import stamina

from tests.support.web_server import WebServer


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setenv("STACKWATT_ENTSOE_TOKEN", "token-of-the-test")
    with stamina.set_testing(True), WebServer() as server:
        yield server
