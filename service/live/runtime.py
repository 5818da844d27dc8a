"""The running site: what the jobs run and the API asks."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, closing, suppress
from dataclasses import replace
from math import inf
from threading import Lock
from time import perf_counter

import structlog

from adapters.errors import StoreError
from adapters.store.reader import StoreReader, read_store
from adapters.store.writer import StoreWriter
from schedules.time.series import Instant
from service.billing.accounts import DISPLAY_NAMES
from service.billing.tenancies import agreements
from service.dispatch.health import WARNING, Fault, FaultKind
from service.dispatch.inputs import Override
from service.dispatch.planner import REPLAN
from service.dispatch.state import DispatchState
from service.live.restore import require_same_kind, restore, stored_commitments
from service.live.snapshot import Snapshot
from service.live.storing import Storing
from service.live.tenants import has_simulated_meter
from service.live.windows import LIMITS, MAINTENANCE
from service.live.wiring import Wiring, require_prices
from service.settings.model import Settings
from service.telemetry.influx import InfluxFeed
from service.telemetry.timings import Timings

_LATE_TICKS = 3
_SLOW_PLAN_S = 30
_FIRST_PRICES_S = 3  # how long the first plan waits for the feeds, so that a start raises no false alarm

log = structlog.get_logger()


class Runtime:
    """One site while it runs. It holds the lock on the store, and writes to it what the dispatcher does."""

    def __init__(self, settings: Settings, clock: Callable[[], Instant]) -> None:
        """Raises InputError or StoreError where it cannot start. It has sent nothing yet, and changed no terms."""
        require_prices(settings)
        self.settings, self.site, self.clock = settings, settings.as_site, clock
        self.timings, now = Timings(), clock()
        with ExitStack() as stack:
            writer = stack.enter_context(closing(StoreWriter(settings.service.state_dir)))
            restored = restore(settings.service.state_dir, settings, now)
            require_same_kind(restored, settings)
            self.wiring = stack.enter_context(closing(Wiring(settings, restored, now)))
            self._influx = stack.enter_context(closing(InfluxFeed(settings, self.wiring.is_synthetic, now)))
            self._dispatcher, self._recorder = self.wiring.dispatcher, self.wiring.recorder
            self._storing = Storing(settings, writer, self._recorder, self._dispatcher.health, self._influx.observe)
            self._offer_terms()
            self._hang_up = stack.pop_all().close
        self._dispatcher.planner.on_solve = self.timings.solve_seconds.observe
        self._started, self._plan_lock = perf_counter(), Lock()
        self._planning_since: float | None = None

    def read_store(self) -> AbstractContextManager[StoreReader]:
        """The store as this run sees it: the real books, or those of the dry run."""
        return read_store(self.settings.service.state_dir, self.settings.gateway.dry_run)

    def snapshot(self) -> Snapshot:
        """The site as it is now. Any thread may ask, and it never waits."""
        state, wiring = self._dispatcher.state(self.clock()), self.wiring
        faults = dict(state.faults) | {fault.kind.key(): fault for fault in self._faults_of_stuck_jobs(state)}
        weather_at = min((cache.arrived_at for cache in wiring.weather.values() if cache.arrived_at), default=None)
        return Snapshot(
            **vars(replace(state, faults=faults)),
            settings=self.settings,
            is_synthetic=wiring.is_synthetic,
            prices_until=wiring.prices.known_until(state.time),
            feed_times={"prices": wiring.prices.arrived_at, "weather": weather_at},
            windows={key: wiring.windows.current(key, state.time) for key in (LIMITS, MAINTENANCE)},
            influx=self._influx.counts,
        )

    def report(self, kind: FaultKind, text: str | None, blocks: bool = False, subject: str = "") -> None:
        """Raise, renew or end a fault that is found outside the dispatcher."""
        self._dispatcher.health.report(self.clock(), kind, text, blocks, subject)

    def tick(self) -> None:
        with self.timings.tick_seconds.time():
            self._dispatcher.tick(self.clock())

    def plan(self) -> None:
        """Take up what others have put in the store, and make the plans that are due."""
        if not self.wiring.prices.has_asked and perf_counter() - self._started < _FIRST_PRICES_S:
            return
        with self._plan_lock:
            self._planning_since = perf_counter()
            try:
                if self._storing.has_news and self.flush():
                    self._take_up_store()
                self._dispatcher.plan(self.clock())
            finally:
                self._planning_since = None

    def flush(self) -> bool:
        """Write what waits, and tell whether all is now on disk."""
        return self._storing.flush(self.clock())

    def close_books(self) -> None:
        self._storing.close_books(self.clock())

    def prune(self) -> None:
        self._storing.prune(self.clock())

    def send_to_influx(self) -> None:
        state = self._dispatcher.state(self.clock())
        self._influx.add_peak(state.time, state.peak_kw, state.peak_cap_kw)
        self.report(FaultKind.INFLUX, self._influx.send(state.time))

    def set_override(self, override: Override | None) -> bool:
        """Act at once, whatever the state of the store, and tell whether it is stored. None also lifts a halt."""
        now, text = self.clock(), "Override ended."
        self._dispatcher.set_override(now, override)
        if override is not None:
            lasts = "until the operator resumes" if override.until == inf else f"for {override.until - now:.0f} s"
            text = f"Override of {override.power_kw:g} kW {lasts}."
        self._recorder.noted(now, "override", text)
        self.tick()
        return self.flush()

    def follow_change(self) -> None:
        """Act at once on what the operator has just put in the store."""
        self.flush()
        self.plan()
        self.tick()
        self.flush()

    def replan(self) -> None:
        self._recorder.noted(self.clock(), "replan", "The operator asked for new plans.")
        self.wiring.ask_feeds_again(self.clock())
        self._dispatcher.planner.request_replan(REPLAN)
        self.plan()
        self.flush()

    def close(self) -> None:
        """Send 0 kW, and leave the books on disk. Raises BooksLostError where that cannot be done."""
        self._dispatcher.close(self.clock())
        if self._dispatcher.is_stopped(self.clock()) and not self.settings.gateway.dry_run:
            self.wiring.hands_back = False
            text = f"A stop stands, so control is not handed back. {self.settings.gateway.after_watchdog}"
            self._recorder.noted(self.clock(), WARNING, text)
        self.flush()
        self._influx.add_latest_money(self.clock())
        try:
            self._storing.close()
        finally:
            self._hang_up()

    def _take_up_store(self) -> None:
        with suppress(StoreError), self.read_store() as store:
            self._storing.has_news = False
            self.wiring.take_up(stored_commitments(store, self.site, self.clock()))

    def _faults_of_stuck_jobs(self, state: DispatchState) -> Iterator[Fault]:
        rules = self._dispatcher.rules
        if state.tick is None or (not state.has_planned and state.is_ready):
            yield Fault(FaultKind.STARTING, "The service is starting.", blocks=True)
        elif (age_s := state.time - state.tick.time) > max(_LATE_TICKS * rules.tick_s, rules.setpoint_ttl_s):
            yield Fault(FaultKind.TICKS, f"The last tick was {age_s:.0f} s ago.", blocks=True)
        if (since := self._planning_since) and perf_counter() - since > _SLOW_PLAN_S:
            yield Fault(FaultKind.SLOW_PLAN, "Planning runs long, so the last good plans stand.")
        if self._storing.is_stalled:
            yield Fault(FaultKind.STORE, "A write to the store hangs, so the books wait in memory.", blocks=True)

    def _offer_terms(self) -> None:
        settings = self.settings
        simulated_meters = {name for name in settings.communities if has_simulated_meter(settings, name)}
        with self.read_store() as store:
            offered = agreements(settings, simulated_meters, store)
            display_names = (store.state(DISPLAY_NAMES) or {}) | settings.display_names
        self._recorder.agree_at_first_tick(offered, {DISPLAY_NAMES: display_names})
