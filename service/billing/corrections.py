"""How the operator puts the books right. Nothing is overwritten: each change is a record and an event of its own."""

from math import isfinite

import numpy as np

from adapters.errors import InputError
from adapters.store.editor import WAIT_FOR_STORE_S, StoreEditor, edit_store
from adapters.store.reader import StoreReader
from adapters.store.records import Amendment, Correction, Event, LateChange
from schedules.site.battery import MARKET
from schedules.time.calendar import Calendar
from schedules.time.series import Instant, Series, iso_utc
from service.billing import notes
from service.billing.amendments import REPLACE
from service.billing.figures import communities
from service.billing.late_changes import CORRECTION, book_correction, correct_for, correct_late_changes, open_time
from service.billing.months import calendar_of
from service.billing.statements import amendment_json, correction_json
from service.billing.tenancies import priced_books
from service.json_values import Json
from service.settings.community import one_line
from service.settings.model import Settings

CREDIT, CHARGE = "credit", "charge"
_LONGEST_REASON = 500
_LARGEST_SUM_EUR = 1e8
_LARGEST_READING_KW = 1e6


def book_sum(settings: Settings, kind: str, partition: str, amount_eur: float, reason: str, now: Instant) -> Json:
    """Credit or charge a sum on the open statement of a community, at the operator's cost, or of `market` alone."""
    reason = _checked_reason(reason)
    if not (isfinite(amount_eur) and 0 < amount_eur <= _LARGEST_SUM_EUR and round(amount_eur, 2) == amount_eur):
        raise InputError(f"expected a sum in whole cents from 0.01 to {_LARGEST_SUM_EUR:,.0f} EUR, not {amount_eur}")

    def book(editor: StoreEditor) -> Json:
        _require_books(partition, [name for name in editor.partitions() if name in (MARKET, *communities(editor))])
        signed_eur = amount_eur if kind == CREDIT else -amount_eur
        correction = Correction(open_time(editor, now), partition, reason, None, signed_eur, {})
        book_correction(editor, correction)
        return {"amendment": None, "corrections": [correction_json(correction)], "months_awaiting_prices": []}

    return edit_store(settings.service.state_dir, book, WAIT_FOR_STORE_S)


def amend_readings(
    settings: Settings,
    kind: str,
    community: str,
    stretch: tuple[Instant, Instant],
    reason: str,
    now: Instant,
    demand_kw: Series | None = None,
    generation_kw: Series | None = None,
) -> Json:
    """Void, replace or restore a stretch of a meter's readings, widened to whole steps.

    An open month's statement simply changes. A final one stays, and the difference is a correction on the open one.
    """
    reason = _checked_reason(reason)
    if kind == REPLACE and demand_kw is None and generation_kw is None:
        raise InputError("give the demand, the generation or both to replace the readings with")

    def amend(editor: StoreEditor) -> Json:
        _require_books(community, communities(editor))
        start, end, step_s = _whole_steps(editor, settings.as_site.calendar, community, *stretch, now)
        demand = _values_kw("demand", demand_kw, start, end, step_s)
        generation = _values_kw("generation", generation_kw, start, end, step_s)
        if kind == REPLACE and (demand is None or generation is None):
            _require_readings(editor, community, "demand" if demand is None else "generation", start, end)
        amendment = Amendment(now, community, kind, reason, start, end, step_s, demand, generation)
        correct_late_changes(editor, settings, now)  # first, so that they keep their own reasons
        editor.add_amendment(amendment)
        shown = amendment_json(amendment)
        editor.add_event(Event(now, CORRECTION, f"{community}: {notes.on_amendment(shown)}"))
        corrections, waiting = correct_for(editor, settings, [LateChange(start, end, reason, community)], now)
        return {
            "amendment": shown,
            "corrections": [correction_json(each) for each in corrections],
            "months_awaiting_prices": waiting,
        }

    return edit_store(settings.service.state_dir, amend, WAIT_FOR_STORE_S)


def _require_readings(store: StoreReader, community: str, kept: str, start: int, end: int) -> None:
    """Refuse to replace one quantity alone in a stretch where the other, which is to be kept, was never read."""
    if not any(books.metered_s.any() for _, books, _ in priced_books(store, community, start, end)):
        raise InputError(
            f"there is no reading of the {kept} to keep from {iso_utc(start)} to {iso_utc(end)}: "
            f"give the {kept} too, as zeros if there was none"
        )


def _checked_reason(reason: str) -> str:
    try:
        if len(reason) <= _LONGEST_REASON:
            return one_line(reason)
    except ValueError:
        pass
    raise InputError(f"expected a reason in one line of at most {_LONGEST_REASON} characters")


def _require_books(name: str, known: list[str]) -> None:
    if name not in known:
        others = f"expected one of {', '.join(known)}" if known else "nothing has been dispatched but in a dry run"
        raise InputError(f"{name!r} has no such books to correct: {others}")


def _whole_steps(
    store: StoreReader, site_calendar: Calendar, community: str, start: Instant, end: Instant, now: Instant
) -> tuple[int, int, int]:
    """The part of a stretch that the community has rented so far, in whole steps, and the shortest of those steps."""
    if end <= start:
        raise InputError("the stretch must end after it starts")
    tenancies = [each for each in store.tenancies(community) if each.since < end and start < (each.until or now)]
    if not tenancies:
        raise InputError(f"{community} has no books from {iso_utc(start)} to {iso_utc(end)}")
    first, last = tenancies[0], tenancies[-1]
    start, end = max(start, first.since), min(end, last.until or now)
    last_step = calendar_of(last, site_calendar).step_start(end)
    whole_end = last_step if last_step == end else last_step + last.agreement.step_s
    return (
        calendar_of(first, site_calendar).step_start(start),
        whole_end,
        min(each.agreement.step_s for each in tenancies),
    )


def _values_kw(quantity: str, given: Series | None, start: int, end: int, step_s: int) -> list[float] | None:
    if given is None:
        return None
    power_kw = given.resampled(start, step_s, -((start - end) // step_s))
    faults = {
        "has no value": np.isnan(power_kw),
        f"is not between 0 and {_LARGEST_READING_KW:,.0f} kW": (power_kw < 0) | (power_kw > _LARGEST_READING_KW),
    }
    for fault, is_faulty in faults.items():
        if is_faulty.any():
            step = iso_utc(start + step_s * int(is_faulty.argmax()))
            raise InputError(f"the {quantity} {fault} for the step of {step_s // 60} minutes from {step}")
    values: list[float] = power_kw.tolist()
    return values
