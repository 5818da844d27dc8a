"""Tells a corrected price from the same price at another resolution or rounding."""

from collections.abc import Callable
from math import lcm

import numpy as np

from schedules.time.calendar import Calendar
from schedules.time.series import Instant, Series

Note = Callable[[Instant, str, str], None]
"""Records an event, given its time, kind and text."""
PRICE_CORRECTION = "price_correction"
"""The kind of the event that records a feed's correction."""
_ROUNDING_EUR_PER_MWH = 0.009  # markets price in whole cents


def correction(held: Series, new: Series, calendar: Calendar, unit: str = "EUR/MWh") -> str | None:
    """How a day's new prices differ from those held, in words, or None if they are the same.

    They are compared on the coarser of their steps, and only where both have a price.
    """
    step_s = lcm(held.step_s, new.step_s)
    before, after = (each.resampled(held.start, step_s, (held.end - held.start) // step_s) for each in (held, new))
    change = np.nan_to_num(np.abs(after - before))
    changed_count = np.count_nonzero(change > _ROUNDING_EUR_PER_MWH)
    if not changed_count:
        return None
    largest = int(change.argmax())
    return (
        f"{changed_count} of {len(change)} changed, the most at {calendar.local(held.start + largest * step_s):%H:%M}, "
        f"from {before[largest]:.2f} to {after[largest]:.2f} {unit}"
    )
