"""Prices and forecasts → plans → requests → one setpoint → gateway → measurement → ledgers."""

from collections.abc import Mapping
from math import inf
from threading import Lock

from adapters.gateways.gateway import BatteryStatus, Gateway
from schedules.books.balances import Order
from schedules.books.ledger import Ledger
from schedules.setpoint.ramping import INSTANT, leading_power_kw
from schedules.setpoint.requests import community_request_kw
from schedules.site.battery import MARKET
from schedules.site.site import Site
from schedules.time.series import HOUR_S, Instant
from service.dispatch.granting import Granting, Requests
from service.dispatch.health import Health
from service.dispatch.inputs import Feeds, Opening, Override, Rules
from service.dispatch.journal import Journal, Tick
from service.dispatch.metering import Metering, Tenant
from service.dispatch.planner import Planner
from service.dispatch.plant.soc_drift import SocDrift
from service.dispatch.plant.watch import PlantWatch
from service.dispatch.sending import Sender

Readings = Mapping[str, tuple[float, float]]
"""Each community's demand and generation in kW, for those whose meter can be trusted."""


class Dispatcher:
    """Runs one site, live or in a backtest: `plan` makes the plans that are due, and `tick` sends one setpoint.

    The two may run on different threads. A tick never waits for a plan.
    """

    def __init__(
        self,
        site: Site,
        rules: Rules,
        feeds: Feeds,
        gateway: Gateway,
        tenants: Mapping[str, Tenant],
        journal: Journal,
        opening: Opening,
    ) -> None:
        self.site, self.rules, self.connection = site, rules, site.connection
        self.health = health = Health(journal)
        forecasters = {name: tenant.forecaster for name, tenant in tenants.items()}
        self.planner = Planner(site, feeds, forecasters, journal, health, opening.market_plans)
        self.plant = PlantWatch(site, rules, gateway, health, opening.halted)
        self.tracking = self.plant.tracking
        self.metering = Metering(tenants, health)
        self.override: Override | None = None
        self.last_tick: Tick | None = None
        self._journal = journal
        self._ledger = ledger = Ledger(site, opening.balances, rules.setpoint_ttl_s)
        self._soc_drift = SocDrift(site.battery, rules.soc_tolerance, ledger, health, opening.balances)
        self._granting = Granting(site, rules.tick_s, ledger, self.plant, health)
        self._sender = Sender(gateway, ledger, self.tracking, health, rules.dry_run)
        self._stopped = False
        self._tick_lock, self._plan_lock = Lock(), Lock()

    def plan(self, now: Instant) -> None:
        """Make the plans that are due. All but a bid wait for a first measured SoC."""
        with self._plan_lock:
            tick = self.last_tick
            if tick is not None and self.plant.status_time is not None:
                self.planner.plan(now, tick.balances, self.connection, self.plant.derating.limit)
            elif tick is not None:
                self.planner.bid(now, tick.balances, self.connection)
            self.planner.report_bids(now)

    def tick(self, now: Instant) -> None:
        """Measure, book the time since the last tick, and send the next setpoint."""
        with self._tick_lock:
            if not self._stopped:
                self._tick(now)

    def resume(self) -> None:
        """Lift a halt, and give the battery a fresh chance to follow."""
        with self._tick_lock:
            self.tracking.resume()

    def stop(self, now: Instant) -> None:
        """Close the books and send 0 kW, even to a gateway that gives no status. No tick follows."""
        with self._tick_lock:
            self._stopped = True
            self._tick(now)

    def peak_and_cap_kw(self, now: Instant) -> tuple[float, float]:
        """The month's peak so far, and the most that the market lets the battery import today."""
        plan = self.planner.schedules[MARKET].at(now)
        return self._ledger.peak.at_kw(now), min(plan.peak_cap_kw if plan else inf, self.site.highest_import_kw)

    def _tick(self, now: Instant) -> None:
        now = self._begin(now)
        status = self._measure(now)
        delivered_kw, readings_kw = self._book(now, status)
        requests = self._request(now, status, readings_kw)
        order = self._merge(status, requests, readings_kw)
        setpoint_kw = self._send(status, order)
        balances, entries, transfers = self._ledger.close_tick()
        self.last_tick = Tick(now, balances, status, setpoint_kw, delivered_kw, self.tracking.halted)
        self._journal.ticked(self.last_tick, entries, transfers)

    def _begin(self, now: Instant) -> Instant:
        """Give the time that this tick is booked at."""
        if self.last_tick is None:
            self._ledger.fit_to_site(now)
        elif 0 < self.last_tick.time - now < self.rules.setpoint_ttl_s:
            return self.last_tick.time  # this tick waited for another, or the clock was nudged: book no second twice
        return now

    def _measure(self, now: Instant) -> BatteryStatus | None:
        if self.rules.is_plant_perfect:
            return self.plant.read_unchecked(now)
        status = self.plant.read(now)
        if status is not None:
            self._sender.settle_doubt(status)
            self.plant.learn(now, status, self.connection)
        return status

    def _book(self, now: Instant, status: BatteryStatus | None) -> tuple[dict[str, float] | None, Readings]:
        """Give each partition's part of the measured power, and the meters' readings."""
        ledger, tracking, delivered_kw = self._ledger, self.tracking, None
        if status is not None:
            delivered_kw = ledger.book_battery(
                now, status.power_kw, status.soc_kwh, status.available, tracking.delivery
            )
            if status.available and not (self.rules.dry_run or self.rules.is_plant_perfect):
                ledger.open(now)
                self._soc_drift.reconcile(now, status, tracking.sent.power_kw)
        readings_kw = self.metering.read(now, delivered_kw)
        ledger.book_meters(now, readings_kw)
        return delivered_kw, readings_kw

    def _request(self, now: Instant, status: BatteryStatus | None, readings_kw: Readings) -> Requests:
        """What each partition asks for: by its plan, or by the operator's override."""
        site, rules, override = self.site, self.rules, self._override_in_force(now)
        must_stop = self._stopped or self.tracking.halted
        requests = Requests(now, now + rules.setpoint_ttl_s, asked_kw={}, planned_kw={}, must_stop=must_stop)
        serves_communities = override is None and status is not None and self.planner.has_run
        hours, schedules = rules.tick_s / HOUR_S, self.planner.schedules
        for community in site.communities:
            name = community.name
            if plan := schedules[name].at(now):
                requests.planned_kw[name] = plan.power_at_kw(now)
            requests.asked_kw[name] = 0.0
            if serves_communities and name in readings_kw:
                at = self._ledger.state_of(name)
                requests.asked_kw[name] = community_request_kw(
                    community, site.partitions[name], plan, now, hours, at, *readings_kw[name]
                )
        self._request_for_market(requests, override)
        return requests

    def _request_for_market(self, requests: Requests, override: Override | None) -> None:
        schedule, now, response = self.planner.schedules[MARKET], requests.time, self.plant.ramp.response
        plan, power_kw = schedule.at(now), 0.0
        if plan is not None:
            power_kw = requests.planned_kw[MARKET] = plan.power_at_kw(now)
        if override is not None:
            power_kw, requests.is_override = override.power_kw, True
            requests.valid_until = min(requests.valid_until, override.until)
            requests.must_stop |= override.power_kw == 0
        else:
            requests.peak_cap_kw = plan.peak_cap_kw if plan else inf
            if response != INSTANT:
                power_kw = leading_power_kw(schedule, now, response)
        requests.asked_kw[MARKET] = power_kw

    def _merge(self, status: BatteryStatus | None, requests: Requests, readings_kw: Readings) -> Order | None:
        """None where nothing can be decided. A stop needs no measurement, so it goes out without one."""
        if status is None and not requests.must_stop:
            return None
        if status is None or requests.must_stop or not status.available or self._soc_drift.is_in_doubt:
            return self._granting.idle(requests)
        return self._granting.grant(requests, status, self.connection, readings_kw)

    def _send(self, status: BatteryStatus | None, order: Order | None) -> float | None:
        if order is None:
            return None
        unbooked = self._ledger.order
        setpoint_kw = self._sender.send(order)
        if status is None:  # nothing was measured, so there is no new start to book from
            self._ledger.order = unbooked if setpoint_kw is None else None
        return setpoint_kw

    def _override_in_force(self, now: Instant) -> Override | None:
        override = self.override
        if override is None or now >= override.until:
            self.health.report(now, "override", None)
            return None
        if override.until == inf:
            text = "The battery is stopped until the operator resumes."
        else:
            until = f"{self.site.calendar.local(override.until):%H:%M on %Y-%m-%d}"
            text = f"An override of {override.power_kw:g} kW holds until {until}."
        self.health.report(now, "override", text)
        return override
