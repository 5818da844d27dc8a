"""The live service in this process, on a clock that the test moves, beside devices that the test can break."""

from dataclasses import replace
from unittest.mock import patch

from fastapi.testclient import TestClient

from adapters.errors import DeviceError
from adapters.gateways.http import HttpGatewaySettings
from adapters.gateways.incidents import GatewayWithIncidents, Incident
from adapters.gateways.simulated import SimulatedGateway
from adapters.meters.http import HttpMeterSettings
from adapters.meters.meter import MeterReading
from schedules.site.battery import Battery
from service.api.access import Access
from service.api.app import create_app
from service.api.status import status_for
from service.billing.statements import statement
from service.billing.tenancies import priced_books
from service.live.runtime import Runtime
from service.settings.load import load_settings
from tests.support.serving import TOKEN, VILLAGE_TOKEN, bearer
from tests.support.sites import merged, write_site

NEVER_OPENED = {"kind": "http", "url": "http://127.0.0.1:1"}


class FaultyGateway:
    def __init__(self, soc_kwh):
        self.battery = SimulatedGateway(Battery(1000, 500), soc_kwh)
        self.plant = GatewayWithIncidents(self.battery, 1000)
        self.response = 1.0
        self.down = self.refuses = False
        self.distortion = {}
        self.sent, self.handed_back = [], None

    def read(self, now):
        if self.down:
            raise DeviceError("no answer")
        return replace(self.plant.read(now), **self.distortion)

    def write(self, setpoint, now):
        if self.down or self.refuses:
            raise DeviceError("no answer")
        self.sent.append((now, setpoint))
        self.plant.write(replace(setpoint, power_kw=self.response * setpoint.power_kw), now)

    def close(self, *, hand_back=True):
        self.handed_back = hand_back

    def suffer(self, now, what, seconds, **details):
        """Begin an incident now."""
        self.plant.incidents.append(
            Incident(what=what, after_seconds=max(now - self.plant.started_at, 0), seconds=seconds, **details)
        )


class FaultyMeter:
    def __init__(self):
        self.load = lambda now: (40.0, 0.0)
        self.age_s = 0
        self.down = False

    def read(self, now):
        if self.down:
            raise DeviceError("no answer")
        return MeterReading(now - self.age_s, *self.load(now))

    def close(self):
        pass


class Rig:
    """The devices stand in for the HTTP adapters, which are never opened."""

    def __init__(self, folder, now, soc_kwh=400.0, tick_s=60, **changes):
        self.folder, self.now, self.tick_s = folder, now, tick_s
        self.gateway, self.meters = FaultyGateway(soc_kwh), {}
        self.changes = {
            "service": {"tick_seconds": tick_s},
            "prices": {"kind": "file", "path": "prices.csv"},
            "gateway": NEVER_OPENED | {"setpoint_ttl_seconds": min(3 * tick_s, 900)},
            "communities": {"village": {"meter": NEVER_OPENED}},
        }
        self.start(**changes)

    def start(self, **changes):
        self.changes = changes = {**merged(self.changes, changes), **self._removed(changes)}
        self.settings = load_settings(write_site(self.folder, **changes))
        with (
            patch.object(HttpGatewaySettings, "open", lambda *_: self.gateway),
            patch.object(HttpMeterSettings, "open", lambda _, context: self.meter(context.community)),
        ):
            self.runtime = Runtime(self.settings, lambda: self.now)
        self._sense()
        self.runtime.tick()
        self.step(0)

    def _removed(self, changes):
        communities = changes.get("communities", {})
        if None not in communities.values():
            return {}
        gone = {name: None for name, each in communities.items() if each is None}
        return {"communities": merged(self.changes["communities"], communities) | gone}

    def meter(self, name="village"):
        return self.meters.setdefault(name, FaultyMeter())

    def restart(self, killed=False, **changes):
        """A kill loses all that was not yet written."""
        self.runtime._hang_up() if killed else self.runtime.close()
        self.start(**changes)

    def _sense(self):
        self.runtime.wiring.refresh_prices(self.now)
        self.runtime.wiring.refresh_imbalance(self.now)
        self.runtime.wiring.refresh_weather(self.now)
        for meter in self.runtime.wiring.polled_meters.values():
            meter.poll(self.now)

    def step(self, seconds=None, flush=True):
        self.now += self.tick_s if seconds is None else seconds
        self._sense()
        self.runtime.plan()
        self.runtime.tick()
        if flush:
            self.flush()

    def flush(self):
        self.runtime.flush()
        self.runtime.close_books()

    def run(self, seconds):
        for _ in range(int(seconds // self.tick_s)):
            self.step(flush=False)
        self.flush()

    @property
    def dispatcher(self):
        return self.runtime.wiring.dispatcher

    @property
    def status(self):
        return status_for(self.runtime.snapshot(), "")

    @property
    def warnings(self):
        return " ".join(self.status["warnings"])

    @property
    def setpoint_kw(self):
        return self.gateway.sent[-1][1].power_kw

    def power_kw(self, partition):
        return self.status["partitions"][partition]["power_kw"]

    def soc_kwh(self, partition):
        return self.status["partitions"][partition]["soc_kwh"]

    def store(self):
        return self.runtime.read_store()

    def booked(self, partition, column, start, end):
        """One column of the books, step by step."""
        with self.store() as store:
            step_s = self.settings.as_site.calendar.step_s
            return sum(
                getattr(books.in_steps_of(step_s), column) for _, books, _ in priced_books(store, partition, start, end)
            )

    def events(self, kind):
        with self.store() as store:
            return [event for event in store.events(100_000) if event.kind == kind]

    def statement(self, period, community="village"):
        with self.store() as store:
            return statement(store, self.settings.as_site.calendar, community, period, self.now)

    def api(self, token=TOKEN):
        """A client of the HTTP API, with no server."""
        access = Access(True, (TOKEN,), {"village": VILLAGE_TOKEN})
        return TestClient(create_app(self.runtime, access), headers=bearer(token))

    def run_until(self, moment):
        self.run(moment - self.now)

    def has_fault(self, kind):
        return kind in self.runtime.snapshot().faults
