"""Books that the store would not take when the service stopped, in a file beside it for the next start."""

import json
import os
from collections.abc import Sequence
from dataclasses import astuple
from pathlib import Path
from typing import Any

import numpy as np

from adapters.errors import StoreError
from adapters.store.database import store_errors
from adapters.store.encoding import ENTRY_COLUMNS
from adapters.store.records import Agreement, Arrival, Batch, Event, PlanStep, Start, TickRow
from schedules.books.entries import Entry, Transfer, row_of
from schedules.time.series import Series

WAITING_NAME = "waiting-books.json"
_TRANSFER_KEYS = ("time", "community", "energy_kwh", "reason")


def has_waiting_books(state_dir: Path) -> bool:
    return (state_dir / WAITING_NAME).is_file()


def save_waiting(state_dir: Path, batches: Sequence[Batch]) -> Path:
    """Write the file whole or not at all, and give its path."""
    path = state_dir / WAITING_NAME
    draft = path.with_suffix(".new")
    with store_errors(path):
        with draft.open("w", encoding="utf-8") as file:
            json.dump([_as_json(batch) for batch in batches], file)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
        _sync_folder(state_dir)
    return path


def load_waiting(state_dir: Path) -> list[Batch]:
    """The batches that wait, oldest first."""
    path = state_dir / WAITING_NAME
    if not has_waiting_books(state_dir):
        return []
    with store_errors(path):
        content = path.read_bytes()
    try:
        return [_from_json(each) for each in json.loads(content)]
    except (LookupError, TypeError, ValueError):
        raise StoreError(f"{path} is damaged: move it away to start without the books that it holds") from None


def remove_waiting(state_dir: Path) -> None:
    """Delete the file for good, since its books must never be taken up a second time."""
    with store_errors(state_dir / WAITING_NAME):
        (state_dir / WAITING_NAME).unlink()
        _sync_folder(state_dir)


def _sync_folder(folder: Path) -> None:
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def _as_json(batch: Batch) -> dict[str, Any]:
    return {
        "id": batch.id,
        "dry_run": batch.dry_run,
        "start": batch.start,
        "state": batch.state,
        "entries": [
            (name, dict(zip(ENTRY_COLUMNS, row_of(entry), strict=True))) for (name, _), entry in batch.entries.items()
        ],
        "transfers": [dict(zip(_TRANSFER_KEYS, astuple(each), strict=True)) for each in batch.transfers],
        "plan_steps": list(batch.plan_steps.values()),
        "arrivals": [
            (subject, source, arrived_at, series.start, series.step_s, series.values.tolist(), note)
            for subject, source, arrived_at, series, note in batch.arrivals
        ],
        "ticks": batch.ticks,
        "events": batch.events,
    }


def _from_json(saved: dict[str, Any]) -> Batch:
    batch = Batch(saved["id"], saved["dry_run"], state=saved["state"])
    if saved["start"]:
        time, agreements = saved["start"]
        batch.start = Start(time, {name: Agreement(*each) for name, each in agreements.items()})
    for name, entry in saved["entries"]:
        batch.entries[name, entry["start"]] = Entry(*(entry.get(column, 0.0) for column in ENTRY_COLUMNS))
    batch.transfers = [Transfer(*(each[key] for key in _TRANSFER_KEYS)) for each in saved["transfers"]]
    batch.add_plan(PlanStep(*each) for each in saved["plan_steps"])
    batch.arrivals = [
        Arrival(subject, source, arrived_at, Series(start, step_s, np.array(values, dtype=np.float64)), *note)
        for subject, source, arrived_at, start, step_s, values, *note in saved["arrivals"]
    ]
    batch.ticks = [TickRow(*each) for each in saved["ticks"]]
    batch.events = [Event(*each) for each in saved["events"]]
    return batch
