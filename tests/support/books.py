"""A store whose books a test writes by hand, with no dispatcher, and a store that another program has locked."""

import json
import sqlite3
from contextlib import closing, contextmanager
from types import SimpleNamespace
from unittest.mock import patch

import numpy as np

from adapters.store.reader import read_store
from adapters.store.records import Arrival, Batch, Start
from adapters.store.writer import StoreWriter
from schedules.books.entries import Entry, Transfer
from schedules.time.series import Series
from service.billing.closing import current_statement
from service.billing.tenancies import agreements
from service.settings.load import load_settings
from tests.support.sites import FLAT, HOUR, merged, run, write_site


class HandBooks:
    """A site in UTC with hourly steps, whose service runs from `start` to `stop`. The village pays 20 EUR a day."""

    def __init__(self, folder, now, **changes):
        self.folder, self.now, self.writer = folder, now, None
        self.changes = {
            "site": {"timezone": "UTC", "step_minutes": 60},
            "gateway": {"kind": "http", "url": "http://127.0.0.1:1"},  # never opened
            "communities": {"village": {"tariff": FLAT}},
        }
        self.start(now, **changes)

    def configure(self, **changes):
        self.changes = merged(self.changes, changes)
        self.settings = load_settings(write_site(self.folder, **self.changes))

    def start(self, now, simulated_meters=(), without=(), operator_step_s=900, **changes):
        self.configure(**changes)
        self.writer = self.writer or StoreWriter(self.folder / "state")
        with read_store(self.folder / "state") as store:
            agreed = agreements(self.settings, set(simulated_meters), store)
        agreed |= {name: agreed[name]._replace(step_s=operator_step_s) for name in ("market", "battery")}
        self.writer.write(Batch(start=Start(now, {name: each for name, each in agreed.items() if name not in without})))
        self.tick(now)

    def stop(self):
        self.writer.close()
        self.writer = None

    def tick(self, now, order_time=None):
        self.now, order = now, order_time and {"time": order_time}
        self.writer.write(Batch(state={"balances": {"readings_time": now, "order": order}}))

    def book(self, partition, start, **columns):
        self.writer.write(Batch(entries={(partition, start): Entry(start, **columns)}))

    def meter(self, start, demand_kwh, generation_kwh=0.0, name="village", **columns):
        self.book(name, start, demand_kwh=demand_kwh, generation_kwh=generation_kwh, metered_s=HOUR, **columns)

    def transfer(self, time, energy_kwh, reason, name="village"):
        self.writer.write(Batch(transfers=[Transfer(time, name, energy_kwh, reason)]))

    def series(self, subject, start, *values, step_s=HOUR):
        series = Series(start, step_s, np.array(values, dtype=float))
        self.writer.write(Batch(arrivals=[Arrival(subject, "file", self.now, series)]))

    def statement(self, period, partition="village"):
        return json.loads(json.dumps(current_statement(self.settings, partition, period, self.now), allow_nan=False))

    def run(self, *words):
        return run_at(self.now, *words)

    def events(self, kind):
        with read_store(self.folder / "state") as store:
            return [event.text for event in reversed(store.events(1000)) if event.kind == kind]


def run_at(now, *words):
    """A command on the books, at a time of the test's choosing."""
    with patch("service.cli.commands.books.time", SimpleNamespace(time=lambda: now)):
        return run(*words)


def picked(statement, keys):
    return [statement[key] for key in keys.split()]


def cents(eur):
    return round(100 * eur)


@contextmanager
def impatient():
    """Connections that are opened meanwhile do not wait for a lock."""
    connect = sqlite3.connect
    with patch("sqlite3.connect", lambda path, **options: connect(path, **options | {"timeout": 0})):
        yield


@contextmanager
def locked(folder):
    with closing(sqlite3.connect(folder / "state/stackwatt.sqlite", isolation_level=None)) as other:
        other.execute("BEGIN IMMEDIATE")
        yield
