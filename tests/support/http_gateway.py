"""A battery gateway and a meter on one loopback HTTP port, with faults on demand. Runs as a program too.

GET /status, PUT /setpoint   the gateway protocol
GET /reading                 the meter
GET /log                     every setpoint received: power_kw, valid_until, received_at (epoch)
PUT /control                 any of demand_kw, generation_kw, "gateway": FAULT, "meter": FAULT (these two may also
                             stand inside "faults"), and any switch of BenchBattery
GET /truth                   what the battery truly does: soc_kwh, power_kw, charged_kwh, discharged_kwh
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
    """The battery and the meter behind the server. `control` switches their faults while they run.

    Besides FAULTS it takes every switch of BenchBattery: leaving remote mode, an own program, ignoring setpoints,
    frozen values, a stuck or alternating SoC, a container that drops out, and the frequency that FCR answers.
    Any setpoint takes control again, so a lasting loss of control needs `refuses_control`.
    """

    def __init__(self, battery):
        self.battery = battery
        self.meter = {"demand_kw": 0.0, "generation_kw": 0.0}
        self.faults = {"gateway": None, "meter": None}
        self.changed = threading.Condition()

    def control(self, changes):
        for key, value in {**changes.pop("faults", {}), **changes}.items():
            if key in self.meter:
                self.meter[key] = float(value)
            elif key not in FAULTS:
                self.battery.adjust(**{key: value})
            elif value in FAULTS[key]:
                self.faults[key] = value
                self.battery.adjust(response=RESPONSES.get(self.faults["gateway"], 1.0))
            else:
                raise ValueError(value)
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

    def truth(self):
        _, soc_kwh, power_kw = self.battery.measure()
        counters = {"charged_kwh": self.battery.charged_kwh, "discharged_kwh": self.battery.discharged_kwh}
        return {"soc_kwh": soc_kwh, "power_kw": power_kw, **counters}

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
                "/truth": (None, site.truth),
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
