"""The day-ahead prices that are published, and stand-ins for a controller that looks past them."""

import numpy as np

from schedules.time.calendar import Calendar, Day
from schedules.time.series import DAY_S, Floats, Series

_STAND_IN_DAYS = 7
_LAST_DAY_WEIGHT = 0.5


class PublishedPrices:
    """The published prices of whole local days, on the site's steps. It forgets days far from the latest."""

    def __init__(self, calendar: Calendar, kept_days: int = _STAND_IN_DAYS + 3) -> None:
        self._calendar, self._kept_s = calendar, kept_days * DAY_S
        self._days: dict[int, Floats] = {}

    def knows(self, day: Day) -> bool:
        return day.start in self._days

    def publish(self, day: Day, prices: Series) -> bool:
        """Take a day's prices. True where they are new, or differ from those held."""
        values = prices.resampled(day.start, self._calendar.step_s, (day.end - day.start) // self._calendar.step_s)
        if np.isnan(values).any() or np.array_equal(values, self._days.get(day.start, ())):
            return False
        near = {start: held for start, held in self._days.items() if abs(start - day.start) < self._kept_s}
        self._days = {**near, day.start: values}
        return True

    def published(self, start: int, count: int) -> Floats:
        """EUR/MWh for consecutive steps; NaN where a day is not published."""
        values = np.full(count, np.nan)
        for day in self._calendar.days(start, start + count * self._calendar.step_s):
            if (held := self._days.get(day.start)) is not None:
                first = (day.start - start) // self._calendar.step_s
                values[max(first, 0) : first + len(held)] = held[max(-first, 0) : count - first]
        return values

    def expected(self, start: int, count: int) -> Floats:
        """As published, and beyond that a blend of the last day and the last week. Never used for money."""
        values = self.published(start, count)
        unknown = np.isnan(values).nonzero()[0]
        if len(unknown):
            step_s, first = self._calendar.step_s, int(unknown[0])
            week_start = start + first * step_s - _STAND_IN_DAYS * DAY_S
            week = self.published(week_start, _STAND_IN_DAYS * DAY_S // step_s).reshape(_STAND_IN_DAYS, -1)
            known = np.isfinite(week)
            sums, counts = np.where(known, week, 0.0).sum(axis=0), known.sum(axis=0)
            usual = sums / np.maximum(counts, 1)
            if not counts.all():
                usual[counts == 0] = np.nanmean(week)
            day = np.where(known[-1], _LAST_DAY_WEIGHT * week[-1] + (1 - _LAST_DAY_WEIGHT) * usual, usual)
            values[unknown] = day[(unknown - first) % len(day)]
        return values
