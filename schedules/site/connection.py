"""The battery's grid connection: standing limits, and tighter ones for windows of time."""

from dataclasses import dataclass
from math import ceil, inf
from typing import NamedTuple

import numpy as np

from schedules.time.calendar import Calendar
from schedules.time.series import Floats, Instant
from schedules.time.weekly import WeeklyWindow


class Limit(NamedTuple):
    """The most that the battery may charge and discharge."""

    import_kw: float = inf
    export_kw: float = inf

    @classmethod
    def of(cls, import_kw: float | None, export_kw: float | None) -> "Limit":
        """None is no limit."""
        return cls(inf if import_kw is None else import_kw, inf if export_kw is None else export_kw)

    def tightened(self, other: "Limit") -> "Limit":
        return Limit(min(self.import_kw, other.import_kw), min(self.export_kw, other.export_kw))


@dataclass(frozen=True)
class OneOffLimit:
    """A limit that a grid operator imposes for one window of time."""

    start: Instant
    end: Instant
    limit: Limit


@dataclass(frozen=True)
class Connection:
    """All the limits on the battery's grid connection. Where several hold, the tightest counts."""

    standing: Limit = Limit()  # noqa: RUF009
    recurring: tuple[tuple[WeeklyWindow, Limit], ...] = ()
    one_off: tuple[OneOffLimit, ...] = ()

    def during(self, calendar: Calendar, start: Instant, end: Instant) -> Limit:
        """The tightest limit that holds at any moment of a short span."""
        limit = self.standing
        if self.recurring:
            minutes = range(int(start // 60), ceil(end / 60))
            wall_clocks_s = np.array([calendar.wall_clock_s(minute * 60) for minute in minutes])
            for window, recurring in self.recurring:
                if window.share_open(wall_clocks_s, 1).any():
                    limit = limit.tightened(recurring)
        for one_off in self.one_off:
            if one_off.start < end and start < one_off.end:
                limit = limit.tightened(one_off.limit)
        return limit

    def per_step(self, calendar: Calendar, start: int, count: int) -> tuple[Floats, Floats]:
        """Import and export limits of consecutive steps. A window that touches a step holds for all of it."""
        limits_kw = np.empty((count, 2))
        limits_kw[:] = self.standing
        for window, limit in self.recurring:
            touched = window.share_open(calendar.wall_clocks_s(start, count), calendar.step_s // 60) > 0
            limits_kw[touched] = np.minimum(limits_kw[touched], limit)
        for one_off in self.one_off:
            starts = start + calendar.step_s * np.arange(count)
            touched = (one_off.start < starts + calendar.step_s) & (starts < one_off.end)
            limits_kw[touched] = np.minimum(limits_kw[touched], one_off.limit)
        return limits_kw[:, 0], limits_kw[:, 1]

    def ever_below(self, power_kw: float) -> bool:
        """Whether any limit, at any time, is tighter than this power."""
        limits = [self.standing, *(limit for _, limit in self.recurring), *(one.limit for one in self.one_off)]
        return any(min(limit) < power_kw for limit in limits)
