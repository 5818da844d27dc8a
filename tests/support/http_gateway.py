"""A battery gateway and a meter on one loopback HTTP port, with faults on demand. Runs as a program too.

GET /status, PUT /setpoint   the gateway protocol
GET /reading                 the meter
GET /log                     every setpoint received: power_kw, valid_until, received_at (epoch)
PUT /control                 any of demand_kw, generation_kw, soc_kwh, "gateway": FAULT, "meter": FAULT;
                             the last two may also stand inside "faults"
"""

import argparse
import json
import sys
import threading
import time
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

if __name__ == "__main__":
    sys.path[0] = str(Path(__file__).resolve().parents[2])

from tests.support.bench_battery import BenchBattery, spell

FAULTS = {
    "gateway": (None, "down", "slow", "stale", "nan", "overfull", "watts", "wrong_sign", "half", "unavailable"),
    "meter": (None, "down", "stale"),
}
RESPONSES = {"wrong_sign": -1.0, "half": 0.5, "unavailable": 0.0}
SLOW_S = 30
STALE_S = 3600


class Site:
    def __init__(self, battery):
        self.battery = battery
        self.meter = {"demand_kw": 0.0, "generation_kw": 0.0}
        self.faults = {"gateway": None, "meter": None}
        self.changed = threading.Condition()

    def control(self, changes):
        for key, value in {**changes.pop("faults", {}), **changes}.items():
            if key == "soc_kwh":
                self.battery.adjust(soc_kwh=float(value))
            elif key in self.meter:
                self.meter[key] = float(value)
            elif value in FAULTS[key]:
                self.faults[key] = value
            else:
                raise ValueError(value)
        self.battery.adjust(response=RESPONSES.get(self.faults["gateway"], 1.0))
        with self.changed:
            self.changed.notify_all()

    def answers(self, device):
        """A slow device holds the request until the fault ends, and then drops it like one that is down."""
        fault = self.faults[device]
        with self.changed:
            self.changed.wait_for(lambda: self.faults[device] != "slow", SLOW_S)
        return fault not in ("down", "slow")

    def status(self):
        status = self.battery.status()
        distortions = {
            "stale": {"time": spell(time.time() - STALE_S)},
            "nan": {"soc_kwh": float("nan"), "power_kw": float("nan")},
            "overfull": {"soc_kwh": self.battery.capacity_kwh * 1.5},
            "watts": {"power_kw": status["power_kw"] * 1000},
            "unavailable": {"available": False},
        }
        return status | distortions.get(self.faults["gateway"], {})

    def reading(self):
        return {"time": spell(time.time() - (STALE_S if self.faults["meter"] == "stale" else 0)), **self.meter}


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        site = self.server.site
        self.route(
            {
                "/status": ("gateway", site.status),
                "/reading": ("meter", site.reading),
                "/log": (None, site.battery.log.copy),
            }
        )

    def do_PUT(self):
        site = self.server.site
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        self.route(
            {
                "/setpoint": ("gateway", lambda: site.battery.obey(json.loads(body))),
                "/control": (None, lambda: site.control(json.loads(body))),
            }
        )

    def route(self, routes):
        if self.path not in routes:
            self.reply(404, {"error": "no such path"})
            return
        device, action = routes[self.path]
        if device is None or self.server.site.answers(device):
            try:
                self.reply(200, action())
            except (KeyError, TypeError, ValueError) as error:
                self.reply(400, {"error": repr(error)})

    def reply(self, status, content):
        body = json.dumps({} if content is None else content).encode()
        with suppress(ConnectionError):
            self.send_response(status)
            self.send_header("Content-Type", "application/json")
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body)

    def log_message(self, *_):
        pass


def gateway_server(battery, port=0):
    server = ThreadingHTTPServer(("127.0.0.1", port), Handler)
    server.site = Site(battery)
    return server


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--port", type=int, required=True)
    for flag in ("--capacity-kwh", "--power-kw", "--soc-kwh"):
        parser.add_argument(flag, type=float, required=True)
    options = parser.parse_args()
    gateway_server(BenchBattery(options.capacity_kwh, options.power_kw, options.soc_kwh), options.port).serve_forever()


if __name__ == "__main__":
    main()
