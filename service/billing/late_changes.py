"""Turning what changes in a final month into a correction on the open statement."""

from collections.abc import Mapping, Sequence

from adapters.store.editor import StoreEditor
from adapters.store.reader import StoreReader
from adapters.store.records import Correction, Event, LateChange
from schedules.books.sums import Sums, thousandths
from schedules.site.battery import MARKET
from schedules.time.series import Instant
from service.billing import notes
from service.billing.accounts import accounts_of
from service.billing.figures import figures_of
from service.billing.statements import correction_json
from service.json_values import Json
from service.settings.model import Settings

CORRECTION = "correction"
"""The kind of event that each correction and amendment is."""


def correct_late_changes(editor: StoreEditor, settings: Settings, now: Instant) -> None:
    """Turn the prices and books that reached final months late into corrections."""
    changes = editor.late_changes()
    if any(change.partition is None for change in changes):  # the others wait for prices, and none have come
        editor.clear_late_changes()
        correct_for(editor, settings, changes, now)


def correct_for(
    editor: StoreEditor, settings: Settings, changes: Sequence[LateChange], now: Instant
) -> tuple[list[Correction], list[str]]:
    """Work out again each final month that the changes touch, and book the difference on the open statement.

    A month that now lacks day-ahead prices keeps its changes until they come. Give the corrections, and those months.
    """
    accounts, corrections, waiting = accounts_of(editor, settings, now), [], []
    for partition in [*accounts.communities, MARKET]:
        own_changes = [each for each in changes if each.partition in (None, partition)]
        for month in accounts.months(partition) if own_changes else ():
            final = accounts.final(partition, month.name)
            touching = [each for each in own_changes if each.start < month.end and each.end > month.start]
            if not (final and touching):
                continue
            reason = " ".join(dict.fromkeys(each.reason for each in touching if each.reason)) or "Prices came late."
            present = accounts.exact(partition, month)
            if present["unpriced_s"]:
                editor.add_late_change(LateChange(month.start, month.end, reason, partition))
                waiting.append(month.name)
                continue
            earlier = [each.changes for each in editor.corrections(partition) if each.month == month.name]
            if moved := _moved(partition, Sums(final.exact), present, earlier):
                amount_eur = moved.get("net_eur" if partition == MARKET else "net_saving_eur", 0.0)
                corrections.append(Correction(open_time(editor, now), partition, reason, month.name, amount_eur, moved))
                book_correction(editor, corrections[-1])
    return corrections, waiting


def open_time(store: StoreReader, now: Instant) -> Instant:
    """The time to date a correction at. Even on a clock that is behind, it is in a month that is still open."""
    return max(now, store.final_until())


def book_correction(editor: StoreEditor, correction: Correction) -> None:
    """Store a correction, with the event that tells of it."""
    editor.add_correction(correction)
    text = f"{correction.partition}: {notes.on_correction(correction_json(correction))}"
    editor.add_event(Event(correction.time, CORRECTION, text))


def _moved(partition: str, when_final: Sums, present: Sums, corrected: Sequence[Mapping[str, float]]) -> Json:
    """How far each figure of money or energy has moved since it was final, beyond what was corrected already."""
    before, after = figures_of(partition, when_final), figures_of(partition, present)
    moved = {
        name: thousandths(after[name] - before.get(name, 0.0) - sum(each.get(name, 0.0) for each in corrected))
        for name in after
        if name.endswith(("_eur", "_kwh"))
    }
    return {name: amount for name, amount in moved.items() if amount}
