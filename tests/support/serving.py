"""The real service and a real gateway, each a process of its own."""

import json
import sys
import time
from contextlib import ExitStack

import httpx

from tests.support.processes import free_port, running, wait_for
from tests.support.sites import DAY, HOUR, ROOT, STACKWATT, merged, write_series, write_site

TOKEN, VILLAGE_TOKEN = "operator-secret-token", "village-secret-token"
ENV = {"STACKWATT_API_TOKEN": TOKEN, "STACKWATT_COMMUNITY_TOKEN_VILLAGE": VILLAGE_TOKEN}


def bearer(token=TOKEN):
    return {"Authorization": f"Bearer {token}"}


def midday_zone():
    """A zone in which it is about noon now, so that no test meets a midnight."""
    return f"Etc/GMT{time.gmtime().tm_hour - 12:+d}"


class Served(ExitStack):
    """Prices fall all day, so the market sells what it holds at once."""

    def __init__(self, folder, **changes):
        super().__init__()
        self.folder, self.changes, self.port = folder, changes, free_port()
        self.url, self.log_path = f"http://127.0.0.1:{self.port}", folder / "service.log"
        self.midnight = int(time.time()) // HOUR * HOUR - 12 * HOUR

    def __enter__(self):
        port = free_port()
        url = f"http://127.0.0.1:{port}"
        size = ["--capacity-kwh=1000", "--power-kw=500", "--soc-kwh=800"]
        script = ROOT / "tests/support/http_gateway.py"
        self.enter_context(
            running([sys.executable, script, f"--port={port}", *size], self.folder / "gateway.log", port)
        )
        self.device = self.enter_context(httpx.Client(base_url=url, trust_env=False))
        self.api = self.enter_context(httpx.Client(base_url=self.url, timeout=30, trust_env=False))
        self.write_prices(days=1)
        base = {
            "site": {"timezone": midday_zone()},
            "service": {"port": self.port, "tick_seconds": 0.2, "wrong_sign_seconds": 1},
            "prices": {"kind": "file", "path": "prices.csv"},
            "gateway": {"kind": "http", "url": url, "setpoint_ttl_seconds": 30, "timeout_seconds": 2},
            "communities": {"village": {"controller": "greedy", "meter": {"kind": "http", "url": f"{url}/reading"}}},
        }
        self.config = write_site(self.folder, **merged(base, self.changes))
        return self

    def write_prices(self, days):
        prices = [300 - 10 * hour for hour in range(DAY // HOUR)] * days
        write_series(self.folder / "prices.csv", "price_eur_per_mwh", self.midnight, HOUR, prices)

    def start(self, env=ENV, ready=True):
        command = [STACKWATT, "serve", "--config", self.config]
        self.process = self.enter_context(running(command, self.log_path, self.port, env))
        if ready:
            wait_for(self.is_ready, "the service to be ready")
        return self

    def is_ready(self):
        return self.api.get("/readyz").status_code == 200

    def control(self, **changes):
        self.device.put("/control", json=changes).raise_for_status()

    def setpoints(self):
        return self.device.get("/log").json()

    def wait_for_setpoint(self, condition):
        seen = len(self.setpoints())
        return wait_for(
            lambda: [each for each in self.setpoints()[seen:] if condition(each["power_kw"])], "a setpoint"
        )[0]

    def status(self):
        return self.api.get("/v1/status", headers=bearer()).raise_for_status().json()

    def wait_for_warning(self, text):
        wait_for(lambda: any(text in each for each in self.status()["warnings"]), f"a warning with {text!r}")

    def override(self, power_kw, seconds=600):
        body = {"power_kw": power_kw, "duration_seconds": seconds}
        return self.api.put("/v1/override", json=body, headers=bearer()).raise_for_status().json()

    def log(self):
        return [json.loads(line) for line in self.log_path.read_text().splitlines()]
