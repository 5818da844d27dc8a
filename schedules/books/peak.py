"""The month's peak: the battery's highest mean import over a quarter-hour, on which the grid operator charges."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from schedules.books.entries import Books
from schedules.time.calendar import Calendar
from schedules.time.series import HOUR_S, Instant


class Peak(NamedTuple):
    """The peak so far in one local month."""

    since: Instant = 0.0
    """The month's start; later in the month in which the books began."""
    until: Instant = 0.0
    reached_kw: float = 0.0
    step_start: int = 0
    step_import_kwh: float = 0.0
    """What the running step has imported so far."""

    def with_import(self, calendar: Calendar, step_start: int, import_kwh: float) -> "Peak":
        """The peak after this much more import in a step."""
        since, until, reached_kw = self.since, self.until, self.reached_kw
        if not since <= step_start < until:
            month_start, month_end = calendar.month_at(step_start)
            if month_end != until:
                since, until, reached_kw = month_start if until else step_start, month_end, 0.0
        if step_start == self.step_start:
            import_kwh += self.step_import_kwh
        return Peak(since, until, max(reached_kw, import_kwh * HOUR_S / calendar.step_s), step_start, import_kwh)

    def at_kw(self, instant: Instant) -> float:
        """What was reached in the month of this moment. A new month starts from nothing."""
        return self.reached_kw if instant < self.until else 0.0

    def room_kw(self, calendar: Calendar, now: Instant, cap_kw: float) -> float:
        """The import from now on that keeps the running step's mean at or below a cap."""
        step_end = self.step_start + calendar.step_s
        if not self.step_start < now < step_end:
            return cap_kw
        left_kwh = cap_kw * calendar.step_hours - self.step_import_kwh
        return min(max(left_kwh * HOUR_S / (step_end - now), 0.0), cap_kw)


def peak_import_kw(all_books: Sequence[Books]) -> float:
    """The highest mean import over a step. A step that a restart split over two sets of books counts whole."""
    peak_kw = 0.0
    for books in all_books:
        charge_kwh = np.zeros(len(books))
        for other in all_books:
            if other.step_s <= books.step_s:
                steps = other.steps_between(books.start, books.start + len(books) * books.step_s)
                within = (other.step_starts[steps] - books.start) // books.step_s
                np.add.at(charge_kwh, within, other.charge_kwh[steps])
        peak_kw = max(peak_kw, charge_kwh.max(initial=0.0) * HOUR_S / books.step_s)
    return float(peak_kw)
