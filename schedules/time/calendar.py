"""Steps laid on local calendar days of 23, 24 or 25 hours."""

from dataclasses import dataclass
from datetime import date, datetime, timedelta
from functools import lru_cache
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from schedules.time.series import DAY_S, HOUR_S, Instant


@dataclass(frozen=True, slots=True)
class Day:
    """A calendar day, with the instants of the midnights that bound it."""

    date: date
    start: int
    end: int


@lru_cache(maxsize=4096)
def _day(zone: ZoneInfo, day: date) -> Day:
    start, end = (datetime(d.year, d.month, d.day, tzinfo=zone) for d in (day, day + timedelta(days=1)))
    return Day(day, int(start.timestamp()), int(end.timestamp()))


@lru_cache(maxsize=4096)
def _day_of_quarter(zone: ZoneInfo, quarter_hour: int) -> Day:
    # Every zone's midnight falls on a quarter of an hour, so one look-up serves the whole quarter.
    return _day(zone, datetime.fromtimestamp(quarter_hour * 900, zone).date())


@dataclass(frozen=True)
class Calendar:
    """Equal steps that start at each midnight of one time zone."""

    zone: ZoneInfo
    step_s: int

    @property
    def step_hours(self) -> float:
        return self.step_s / HOUR_S

    def steps_in(self, hours: float) -> int:
        return max(1, round(hours / self.step_hours))

    def steps_of(self, day: Day) -> int:
        return (day.end - day.start) // self.step_s

    def month_at(self, instant: Instant) -> tuple[int, int]:
        """The start and the end of the month that holds this moment."""
        day = self.day_at(instant).date
        return self.month(day.year, day.month)

    def day(self, day: date) -> Day:
        return _day(self.zone, day)

    def day_at(self, instant: Instant) -> Day:
        return _day_of_quarter(self.zone, int(instant // 900))

    def days(self, start: Instant, end: Instant) -> list[Day]:
        """The days that overlap the window."""
        days = [self.day_at(start)]
        while days[-1].end < end:
            days.append(self.day_at(days[-1].end))
        return days

    def days_before(self, day: Day, count: int) -> list[Day]:
        """This many days before a day, newest first."""
        return [self.day(day.date - timedelta(days=back)) for back in range(1, count + 1)]

    def month(self, year: int, month: int) -> tuple[int, int]:
        following = date(year + month // 12, month % 12 + 1, 1)
        return self.day(date(year, month, 1)).start, self.day(following).start

    def year(self, year: int) -> tuple[int, int]:
        return self.month(year, 1)[0], self.month(year, 12)[1]

    def years_between(self, start: Instant, end: Instant) -> float:
        """Each calendar year counts as one, leap or not, so that twelve months' rent is a year's."""
        years = 0.0
        for year in range(self.day_at(start).date.year, self.day_at(end).date.year + 1):
            first, last = self.year(year)
            years += max(0.0, min(end, last) - max(start, first)) / (last - first)
        return years

    def step_start(self, instant: Instant) -> int:
        midnight = self.day_at(instant).start
        return midnight + int((instant - midnight) // self.step_s) * self.step_s

    def local(self, instant: Instant) -> datetime:
        return datetime.fromtimestamp(instant, self.zone)

    def wall_clock_s(self, instant: Instant) -> int:
        """What the local clock shows, as seconds since it showed 1970-01-01 00:00."""
        offset = self.local(instant).utcoffset() or timedelta()
        return int(instant + offset.total_seconds())

    def wall_clocks_s(self, start: int, count: int) -> NDArray[np.int64]:
        """`wall_clock_s` for the start of each step."""
        last = start + (count - 1) * self.step_s
        first_wall = self.wall_clock_s(start)
        if count <= 1 or (last - start < 28 * DAY_S and self.wall_clock_s(last) - last == first_wall - start):
            return first_wall + self.step_s * np.arange(count)
        half = count // 2
        return np.concatenate(
            [self.wall_clocks_s(start, half), self.wall_clocks_s(start + half * self.step_s, count - half)]
        )
