"""The dispatcher on a simulated plant with flaws, with no store and no threads, so that days take a second."""

from collections import defaultdict
from dataclasses import replace
from itertools import pairwise
from zoneinfo import ZoneInfo

import numpy as np

from adapters.errors import DeviceError, WriteInDoubtError
from adapters.gateways.gateway import GatewayContext
from adapters.gateways.simulated import SimulatedGatewaySettings
from adapters.meters.meter import MeterReading
from adapters.prices.replay import ReplayPrices
from schedules.books.balances import Balances
from schedules.books.entries import Entry
from schedules.site.battery import Battery
from schedules.site.connection import Connection
from schedules.site.site import Community, Site, Terms
from schedules.site.tariffs import FlatTariff
from schedules.time.calendar import Calendar
from schedules.time.series import Series
from service.dispatch.dispatcher import Dispatcher
from service.dispatch.inputs import Feeds, Opening, Override, Rules
from service.dispatch.metering import Tenant
from tests.support.sites import DAY_OF_PRICES, HOUR, utc

MIDNIGHT = utc("2026-01-12T00")
FLAT_PRICES = [0.0] * 24


def community(name="village", capacity_kwh=280, is_pooled=False):
    return Community(name, Terms(capacity_kwh, FlatTariff(0.4, 0.1), is_pooled=is_pooled), "greedy")


class Bench:
    """The battery of 7,500 kWh and 3,750 kW. `flaws` are the plant's, and `stated` is what the settings say of it.

    It is also the dispatcher's gateway, meter, forecaster and journal.
    """

    def __init__(
        self,
        flaws=None,
        stated=None,
        hour=0,
        soc_kwh=0.0,
        ledgers_kwh=None,
        prices=DAY_OF_PRICES,
        surplus_kw=lambda now: 0.0,
        tick_s=10,
        communities=None,
        connection=None,
        **site,
    ):
        battery, communities = Battery(7500, 3750, **stated or {}), communities or (community(),)
        self.site = Site(Calendar(ZoneInfo("UTC"), 900), battery, communities, connection or Connection(), **site)
        self.plant = SimulatedGatewaySettings(**flaws or {}).open(GatewayContext(battery, soc_kwh, 1))
        self.now, self.tick_s, self.surplus_kw = MIDNIGHT + hour * HOUR, tick_s, surplus_kw
        self.response, self.distortion, self.is_down, self.confirms = 1.0, {}, False, True
        self.ticks, self.plans, self.transfers, self.warnings = [], [], [], []
        self.books = defaultdict(lambda: Entry(0))
        feed = ReplayPrices(Series(MIDNIGHT, HOUR, np.array(list(prices) * 10, dtype=float)), None)
        rules = Rules(tick_s, max(60, 2 * tick_s), wrong_sign_s=20, soc_tolerance=0.002)
        tenants = {each.name: Tenant(_Meter(self, place), self) for place, each in enumerate(communities)}
        opening = Opening(Balances(soc_kwh, ledgers_kwh or {}, is_open=True, reserve_kwh=battery.reserve_kwh))
        self.dispatcher = Dispatcher(self.site, rules, Feeds(feed), self, tenants, self, opening)
        self.dispatcher.tick(self.now)

    def run(self, seconds):
        """Give the ticks of that time."""
        first = len(self.ticks)
        for _ in range(int(seconds // self.tick_s)):
            self.dispatcher.plan(self.now)
            self.dispatcher.tick(self.now)
            self.now += self.tick_s
        return self.ticks[first:]

    def override(self, power_kw, seconds):
        self.dispatcher.set_override(self.now, Override(power_kw, self.now + seconds + 60))
        ticks = self.run(seconds)
        self.dispatcher.set_override(self.now, Override(power_kw, self.now))  # it has run out, which lifts no halt
        return ticks

    def soc_kwh(self, partition):
        return self.ticks[-1].balances.soc_kwh(partition)

    def availability(self, name="village"):
        return self.books[name].available_s / self.books[name].metered_s

    @property
    def is_halted(self):
        return self.dispatcher.is_halted

    def read(self, now):
        if self.is_down:
            raise DeviceError("no answer")
        return replace(self.plant.read(now), **self.distortion)

    def write(self, setpoint, now):
        if self.is_down:
            raise DeviceError("no answer")
        self.plant.write(replace(setpoint, power_kw=self.response * setpoint.power_kw), now)
        if not self.confirms:
            raise WriteInDoubtError("the read-back timed out")

    def observe(self, now, demand_kw, generation_kw):
        pass

    def ticked(self, tick, entries, transfers):
        self.ticks.append(tick)
        self.transfers += transfers
        for (partition, _), entry in entries.items():
            self.books[partition].add(entry)

    def planned(self, planned):
        self.plans.append(planned)

    def offered(self, sale):
        pass

    def noted(self, now, kind, text):
        if kind == "warning":
            self.warnings.append(text)


class _Meter:
    """Each further community has the same load, five hours later."""

    def __init__(self, bench, place):
        self._bench, self._lag_s = bench, place * 5 * HOUR

    def read(self, now):
        surplus_kw = self._bench.surplus_kw(now - self._lag_s)
        return MeterReading(now, max(-surplus_kw, 0.0), max(surplus_kw, 0.0))


def powers_kw(ticks):
    return np.array([tick.status.power_kw for tick in ticks])


def setpoints_kw(ticks):
    return np.array([tick.setpoint_kw for tick in ticks])


def profit_eur(ticks, prices=DAY_OF_PRICES):
    """The market's, with each tick's power at the price of the hour before it."""
    measured = [(before.time, tick) for before, tick in pairwise(ticks) if tick.delivered_kw]
    return sum(
        -tick.delivered_kw["market"] * (tick.time - since) / HOUR * prices[int(since // HOUR) % 24] / 1000
        for since, tick in measured
    )
