"""Making statements final."""

from contextlib import suppress
from functools import partial

from adapters.errors import StoreError
from adapters.store.editor import StoreEditor, edit_store
from adapters.store.reader import StoreReader, read_store
from adapters.store.records import Event, FinalStatement
from schedules.books.sums import Sums, added
from schedules.site.battery import MARKET
from schedules.time.series import HOUR_S, QUARTER_S, Instant
from service.billing.accounts import accounts_of
from service.billing.figures import communities
from service.billing.late_changes import correct_late_changes
from service.billing.statements import check_period, draw_up, edges_of, is_ready, months_in, statement
from service.json_values import Json
from service.settings.model import Settings

_LONGEST_SLIP_STEPS = 8


def current_statement(settings: Settings, partition: str, period: str, now: Instant) -> Json:
    """The statement as a user gets it: made final first, if it can be. With the store locked, it stays provisional."""
    check_period(period)
    with suppress(StoreError):
        close_books(settings, now, only=(partition, period))
    with read_store(settings.service.state_dir) as store:
        return statement(store, settings.as_site.calendar, partition, period, now, settings.display_names)


def close_books(settings: Settings, now: Instant, only: tuple[str, str] | None = None) -> None:
    """Correct for late changes, and store each statement that can be final. Raises StoreError.

    With `only`, a partition and a period, it works out no more than that one statement needs.
    """
    state_dir = settings.service.state_dir
    with read_store(state_dir) as store:
        if store.is_outdated:
            return
        clock_was_ahead, partitions = _clock_was_ahead(store, now), [*communities(store), MARKET]
        if only and not clock_was_ahead and only[1] in store.final_statements(only[0]):
            return
    if clock_was_ahead:
        edit_store(state_dir, partial(_undo_clock_slip, now=now))
    edit_store(state_dir, lambda editor: correct_late_changes(editor, settings, now))
    for partition in partitions:  # the operator's statements add up the communities', so they come last
        if only is None or only[0] in (partition, MARKET):
            edit_store(state_dir, partial(_make_final, settings, partition, only and only[1], now))


def _clock_was_ahead(store: StoreReader, now: Instant) -> bool:
    """Whether the store holds a short visit to the future, after which time went on about where it had left off.

    If it holds more than that, it is the present clock that is behind, and nothing may be undone.
    """
    steps = store.steps_booked_after(now + QUARTER_S, most=_LONGEST_SLIP_STEPS + 1)
    future = steps[0] if steps else store.final_until()
    if len(steps) > _LONGEST_SLIP_STEPS or future <= now + 2 * HOUR_S:
        return False
    left_at, back_at = store.ticks_around_a_visit_to(now + QUARTER_S)
    return left_at is not None and -HOUR_S < (back_at or now) - left_at <= max(3 * HOUR_S, (future - left_at) / 10)


def _undo_clock_slip(editor: StoreEditor, now: Instant) -> None:
    editor.forget_the_future(now)
    text = "The clock had run ahead. What was booked then is dated now, and periods that are not over are open again."
    editor.add_event(Event(now, "clock", text))


def _make_final(settings: Settings, partition: str, up_to: str | None, now: Instant, editor: StoreEditor) -> None:
    """Draft each statement of a partition that is ready; with `up_to`, only those of its year up to that period."""
    accounts = accounts_of(editor, settings, now)
    months = [month.name for month in accounts.months(partition)]
    periods = [*months, *dict.fromkeys(month[:4] for month in months)]
    if up_to:
        last_end = edges_of(accounts, up_to)[1]
        periods = [each for each in periods if each[:4] == up_to[:4] and edges_of(accounts, each)[1] <= last_end]
    for period in periods:
        if accounts.final(partition, period) or not is_ready(accounts, partition, period):
            continue
        own_months = months_in(accounts, partition, period)
        billed = added(accounts.billed(partition, month) for month in own_months)
        exact = accounts.exact(partition, own_months[0]) if "-" in period else Sums()
        document = draw_up(accounts, partition, period, is_final=True)
        editor.record_timezone(settings.site.timezone)
        editor.add_statement(FinalStatement(partition, period, *edges_of(accounts, period), document, billed, exact))
        editor.add_event(Event(now, "statement", f"The statement of {partition} for {period} is final."))
