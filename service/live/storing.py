"""The running service's use of its store: writing what happens, pruning, and closing the books."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from math import ceil, inf
from threading import Lock
from time import perf_counter, sleep

import structlog

from adapters.errors import StoreError
from adapters.store.records import Batch
from adapters.store.waiting import save_waiting
from adapters.store.writer import StoreWriter
from schedules.forecasts.learner import MEMORY_S
from schedules.time.series import DAY_S, HOUR_S, Instant, iso_utc
from service.billing.accounts import complete_until
from service.billing.closing import close_books
from service.dispatch.health import FaultKind, Health
from service.live.recorder import Recorder
from service.settings.model import Settings

_STALLED_S = 30
_LONGEST_SLIP_S = 2 * HOUR_S

log = structlog.get_logger()


class BooksLostError(StoreError):
    """The service stopped with books that neither the store nor a file beside it would take."""


class Storing:
    """Writes what a recorder has collected. The long jobs hold its lock only briefly, so a stop is stored at once."""

    def __init__(
        self,
        settings: Settings,
        writer: StoreWriter,
        recorder: Recorder,
        health: Health,
        observer: Callable[[Batch], None],
    ) -> None:
        self._settings, self._writer, self._recorder, self._health = settings, writer, recorder, health
        self._observer, self._lock = observer, Lock()
        self._locked_since: float | None = None
        self._has_books_to_close, self._booked_month, self._booked_until = False, "", -inf
        self._last_edit = writer.last_edit()
        self.has_news = False
        """Whether the store now holds something that the running site may lack. Whoever takes it up clears this."""

    @property
    def is_stalled(self) -> bool:
        """Whether one write has been going on for so long that the disk must be hanging."""
        return (since := self._locked_since) is not None and perf_counter() - since > _STALLED_S

    def flush(self, now: Instant) -> bool:
        """Write all that waits, and tell whether it is now on disk."""
        with self._writing(now):
            self._recorder.flush(self._writer, self._observe)
            if (edit := self._writer.last_edit()) != self._last_edit:
                self._last_edit, self.has_news, self._has_books_to_close = edit, True, True
            return True
        return False

    def prune(self, now: Instant) -> None:
        """Delete old detail, a little at a time. Age counts from an earlier tick, in case the clock has run ahead."""
        service, has_more = self._settings.service, True
        while has_more:
            has_more = False
            with self._writing(now):
                ticks_ago = ceil(_LONGEST_SLIP_S / service.tick_seconds)
                present = min(now, (self._writer.time_of_tick(ticks_ago) or now) + _LONGEST_SLIP_S)
                has_more = self._writer.prune(present - service.keep_ticks_days * DAY_S, present - MEMORY_S)
            sleep(0.01 * has_more)  # lets a write that waits have the lock

    def close_books(self, now: Instant) -> None:
        """Make final the statements that can be, and correct for late changes. It may take minutes."""
        if not self._has_books_to_close or FaultKind.STORE in self._health.faults():
            return
        with self._lock:  # what called for this is then on disk
            self._has_books_to_close, fault = False, None
        try:
            close_books(self._settings, now)
        except StoreError as error:
            self._has_books_to_close, fault = True, f"Statements cannot be made final yet: {error}"
        self._health.report(now, FaultKind.CLOSING, fault)

    def close(self) -> None:
        """Save what the store has not taken to a file beside it. Raises BooksLostError where that fails too."""
        with self._lock, closing(self._writer):
            if not (batches := self._recorder.unwritten()):
                return
            try:
                path = save_waiting(self._settings.service.state_dir, batches)
            except StoreError as error:
                raise BooksLostError(f"{_described(batches)} are lost, since they cannot be saved: {error}") from None
            log.warning("books wait", text=f"{_described(batches)} wait in {path}, and the next start takes them up.")

    def _observe(self, news: Batch) -> None:
        """Note a reason to close the books: a month that is all booked, late prices, or a clock that stepped back."""
        self._observer(news)
        self._has_books_to_close |= news.changes_the_past
        if balances := news.state.get("balances"):
            until = complete_until(balances)
            month = f"{self._settings.as_site.calendar.day_at(until).date:%Y-%m}"
            has_stepped_back = max(self._booked_until, *(tick.time for tick in news.ticks)) > until + HOUR_S
            self._has_books_to_close |= month != self._booked_month or has_stepped_back
            self.has_news |= has_stepped_back
            self._booked_month, self._booked_until = month, until

    @contextmanager
    def _writing(self, now: Instant) -> Iterator[None]:
        """Hold the writer's lock, and turn a StoreError into a fault."""
        with self._lock:
            self._locked_since, fault = perf_counter(), None
            try:
                yield
            except StoreError as error:
                fault = f"The store cannot be written, so the books wait in memory: {error}"
            finally:
                self._locked_since = None
            self._health.report(now, FaultKind.STORE, fault, blocks=True)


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
