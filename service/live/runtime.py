"""The running site: what the jobs run and the API asks."""

from collections import defaultdict
from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack
from dataclasses import asdict
from math import inf
from threading import Lock
from time import perf_counter

import structlog

from adapters.errors import StoreError
from adapters.store.reader import StoreReader, read_store
from adapters.store.records import MONEY_SUBJECTS, Batch
from adapters.store.waiting import save_waiting
from adapters.store.writer import StoreWriter
from schedules.forecasts.learner import MEMORY_S
from schedules.time.series import DAY_S, Instant, iso_utc
from service.billing.accounts import DISPLAY_NAMES, complete_until
from service.billing.closing import close_books
from service.billing.tenancies import agreements
from service.dispatch.health import Fault
from service.dispatch.inputs import Override
from service.dispatch.planner import REPLAN
from service.live.restore import require_same_kind, restore
from service.live.tenants import has_simulated_meter
from service.live.wiring import Wiring, require_prices
from service.settings.model import Settings
from service.telemetry.influx import InfluxFeed
from service.telemetry.timings import Timings

_LATE_TICKS = 3
_SLOW_PLAN_S = 30
_FIRST_PRICES_S = 3  # how long the first plan waits for the feeds, so that a start raises no false alarm

log = structlog.get_logger()


class BooksLostError(StoreError):
    """The service stopped with books that neither the store nor a file beside it would take."""


class Runtime:
    """One site while it runs. It holds the lock on the store, and writes to it what the dispatcher does."""

    def __init__(self, settings: Settings, clock: Callable[[], Instant]) -> None:
        """Raises InputError or StoreError where it cannot start. It has sent nothing yet, and changed no terms."""
        require_prices(settings)
        self.settings, self.clock, self.state_dir = settings, clock, settings.service.state_dir
        self.timings = Timings()
        now = clock()
        with ExitStack() as stack:
            self._store, self._store_lock = StoreWriter(self.state_dir), Lock()
            stack.callback(self._store.close)
            restored = restore(self.state_dir, settings, now)
            require_same_kind(restored, settings)
            self.wiring = Wiring(settings, restored, now)
            stack.callback(self.wiring.close)
            self.influx = InfluxFeed(settings, self.wiring.is_synthetic, now)
            stack.callback(self.influx.close)
            self._offer_terms()
            self._close = stack.pop_all().close
        self.dispatcher, self.site = self.wiring.dispatcher, settings.as_site
        self.dispatcher.planner.on_solve = self.timings.solve_seconds.observe
        self._started = perf_counter()
        self._planning_since: float | None = None
        self._has_books_to_close, self._booked_month = False, ""

    def read_store(self) -> AbstractContextManager[StoreReader]:
        """The store as this run sees it: the real books, or those of the dry run."""
        return read_store(self.state_dir, self.settings.gateway.dry_run)

    def tick(self) -> None:
        with self.timings.tick_seconds.time():
            self.dispatcher.tick(self.clock())

    def plan(self) -> None:
        if not self.wiring.prices.has_asked and perf_counter() - self._started < _FIRST_PRICES_S:
            return
        self._planning_since = self._planning_since or perf_counter()
        try:
            self.dispatcher.plan(self.clock())
        finally:
            self._planning_since = None

    def flush(self) -> bool:
        """Write what waits, and make final the statements that can be. It tells whether all is now on disk."""
        is_written = self._use_store(lambda: self.wiring.recorder.flush(self._store, self._observe))
        if is_written and self._has_books_to_close:
            self._use_store(self._close_books)
        return is_written

    def prune(self) -> None:
        now = self.clock()
        self._use_store(lambda: self._store.prune(now - self.settings.service.keep_ticks_days * DAY_S, now - MEMORY_S))

    def send_to_influx(self) -> None:
        self.influx.add_peak(self.clock(), *self.dispatcher.peak_and_cap_kw(self.clock()))
        self.dispatcher.health.report(self.clock(), "influx", self.influx.send(self.clock()))

    def set_override(self, override: Override | None) -> bool:
        """It acts at once, whatever the state of the store. None also resumes a halted dispatch."""
        self.dispatcher.override = override
        now = self.clock()
        if override is None:
            self.dispatcher.resume()
        text = "Override ended."
        if override is not None:
            lasts = "until the operator resumes" if override.until == inf else f"for {override.until - now:.0f} s"
            text = f"Override of {override.power_kw:g} kW {lasts}."
        self.wiring.recorder.keep("override", override and asdict(override))
        self.wiring.recorder.noted(now, "override", text)
        self.tick()
        return self.flush()

    def replan(self) -> None:
        self.wiring.recorder.noted(self.clock(), "replan", "The operator asked for new plans.")
        self.wiring.ask_feeds_again(self.clock())
        self.dispatcher.planner.request_replan(REPLAN)
        self.plan()
        self.flush()

    def faults(self) -> dict[str, Fault]:
        """The dispatcher's, and those that it cannot see because it is the one that is stuck."""
        faults, tick, rules = self.dispatcher.health.faults(), self.dispatcher.last_tick, self.dispatcher.rules
        if tick is None or (not self.dispatcher.planner.has_run and not any(each.blocks for each in faults.values())):
            faults["starting"] = Fault("The service is starting.", blocks=True)
        elif (age_s := self.clock() - tick.time) > max(_LATE_TICKS * rules.tick_s, rules.setpoint_ttl_s):
            faults["ticks"] = Fault(f"The last tick was {age_s:.0f} s ago.", blocks=True)
        if (since := self._planning_since) and perf_counter() - since > _SLOW_PLAN_S:
            faults["slow_plan"] = Fault("Planning runs long, so the last good plans stand.", blocks=False)
        return faults

    def close(self) -> None:
        """Send 0 kW, and leave the books on disk. Raises BooksLostError where that cannot be done."""
        self.dispatcher.stop(self.clock())
        self.flush()
        self.influx.add_money(self.clock())
        with self._store_lock:
            try:
                self._save_unwritten()
            finally:
                self._close()

    def _offer_terms(self) -> None:
        settings = self.settings
        simulated_meters = {name for name in settings.communities if has_simulated_meter(settings, name)}
        with self.read_store() as store:
            offered = agreements(settings, simulated_meters, store)
            display_names = store.state(DISPLAY_NAMES) or {}
        display_names |= {name: settings.display_name(name) for name in settings.communities}
        self.wiring.recorder.agree_at_first_tick(offered, {DISPLAY_NAMES: display_names})

    def _observe(self, news: Batch) -> None:
        """A statement can become final, or need a correction, when a month is all booked or prices come."""
        self.influx.observe(news)
        month = self._booked_month
        if balances := news.state.get("balances"):
            month = f"{self.site.calendar.day_at(complete_until(balances)).date:%Y-%m}"
        if month != self._booked_month or any(each.subject in MONEY_SUBJECTS for each in news.arrivals):
            self._has_books_to_close, self._booked_month = True, month

    def _close_books(self) -> None:
        close_books(self.settings, self.clock())
        self._has_books_to_close = False

    def _save_unwritten(self) -> None:
        if not (batches := self.wiring.recorder.unwritten()):
            return
        try:
            path = save_waiting(self.state_dir, batches)
        except StoreError as error:
            raise BooksLostError(f"{_described(batches)} are lost, since they cannot be saved: {error}") from None
        log.warning("books wait", text=f"{_described(batches)} wait in {path}, and the next start takes them up.")

    def _use_store(self, action: Callable[[], None]) -> bool:
        with self._store_lock:
            try:
                action()
                fault = None
            except StoreError as error:
                fault = f"The store cannot be written, so the books wait in memory: {error}"
            self.dispatcher.health.report(self.clock(), "store", fault, blocks=True)
            return fault is None


def _described(batches: list[Batch]) -> str:
    """Say which time and how much energy the batches hold."""
    starts = [start for batch in batches for _, start in batch.entries]
    times = starts + [tick.time for batch in batches for tick in batch.ticks]
    if not times:
        return "The latest events"
    moved_kwh: dict[str, float] = defaultdict(float)
    for batch in batches:
        for (name, _), entry in batch.entries.items():
            moved_kwh[name] += entry.charge_kwh + entry.discharge_kwh
    moved = "".join(f", {kwh:.0f} kWh moved for {name}" for name, kwh in moved_kwh.items())
    return f"The books ({iso_utc(min(times))} to {iso_utc(max(times))}{moved})"
