"""A consistent view of the store, from any process, while the service writes."""

import json
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from math import inf
from pathlib import Path
from typing import Any

import numpy as np

from adapters.errors import StoreError
from adapters.store.database import existing_store, has_store, is_outdated, is_owned, migrate
from adapters.store.encoding import ENTRY_COLUMNS
from adapters.store.records import (
    FCR,
    FCR_AWARD_PRICES,
    FCR_PRICES,
    PRICES,
    Agreement,
    Amendment,
    Arrival,
    Correction,
    Event,
    FinalStatement,
    LateChange,
    PlanStep,
    StoredTenancy,
    TickRow,
    state_key,
)
from adapters.store.waiting import has_waiting_books
from schedules.books.entries import Books, Transfer
from schedules.site.fcr import FcrSale
from schedules.time.series import NO_VALUES, Instant, Series, overlay

__all__ = ["StoreReader", "back_up", "has_store", "read_store"]


@contextmanager
def read_store(state_dir: Path, dry_run: bool = False) -> Iterator["StoreReader"]:
    """The store as it stands at one moment. An older format is read from a migrated copy, and stays as it is."""
    with existing_store(state_dir, "ro") as database:
        if is_outdated(database):
            with closing(sqlite3.connect(":memory:", isolation_level=None)) as copy:
                database.backup(copy)
                migrate(copy)
                yield StoreReader(copy, state_dir, dry_run, is_outdated=True)
        else:
            database.execute("BEGIN")
            yield StoreReader(database, state_dir, dry_run)


def back_up(state_dir: Path, target: Path) -> None:
    """Copy the store to a new file, in the format that it has."""
    if target.exists():
        raise StoreError(f"{target} exists already")
    with existing_store(state_dir, "ro") as database:
        database.execute("VACUUM INTO ?", (str(target),))


class StoreReader:
    """The questions that can be put to the store.

    It sees the real books, or with `dry_run` those that dry runs kept beside them. A dry run also sees the real
    prices and bids, and a real run never sees a dry run's.
    """

    def __init__(
        self, database: sqlite3.Connection, state_dir: Path, dry_run: bool = False, is_outdated: bool = False
    ) -> None:
        self._database, self._run, self._state_dir = database, database.execute, state_dir
        self.dry_run, self.is_outdated = dry_run, is_outdated

    def side(self, dry_run: bool) -> "StoreReader":
        """The same moment of the store, seen as a dry run or as a real one."""
        return StoreReader(self._database, self._state_dir, dry_run, self.is_outdated)

    def is_at_rest(self) -> bool:
        """Whether no books can be on their way: no service runs, and none left books waiting when it stopped."""
        return not is_owned(self._state_dir) and not has_waiting_books(self._state_dir)

    def state(self, key: str) -> Any:
        """The latest value that was kept under a key, or None. A dry run that has kept none gets the real one."""
        for name in (state_key(key, self.dry_run), key):
            if row := self._run("SELECT value FROM state WHERE key = ?", (name,)).fetchone():
                return json.loads(row[0])
        return None

    def revision(self) -> str | None:
        """A value that changes with every edit, and whenever the service adds something that changes the past."""
        revision: str | None = self.side(dry_run=False).state("revision")
        return revision

    def partitions(self) -> list[str]:
        """Every partition that ever had a tenancy."""
        query = "SELECT DISTINCT partition FROM tenancies WHERE dry_run = ? ORDER BY partition"
        return [name for (name,) in self._run(query, (self.dry_run,))]

    def tenancies(self, partition: str) -> list[StoredTenancy]:
        """A partition's tenancies, oldest first."""
        query = (
            f"SELECT id, since, until, {', '.join(Agreement._fields)} FROM tenancies "
            "WHERE partition = ? AND dry_run = ? ORDER BY id"
        )
        return [
            StoredTenancy(tenancy, partition, since, until, Agreement(*agreement))
            for tenancy, since, until, *agreement in self._run(query, (partition, self.dry_run))
        ]

    def books(self, tenancy: StoredTenancy, start: int, end: int) -> Books:
        """A tenancy's entries as they were booked, from the start of one of its steps."""
        query = f"SELECT {', '.join(ENTRY_COLUMNS)} FROM entries WHERE tenancy = ? AND start >= ? AND start < ?"
        rows = np.array(self._run(query, (tenancy.id, start, end)).fetchall(), dtype=np.float64)
        return Books.from_rows(start, end, tenancy.agreement.step_s, rows)

    def booked_steps(self, start: Instant, end: Instant) -> list[int]:
        """The start of each step in which anything was booked."""
        query = (
            "SELECT DISTINCT start FROM entries JOIN tenancies ON tenancy = id "
            "WHERE dry_run = ? AND start >= ? AND start < ? ORDER BY start"
        )
        return [step for (step,) in self._run(query, (self.dry_run, start, end))]

    def steps_booked_after(self, instant: Instant, most: int) -> list[int]:
        """The first steps after an instant in which anything was booked, by a real run or a dry one."""
        query = (
            "SELECT DISTINCT start FROM entries WHERE tenancy IN (SELECT id FROM tenancies) "
            "AND start > ? ORDER BY start LIMIT ?"
        )
        return [step for (step,) in self._run(query, (instant, most))]

    def ticks_around_a_visit_to(self, future: Instant) -> tuple[Instant | None, Instant | None]:
        """The times of the last tick before any that is dated beyond `future`, and of the first tick after those."""
        first, last = self._run("SELECT min(rowid), max(rowid) FROM ticks WHERE time > ?", (future,)).fetchone()
        before = self._run("SELECT time FROM ticks WHERE rowid < ? ORDER BY rowid DESC LIMIT 1", (first or inf,))
        after = self._run("SELECT time FROM ticks WHERE rowid > ? ORDER BY rowid LIMIT 1", (last or inf,))
        return next(before, [None])[0], next(after, [None])[0]

    def transfers(self, community: str) -> list[Transfer]:
        """The stored energy that moved between a community and the operator. A dry run moves none."""
        rows = self._run("SELECT * FROM transfers WHERE community = ? AND NOT ?", (community, self.dry_run))
        return [Transfer(*row) for row in rows]

    def plan_steps(self, start: int, end: int) -> list[PlanStep]:
        """The last plan that was made for each step and partition."""
        query = (
            f"SELECT {', '.join(PlanStep._fields)} FROM plans "
            "WHERE start >= ? AND start < ? AND dry_run = ? ORDER BY start"
        )
        return [PlanStep(*row) for row in self._run(query, (start, end, self.dry_run))]

    def arrivals(self, subject: str, start: Instant, end: Instant) -> list[Arrival]:
        """The series on a subject that overlap the window, in the order that they came."""
        query = (
            "SELECT source, arrived_at, start, step_s, numbers, note FROM series "
            "WHERE subject = ? AND end > ? AND start < ? AND dry_run <= ? ORDER BY rowid"
        )
        return [
            Arrival(
                subject,
                source,
                arrived_at,
                Series(first, step_s, np.array(json.loads(numbers), dtype=np.float64)),
                note,
            )
            for source, arrived_at, first, step_s, numbers, note in self._run(
                query, (subject, start, end, self.dry_run)
            )
        ]

    def prices(self, start: int, end: int) -> Series:
        """The day-ahead prices in EUR/MWh."""
        return self.series(PRICES, start, end)

    def series(self, subject: str, start: int, end: int) -> Series:
        """The latest value that came for each moment; NaN where none did."""
        parts = [arrival.series for arrival in self.arrivals(subject, start, end)]
        return overlay(parts) if parts else Series(start, max(end - start, 1), np.full(1, np.nan))

    def fcr_sales(self, start: Instant, end: Instant) -> list[FcrSale]:
        """The offers and awards that overlap the window, oldest first."""
        return [FcrSale(each.arrived_at, each.series, each.source) for each in self.arrivals(FCR, start, end)]

    def fcr_prices(self, start: Instant, end: Instant) -> Series:
        """Each hour's price for its whole block, in EUR per MW: an award's, or else a feed's."""
        arrivals = self.arrivals(FCR_PRICES, start, end) + self.arrivals(FCR_AWARD_PRICES, start, end)
        return overlay([each.series for each in arrivals]) if arrivals else NO_VALUES

    def ticks(self, start: Instant, end: Instant) -> Iterator[TickRow]:
        """The ticks that are still kept, oldest first. Read them before the store is closed."""
        query = "SELECT * FROM ticks WHERE time >= ? AND time < ? ORDER BY time, rowid"
        for time, soc_kwh, power_kw, setpoint_kw, partitions in self._run(query, (start, end)):
            yield TickRow(time, soc_kwh, power_kw, setpoint_kw, json.loads(partitions))

    def events(self, count: int) -> list[Event]:
        """The latest events, newest first."""
        return [Event(*row) for row in self._run("SELECT * FROM events ORDER BY rowid DESC LIMIT ?", (count,))]

    def final_statements(self, partition: str) -> dict[str, FinalStatement]:
        """A partition's final statements, by period. A dry run has none."""
        query = "SELECT period, start, end, document, billed, exact FROM statements WHERE partition = ? AND NOT ?"
        return {
            period: FinalStatement(partition, period, start, end, *map(json.loads, texts))
            for period, start, end, *texts in self._run(query, (partition, self.dry_run))
        }

    def final_until(self) -> int:
        """The end of the latest period that has a final statement, or 0."""
        return self._run("SELECT max(end) FROM statements").fetchone()[0] or 0

    def amendments(self, community: str) -> list[Amendment]:
        """What the operator has said about a community's readings, oldest first."""
        query = "SELECT * FROM amendments WHERE community = ? AND NOT ? ORDER BY rowid"
        rows = self._run(query, (community, self.dry_run))
        return [Amendment._make([*row[:-2], *map(json.loads, row[-2:])]) for row in rows]

    def corrections(self, partition: str) -> list[Correction]:
        """A partition's corrections, oldest first."""
        query = "SELECT * FROM corrections WHERE partition = ? AND NOT ? ORDER BY rowid"
        rows = self._run(query, (partition, self.dry_run))
        return [Correction._make([*row[:-1], json.loads(row[-1])]) for row in rows]

    def late_changes(self) -> list[LateChange]:
        """The changes to final periods that have not been turned into corrections yet."""
        return [LateChange(*row) for row in self._run("SELECT * FROM late_changes ORDER BY rowid")]
