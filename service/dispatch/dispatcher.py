"""Prices and forecasts → plans → requests → one setpoint → gateway → measurement → ledgers."""

from collections.abc import Mapping
from math import inf
from threading import Lock

from adapters.gateways.gateway import BatteryStatus, Gateway
from schedules.books.balances import Balances
from schedules.books.ledger import Ledger
from schedules.books.peak import Peak
from schedules.setpoint.merge import Delivery
from schedules.site.battery import MARKET
from schedules.site.maintenance import Outage
from schedules.site.site import Site
from schedules.time.series import Instant
from service.dispatch.granting import Granting
from service.dispatch.health import FaultKind, Health
from service.dispatch.inputs import Feeds, Opening, Override, Rules, stopped_until_by
from service.dispatch.journal import Journal, Tick
from service.dispatch.metering import Metering, Tenant
from service.dispatch.planner import Conditions, Planner
from service.dispatch.plant.watch import PlantWatch
from service.dispatch.requesting import Readings, Requesting, Requests
from service.dispatch.sending import Sender
from service.dispatch.state import DispatchState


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
        self.planner.market.follow(opening.positions)
        self.plant = PlantWatch(site, rules, gateway, health, opening)
        self.metering = Metering(tenants, health)
        self.last_tick: Tick | None = None
        self.maintenance: tuple[Outage, ...] = ()
        self._override, self._journal = opening.override, journal
        self._ledger = Ledger(site, opening.balances, rules.setpoint_ttl_s, rules.operator_step_s(site.calendar))
        self._requesting = Requesting(site, rules, self.planner, self._ledger, self.plant)
        self._granting = Granting(site, rules.tick_s, self._ledger, self.plant, health)
        self._sender = Sender(gateway, health, rules.dry_run, opening.balances.order, (MARKET, *site.partitions))
        self._clock_read_at = opening.balances.readings_time
        self._is_closed = False
        self._tick_lock, self._plan_lock = Lock(), Lock()

    @property
    def is_halted(self) -> bool:
        """Whether dispatch is stopped for a reversed sign, until the operator resumes."""
        return self.plant.tracking.sign.halted

    def is_stopped(self, now: Instant) -> bool:
        """Whether the battery must stand still, under the operator's stop, a halt or maintenance."""
        if self.maintenance and any(
            each.start <= now < each.end and not each.is_full_charge for each in self.maintenance
        ):
            return True
        return now < stopped_until_by(self._override, self.is_halted)

    def plan(self, now: Instant) -> None:
        """Make the plans that are due. All but an offer and a bid wait for a first measured SoC."""
        with self._plan_lock:
            conditions = self._conditions(now)
            if tick := self.last_tick:
                plan = self.planner.meet_auctions if self.plant.status_time is None else self.planner.plan
                plan(now, tick.balances, conditions)
            self.planner.report_auctions(now, conditions)

    def meet_auctions(self, now: Instant, balances: Balances) -> None:
        """Make only the offer or the bid that is due. A backtest calls this where one falls between two ticks."""
        self.planner.meet_auctions(now, balances, self._conditions(now))

    def tick(self, now: Instant) -> None:
        """Measure, book the time since the last tick, and send the next setpoint."""
        with self._tick_lock:
            if not self._is_closed:
                self._tick(now)

    def set_override(self, now: Instant, override: Override | None) -> None:
        """Put one power in place of all plans, from the next tick on. None resumes the plans, and lifts a halt."""
        with self._tick_lock:
            self._override, self._clock_read_at = override, now
            self._sender.take_control()
            if override is None:
                self.plant.tracking.resume()

    def close(self, now: Instant) -> None:
        """Book the last moments and send 0 kW, even to a gateway that gives no status. No tick follows."""
        with self._tick_lock:
            self._is_closed = True
            self._tick(now)

    def restore_peak(self, peak: Peak, baseline_peak: Peak) -> None:
        """Take the month's peak from the stored books, if the ledger has lost it to a clock that was ahead."""
        with self._tick_lock:
            if peak.until != self._ledger.peak.until or peak.reached_kw > self._ledger.peak.reached_kw:
                self._ledger.peak, self._ledger.baseline_peak = peak, self._ledger.baseline_peak and baseline_peak

    def state(self, now: Instant) -> DispatchState:
        """What the dispatcher knows now. Any thread may ask, and it never waits."""
        planner, override, tracking = self.planner, self._override, self.plant.tracking
        plan = planner.schedules[MARKET].at(now)
        return DispatchState(
            time=now,
            site=self.site,
            faults=self.health.faults(),
            tick=self.last_tick,
            override=override if override and now < override.until else None,
            is_halted=self.is_halted,
            has_planned=planner.has_run,
            plans={name: schedule.plans for name, schedule in planner.schedules.items()},
            is_bid_missing=planner.is_bid_missing(now),
            sold_fcr_kw=planner.market.sold_fcr.at_kw(now),
            peak_kw=self._ledger.peak.at_kw(now),
            peak_cap_kw=min(plan.peak_cap_kw if plan else inf, self.site.highest_import_kw),
            tracking_error_kw=tracking.error_kw,
            tolerance_kw=tracking.tolerance_kw,
            status_time=self.plant.status_time,
            reading_times=dict(self.metering.reading_times),
        )

    def _conditions(self, now: Instant) -> Conditions:
        derating, stopped_until = self.plant.derating, stopped_until_by(self._override, self.is_halted)
        return Conditions(self.connection, derating.limit, derating.unavailable_kwh, self.maintenance, stopped_until)

    def _tick(self, now: Instant) -> None:
        now = self._begin(now)
        status = self._measure(now)
        delivered_kw, readings_kw = self._book(now, status)
        override, must_stop = self._override_in_force(now), self._is_closed or self.is_stopped(now)
        requests = self._requesting.gather(now, status, readings_kw, override, must_stop, self.maintenance)
        setpoint_kw = self._send(status, requests, readings_kw)
        if self.site.operator.fcr and not self._is_closed:
            self._report_fcr(now, status, setpoint_kw)
        balances, entries, transfers = self._ledger.close_tick(self._sender.order)
        self.last_tick = Tick(now, balances, status, setpoint_kw, delivered_kw, self.is_halted, self._override)
        self._journal.ticked(self.last_tick, entries, transfers)

    def _begin(self, now: Instant) -> Instant:
        """Allow for a clock that was set back, and give the time that this tick is booked at."""
        step_s, self._clock_read_at = now - self._clock_read_at, now
        if self._override and not 0 <= step_s <= self.rules.setpoint_ttl_s:
            self._override = self._override.after_clock_step(step_s)
        if self.last_tick is None:
            self._ledger.fit_to_site(now)
        elif 0 < self.last_tick.time - now < self.rules.setpoint_ttl_s:
            return self.last_tick.time  # this tick waited for another, or the clock was nudged: book no second twice
        return now

    def _measure(self, now: Instant) -> BatteryStatus | None:
        plant, sender = self.plant, self._sender
        if self.rules.is_plant_perfect:
            return plant.read_unchecked(now)
        reported, is_stopped = plant.read(now, sender.setpoint), self.is_stopped(now) and not self.rules.dry_run
        if reported or not is_stopped:
            plant.check_stop(now, reported.power_kw if reported and is_stopped else None)
        if reported is None:
            return None
        sender.settle_doubt(reported.power_kw - plant.tracking.offset_kw)
        status, estimate = plant.check(now, reported, sender.order, sender.setpoint, self.connection)
        if estimate:
            self._ledger.book_estimate(estimate)
        if plant.tracking.may_have_lost_control:
            sender.take_control_if_due(now)
        return status

    def _book(self, now: Instant, status: BatteryStatus | None) -> tuple[dict[str, float] | None, Readings]:
        """Give each partition's part of the measured power, and the meters' readings."""
        ledger, delivered_kw = self._ledger, None
        if status is not None:
            delivery = self.plant.tracking.delivery if status.available else Delivery.NOTHING
            delivered_kw = ledger.book_battery(
                now, self._sender.order, status.power_kw, status.soc_kwh, delivery, self.plant.fcr.response
            )
            if status.available and not self.rules.dry_run:
                ledger.open(now)
        readings_kw = self.metering.read(now, delivered_kw)
        ledger.book_meters(now, readings_kw)
        return delivered_kw, readings_kw

    def _send(self, status: BatteryStatus | None, requests: Requests, readings_kw: Readings) -> float | None:
        """Merge the requests into one order, and send it. Without a status, only a stop goes out."""
        if status is None:
            return self._sender.send_unmeasured(self._granting.idle(requests)) if requests.must_stop else None
        if requests.must_stop or not status.available or self.plant.tracking.sign.is_paused:
            return self._sender.send(self._granting.idle(requests))
        return self._sender.send(self._granting.grant(requests, status, self.connection, readings_kw))

    def _report_fcr(self, now: Instant, status: BatteryStatus | None, setpoint_kw: float | None) -> None:
        sold_kw, order, cause = self.planner.market.sold_fcr.at_kw(now), self._sender.order, None
        if not sold_kw or self.rules.dry_run:
            pass
        elif status is None or setpoint_kw is None:
            cause = "the gateway fails"
        elif not (order and order.serves_communities):
            cause = "the battery is stopped, overridden or unavailable"
        elif not order.fcr_held_kw:
            cause = "the battery lacks the power or the energy"
        elif not self.plant.fcr.response.is_given or self.plant.tracking.delivery is not Delivery.FOLLOWING:
            cause = "the plant does not follow the frequency and its setpoint"
        self.health.report(
            now, FaultKind.FCR_NOT_HELD, cause and f"{sold_kw:,.0f} kW of FCR are sold and not held: {cause}."
        )

    def _override_in_force(self, now: Instant) -> Override | None:
        override = self._override
        if override is None or now >= override.until:
            self.health.report(now, FaultKind.OVERRIDE, None)
            return None
        if override.until == inf:
            text = "The battery is stopped until the operator resumes."
        else:
            until = f"{self.site.calendar.local(override.until):%H:%M on %Y-%m-%d}"
            text = f"An override of {override.power_kw:g} kW holds until {until}."
        self.health.report(now, FaultKind.OVERRIDE, text)
        return override
