"""A community's books as they read once the operator's amendments are laid over its meter's readings."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from adapters.store.records import Amendment
from schedules.books.entries import Books
from schedules.time.series import HOUR_S, Floats, Instant, Series

VOID, REPLACE, RESTORE = "void", "replace", "restore"


def amended(
    booked: Books, amendments: Sequence[Amendment], since: Instant, until: Instant
) -> tuple[Books, NDArray[np.bool_]]:
    """Apply amendments, oldest first, to a tenancy's books. It also gives the steps that end up voided."""
    books, is_voided = booked, np.zeros(len(booked), dtype=bool)
    nothing = np.zeros(len(booked))
    for amendment in amendments:
        is_touched = booked.seconds_between(amendment.start, amendment.end) > 0
        if amendment.kind == VOID:
            demand_kwh, generation_kwh, metered_s = nothing, nothing, nothing
        elif amendment.kind == RESTORE:
            demand_kwh, generation_kwh, metered_s = booked.demand_kwh, booked.generation_kwh, booked.metered_s
        else:
            metered_s = booked.seconds_between(since, until)
            if amendment.demand_kw is None or amendment.generation_kw is None:
                # One quantity alone makes no bill, so it counts only for the time in which the other was read.
                metered_s, is_touched = books.metered_s, is_touched & ~is_voided
            demand_kwh = _replacement_kwh(amendment, amendment.demand_kw, books, books.demand_kwh, metered_s)
            generation_kwh = _replacement_kwh(
                amendment, amendment.generation_kw, books, books.generation_kwh, metered_s
            )
        books = replace(
            books,
            demand_kwh=np.where(is_touched, demand_kwh, books.demand_kwh),
            generation_kwh=np.where(is_touched, generation_kwh, books.generation_kwh),
            metered_s=np.where(is_touched, metered_s, books.metered_s),
        )
        is_voided[is_touched] = amendment.kind == VOID
    return books, is_voided


def _replacement_kwh(
    amendment: Amendment, given_kw: list[float] | None, books: Books, present_kwh: Floats, metered_s: Floats
) -> Floats:
    """The energy of each step by the amendment's powers. What the amendment does not give stays as it is."""
    if given_kw is None:
        return present_kwh
    given = Series(amendment.start, amendment.step_s, np.array(given_kw, dtype=np.float64))
    power_kw = given.resampled(books.start, books.step_s, len(books))
    return np.where(np.isnan(power_kw), present_kwh, power_kw * metered_s / HOUR_S)
