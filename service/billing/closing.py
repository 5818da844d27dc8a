"""Making statements final, and turning what changes afterwards into corrections on the open one."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict

from adapters.errors import StoreError
from adapters.store.editor import StoreEditor, edit_store
from adapters.store.reader import StoreReader, read_store
from adapters.store.records import Correction, Event, FinalStatement, LateChange
from schedules.books.operator_statement import OperatorStatement
from schedules.books.statement import Statement
from schedules.books.sums import added, thousandths
from schedules.site.battery import MARKET
from schedules.time.series import Instant
from service.billing import notes
from service.billing.accounts import Accounts
from service.billing.statements import check_period, correction_json, draw_up, edges_of, is_ready, months_in, statement
from service.json_values import Json
from service.settings.model import Settings

CORRECTION = "correction"
"""The kind of event that each correction and amendment is."""


def current_statement(settings: Settings, partition: str, period: str, now: Instant) -> Json:
    """The statement as a user gets it: made final first, if it can be. With the store locked, it stays provisional."""
    check_period(period)
    with suppress(StoreError):
        close_books(settings, now, up_to=period)
    with read_store(settings.service.state_dir) as store:
        return statement(store, settings.as_site.calendar, partition, period, now, _display_names(settings))


def close_books(settings: Settings, now: Instant, up_to: str | None = None) -> None:
    """Correct for late changes, and store each statement that can be final, up to a period. Raises StoreError."""
    state_dir = settings.service.state_dir
    with read_store(state_dir) as store:
        if store.is_outdated:
            return
        has_late_changes, due = bool(store.late_changes()), _due(accounts_of(store, settings, now), up_to)
    if has_late_changes:
        with edit_store(state_dir) as editor:
            correct_late_changes(editor, settings, now)
    for partition, period in due:
        # A transaction for each, so that a running service never waits long to write.
        with edit_store(state_dir) as editor:
            make_final(editor, settings, partition, period, now)


def accounts_of(store: StoreReader, settings: Settings, now: Instant) -> Accounts:
    """The accounts of a store, read with this site's time grid and display names."""
    return Accounts(store, settings.as_site.calendar, now, _display_names(settings))


def _display_names(settings: Settings) -> Mapping[str, str]:
    return {name: settings.display_name(name) for name in settings.communities}


def _due(accounts: Accounts, up_to: str | None) -> list[tuple[str, str]]:
    """Each statement comes after those that it adds up: the operator's after the communities', a year after months."""
    last_end = edges_of(accounts, up_to)[1] if up_to else accounts.now
    due = []
    for partition in (*accounts.communities, MARKET):
        months = [month.name for month in accounts.months(partition)]
        for period in (*months, *dict.fromkeys(month[:4] for month in months)):
            is_wanted = not accounts.final(partition, period) and edges_of(accounts, period)[1] <= last_end
            if is_wanted and is_ready(accounts, partition, period):
                due.append((partition, period))
    return due


def make_final(editor: StoreEditor, settings: Settings, partition: str, period: str, now: Instant) -> None:
    """Store one statement, unless another process has done so meanwhile or it is no longer ready."""
    editor.record_timezone(settings.site.timezone)
    correct_late_changes(editor, settings, now)
    accounts = accounts_of(editor, settings, now)
    if accounts.final(partition, period) or not is_ready(accounts, partition, period):
        return
    months = months_in(accounts, partition, period)
    billed = added(accounts.billed(partition, month) for month in months)
    exact = accounts.exact(partition, months[0]) if "-" in period else added([])
    document = draw_up(accounts, partition, period, is_final=True)
    editor.add_statement(FinalStatement(partition, period, *edges_of(accounts, period), document, billed, exact))
    editor.add_event(Event(now, "statement", f"The statement of {partition} for {period} is final."))


def correct_late_changes(editor: StoreEditor, settings: Settings, now: Instant) -> None:
    """Turn the prices and books that reached final months late into corrections."""
    if changes := editor.late_changes():
        correct_for(editor, settings, changes, now)
        editor.clear_late_changes()


def correct_for(
    editor: StoreEditor, settings: Settings, changes: Sequence[LateChange], now: Instant, only: str | None = None
) -> list[Correction]:
    """Work out again each final month that the changes touch, and book the difference on the open statement."""
    accounts, corrections = accounts_of(editor, settings, now), []
    for partition in [only] if only else [*accounts.communities, MARKET]:
        for month in accounts.months(partition):
            final = accounts.final(partition, month.name)
            reasons = [each.reason for each in changes if each.start < month.end and each.end > month.start]
            if not (final and reasons):
                continue
            earlier = added(each.changes for each in editor.corrections(partition) if each.month == month.name)
            if moved := _moved(partition, final.exact, accounts.exact(partition, month), earlier):
                amount_eur = moved.get("net_eur" if partition == MARKET else "net_saving_eur", 0.0)
                reason = " ".join(dict.fromkeys(reasons))
                correction = Correction(open_time(editor, now), partition, reason, month.name, amount_eur, moved)
                book_correction(editor, correction)
                corrections.append(correction)
    return corrections


def open_time(store: StoreReader, now: Instant) -> Instant:
    """The time to date a correction at. Even on a clock that is behind, it is in a month that is still open."""
    return max(now, store.final_until())


def book_correction(editor: StoreEditor, correction: Correction) -> None:
    """Store a correction, with the event that tells of it."""
    editor.add_correction(correction)
    text = f"{correction.partition}: {notes.on_correction(correction_json(correction))}"
    editor.add_event(Event(correction.time, CORRECTION, text))


def _moved(
    partition: str, when_final: Mapping[str, float], present: Mapping[str, float], corrected: Mapping[str, float]
) -> dict[str, float]:
    """How far each figure of money or energy has moved since it was final, beyond what was corrected already."""
    kind = OperatorStatement if partition == MARKET else Statement
    before, after = (asdict(kind.of(added([sums]))) for sums in (when_final, present))
    names = [name for name in after if name.endswith(("_eur", "_kwh"))]
    moved = {name: thousandths(after[name] - before[name] - corrected.get(name, 0.0)) for name in names}
    return {name: amount for name, amount in moved.items() if amount}
