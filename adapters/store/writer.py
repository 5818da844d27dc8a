"""The one process that owns a site writes through this."""

import json
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import astuple
from pathlib import Path

from filelock import Timeout

from adapters.errors import StoreError
from adapters.store.database import FILE_NAME, connect, migrate, site_lock, store_errors
from adapters.store.encoding import ENTRY_COLUMNS
from adapters.store.records import (
    BID,
    DRY_RUN_PREFIX,
    FCR,
    FCR_AWARD_PRICES,
    FCR_PRICES,
    IMBALANCE_LONG,
    IMBALANCE_SHORT,
    MONEY_SUBJECTS,
    PRICES,
    Agreement,
    Batch,
    LateChange,
    Start,
    series_row,
    state_key,
)
from adapters.store.waiting import load_waiting, remove_waiting
from schedules.books.entries import row_of
from schedules.time.series import Instant

ADD_TO_STEP = "ON CONFLICT (tenancy, start) DO UPDATE SET soc_kwh = coalesce(excluded.soc_kwh, soc_kwh)" + "".join(
    f", {name} = {name} + excluded.{name}" for name in ENTRY_COLUMNS[2:]
)
"""The clause by which an entry adds to those that its step already has."""
_ADD_ENTRY = (
    f"INSERT INTO entries (tenancy, {', '.join(ENTRY_COLUMNS)}) VALUES (?{', ?' * len(ENTRY_COLUMNS)}) {ADD_TO_STEP}"
)
_ADD_IF_LATE = "INSERT INTO late_changes SELECT ?1, ?2, ?3, ?4 WHERE ?1 < (SELECT max(end) FROM statements)"
_LATE_SERIES = {
    PRICES: "The day-ahead prices were corrected",
    BID: "A bid was stored late",
    IMBALANCE_SHORT: "The imbalance prices were corrected",
    IMBALANCE_LONG: "The imbalance prices were corrected",
    FCR: "An FCR offer was stored late",
    FCR_PRICES: "The FCR prices were corrected",
    FCR_AWARD_PRICES: "The FCR prices were corrected",
}
_PRUNED_AT_ONCE = 2000


class StoreWriter:
    """Holds a site's lock, and adds to its store what the running service did.

    It is for one thread at a time. Every method raises StoreError, and then leaves the store as it was.
    """

    def __init__(self, state_dir: Path) -> None:
        """Make the store or bring it up to date, and take up the books that the last stop left waiting."""
        self._path = state_dir / FILE_NAME
        with ExitStack() as stack, store_errors(self._path):
            state_dir.mkdir(parents=True, exist_ok=True)
            try:
                stack.enter_context(site_lock(state_dir))
            except Timeout:
                raise StoreError(f"another Stackwatt process is already running on {state_dir}") from None
            self._database = stack.enter_context(closing(connect(self._path, "rwc")))
            self._run = self._database.execute
            self._run("PRAGMA journal_mode = WAL")
            migrate(self._database)
            self._take_up_waiting(state_dir)
            self.close = stack.pop_all().close

    def write(self, batch: Batch) -> None:
        """Add a batch in one transaction. Writing the same batch again does nothing."""
        many, dry_run = self._database.executemany, batch.dry_run
        with self._transaction():
            if self._state("batch") == batch.id:
                return  # a commit that reported an error may have landed all the same
            if batch.start:
                self._agree(batch.start, dry_run)
            state = {state_key(key, dry_run): each for key, each in batch.state.items()} | {"batch": batch.id}
            if batch.changes_the_past:
                state["revision"] = batch.id
            many("INSERT OR REPLACE INTO state VALUES (?, ?)", ((key, json.dumps(each)) for key, each in state.items()))
            running = "SELECT partition, id FROM tenancies WHERE until IS NULL AND dry_run = ?"
            tenancies = dict(self._run(running, (dry_run,)))
            many(_ADD_ENTRY, ((tenancies[name], *row_of(entry)) for (name, _), entry in batch.entries.items()))
            plan_rows = ((dry_run, *step) for step in batch.plan_steps.values())
            many("INSERT OR REPLACE INTO plans VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)", plan_rows)
            many("INSERT INTO ticks VALUES (?, ?, ?, ?, ?)", ((*row[:-1], json.dumps(row[-1])) for row in batch.ticks))
            many("INSERT INTO events VALUES (?, ?, ?)", batch.events)
            if not dry_run:
                many("INSERT INTO transfers VALUES (?, ?, ?, ?)", map(astuple, batch.transfers))
                many(_ADD_IF_LATE, list(self._changes_to_money(batch)))
            series_rows = (series_row(arrival, dry_run) for arrival in batch.arrivals)
            many("INSERT INTO series VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)", series_rows)

    def last_edit(self) -> str | None:
        """A value that changes whenever a command, the API or the closing of the books edits the store."""
        with store_errors(self._path):
            return self._state("edit")

    def time_of_tick(self, ticks_ago: int) -> Instant | None:
        """The time of an earlier tick, or of the oldest if there are fewer."""
        with store_errors(self._path):
            query = "SELECT min(time) FROM (SELECT time FROM ticks ORDER BY rowid DESC LIMIT ?)"
            time: Instant | None = self._run(query, (ticks_ago,)).fetchone()[0]
            return time

    def prune(self, ticks_before: Instant, weather_and_faults_before: Instant) -> bool:
        """Delete some old detail that no statement rests on, in a short transaction. Tell whether more is left."""
        old = {
            "events": ("kind IN ('warning', 'cleared') AND time < ?", weather_and_faults_before),
            "ticks": ("time < ?", ticks_before),
            "series": (f"subject NOT IN {MONEY_SUBJECTS} AND end < ?", weather_and_faults_before),
        }
        delete = "DELETE FROM {0} WHERE rowid IN (SELECT rowid FROM {0} WHERE {1} LIMIT ?)"
        with self._transaction():
            return any(
                self._run(delete.format(table, condition), (before, _PRUNED_AT_ONCE)).rowcount == _PRUNED_AT_ONCE
                for table, (condition, before) in old.items()
            )

    @contextmanager
    def _transaction(self) -> Iterator[None]:
        with store_errors(self._path):
            try:
                self._run("BEGIN IMMEDIATE")
                yield
                self._run("COMMIT")
            finally:
                self._database.rollback()

    def _state(self, key: str) -> str | None:
        row = self._run("SELECT value FROM state WHERE key = ?", (key,)).fetchone()
        return json.loads(row[0]) if row else None

    def _take_up_waiting(self, state_dir: Path) -> None:
        """A start that was cut short may have written some of the batches already."""
        if batches := load_waiting(state_dir):
            ids, last_id = [batch.id for batch in batches], self._state("batch")
            written = ids.index(last_id) + 1 if last_id in ids else 0
            for batch in batches[written:]:
                self.write(batch)
            remove_waiting(state_dir)

    def _agree(self, start: Start, dry_run: bool) -> None:
        """End each tenancy whose agreement no longer holds, and begin those that are new."""
        end, fields = "UPDATE tenancies SET until = max(since, ?)", ", ".join(Agreement._fields)
        if not dry_run:
            self._run(f"{end} WHERE until IS NULL AND dry_run", (start.time,))
            self._run("DELETE FROM state WHERE key LIKE ?", (f"{DRY_RUN_PREFIX}%",))
            # Format 1 recorded no zone, so its tenancies take the one of the first real start after it.
            zone = next(iter(start.agreements.values())).timezone
            self._run("UPDATE tenancies SET timezone = ? WHERE timezone IS NULL", (zone,))
        # On a clock that is behind, tenancies must still not overlap.
        latest = "SELECT max(coalesce(until, since)) FROM tenancies WHERE dry_run = ?"
        time = max(start.time, self._run(latest, (dry_run,)).fetchone()[0] or start.time)
        new = dict(start.agreements)
        running = f"SELECT id, partition, {fields} FROM tenancies WHERE until IS NULL AND dry_run = ?"
        for tenancy, partition, *agreement in self._run(running, (dry_run,)).fetchall():
            if new.get(partition) == tuple(agreement):
                del new[partition]
            else:
                self._run(f"{end} WHERE id = ?", (time, tenancy))
        begin = f"INSERT INTO tenancies (partition, since, dry_run, {fields}) VALUES (?, ?, ?, ?, ?, ?, ?, ?)"
        for partition, each in new.items():
            self._run(begin, (partition, time, dry_run, *each))

    def _changes_to_money(self, batch: Batch) -> Iterator[LateChange]:
        """The stretches of time whose money a batch may change."""
        held = "SELECT 1 FROM series WHERE subject = ? AND end > ? AND start < ? AND NOT dry_run"
        for subject, source, _, series, _ in batch.arrivals:
            if subject in MONEY_SUBJECTS:
                fills_a_gap = subject == PRICES and not self._run(held, (subject, series.start, series.end)).fetchone()
                yield LateChange(
                    series.start, series.end, "" if fills_a_gap else f"{_LATE_SERIES[subject]} ({source})."
                )
        booked = [start for _, start in batch.entries] + [transfer.time for transfer in batch.transfers]
        if booked:
            yield LateChange(min(booked), max(booked) + 1, "Books reached the store late.")
        if batch.start:
            yield LateChange(batch.start.time, float("inf"), "The service started with its clock in a final month.")
