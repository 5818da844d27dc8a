"""Adding final statements and corrections to the store, from any process, whether or not the service runs."""

import json
import sqlite3
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TypeVar
from uuid import uuid4

from adapters.errors import StoreError
from adapters.store.database import BUSY_TIMEOUT_S, existing_store, is_outdated
from adapters.store.encoding import ENTRY_COLUMNS
from adapters.store.reader import StoreReader
from adapters.store.records import Amendment, Arrival, Correction, Event, FinalStatement, LateChange, series_row
from adapters.store.writer import ADD_TO_STEP, StoreWriter
from schedules.time.series import Instant

T = TypeVar("T")
WAIT_FOR_STORE_S = 5.0
"""How long an operator's edit waits for a store that is locked."""
_TRIES = 5
_FORGET_THE_FUTURE = (
    "DELETE FROM corrections WHERE (partition, month) IN (SELECT partition, period FROM statements WHERE end > ?1)",
    "DELETE FROM statements WHERE end > ?1",
    "DELETE FROM series WHERE arrived_at > ?1 + 900 AND start > ?1",
    "DELETE FROM plans WHERE start > ?1 AND made_at > ?1 + 900",
    "DELETE FROM ticks WHERE time > ?1 + 900",
    *(f"UPDATE {table} SET time = ?1 WHERE time > ?1" for table in ("corrections", "amendments", "transfers")),
    "UPDATE tenancies SET since = min(since, ?1), until = min(until, ?1)",
    f"""INSERT INTO entries (tenancy, start, {", ".join(ENTRY_COLUMNS[2:])})
    SELECT tenancy, CAST(?1 / 900 AS INTEGER) * 900, {", ".join(f"sum({name})" for name in ENTRY_COLUMNS[2:])}
    FROM entries WHERE tenancy IN (SELECT id FROM tenancies) AND start > ?1 + 900 GROUP BY tenancy {ADD_TO_STEP}""",
    "DELETE FROM entries WHERE tenancy IN (SELECT id FROM tenancies) AND start > ?1 + 900",
)


def edit_store(state_dir: Path, work: Callable[["StoreEditor"], T], timeout_s: float = BUSY_TIMEOUT_S) -> T:
    """Have `work` draft an edit of the real books, and store the draft whole. An exception stores nothing.

    The work holds no lock, so it may take long. If the books change under it, it is done again.
    """
    with existing_store(state_dir, "rw", timeout_s) as database:
        if is_outdated(database):
            StoreWriter(state_dir).close()  # it migrates under the lock, so never beneath an older release that runs
        for _ in range(_TRIES):
            database.execute("BEGIN")
            editor = StoreEditor(database, state_dir)
            revision, result = editor.revision(), work(editor)
            database.rollback()
            if editor.commit_if_at(revision):
                return result
    raise StoreError(f"the books in {state_dir} keep changing, so nothing was stored: try again")


class StoreEditor(StoreReader):
    """A reader that also drafts additions to the books. It reads back the amendments and corrections in its draft."""

    def __init__(self, database: sqlite3.Connection, state_dir: Path) -> None:
        super().__init__(database, state_dir)
        self._draft: list[tuple[str, Sequence[object]]] = []
        self._amendments: list[Amendment] = []
        self._corrections: list[Correction] = []

    def amendments(self, community: str) -> list[Amendment]:
        return super().amendments(community) + [each for each in self._amendments if each.community == community]

    def corrections(self, partition: str) -> list[Correction]:
        return super().corrections(partition) + [each for each in self._corrections if each.partition == partition]

    def add_statement(self, final: FinalStatement) -> None:
        self._insert("statements", *final[:4], *map(json.dumps, (final.document, final.billed, final.exact)))

    def add_amendment(self, amendment: Amendment) -> None:
        self._amendments.append(amendment)
        self._insert("amendments", *amendment[:-2], *map(json.dumps, amendment[-2:]))

    def add_correction(self, correction: Correction) -> None:
        self._corrections.append(correction)
        self._insert("corrections", *correction[:-1], json.dumps(correction.changes))

    def add_event(self, event: Event) -> None:
        self._insert("events", *event)

    def add_arrival(self, arrival: Arrival, dry_run: bool, reason: str) -> None:
        """Add a series that the operator has entered, with the event that tells of it and any correction to come."""
        self._insert("series", *series_row(arrival, dry_run))
        self.add_event(Event(arrival.arrived_at, arrival.subject.split()[0], reason))
        if not dry_run and arrival.series.start < self.final_until():
            self.add_late_change(LateChange(arrival.series.start, arrival.series.end, reason))

    def keep(self, key: str, value: object) -> None:
        """Keep a piece of state for the service."""
        self._draft.append(("INSERT OR REPLACE INTO state VALUES (?, ?)", (key, json.dumps(value))))

    def add_late_change(self, change: LateChange) -> None:
        self._insert("late_changes", *change)

    def clear_late_changes(self) -> None:
        """Forget the late changes, once they have become corrections."""
        self._draft.append(("DELETE FROM late_changes", ()))

    def record_timezone(self, timezone: str) -> None:
        """Give a zone to the tenancies from format 1, which have none, so that their months stay where they are."""
        self._draft.append(("UPDATE tenancies SET timezone = ? WHERE timezone IS NULL", (timezone,)))

    def forget_the_future(self, now: Instant) -> None:
        """Undo what was stored on a clock that was ahead. The energy and sums of that time are dated now."""
        self._draft += [(statement, (now,)) for statement in _FORGET_THE_FUTURE]

    def commit_if_at(self, revision: str | None) -> bool:
        """Store the draft in one short transaction, unless the store has left this revision. Tell whether it did."""
        if not self._draft:
            return True
        self._run("BEGIN IMMEDIATE")
        if is_current := self.revision() == revision:
            for statement, values in self._draft:
                self._run(statement, values)
            mark = json.dumps(uuid4().hex)
            self._run("INSERT OR REPLACE INTO state VALUES ('revision', ?1), ('edit', ?1)", (mark,))
        self._run("COMMIT")
        return is_current

    def _insert(self, table: str, *row: object) -> None:
        self._draft.append((f"INSERT INTO {table} VALUES ({', '.join('?' * len(row))})", row))
