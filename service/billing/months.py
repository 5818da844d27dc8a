"""A site's months. Each begins at midnight in the zone that the site had then, so a new zone moves no past month."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import ceil, inf
from zoneinfo import ZoneInfo

from adapters.store.reader import StoreReader
from adapters.store.records import StoredTenancy
from schedules.site.battery import BATTERY
from schedules.time.calendar import Calendar
from schedules.time.series import DAY_S, HOUR_S, Instant


@dataclass(frozen=True)
class Month:
    """One month of a site's books, with the calendar that it began in."""

    year: int
    number: int
    start: int
    end: int
    calendar: Calendar

    @property
    def name(self) -> str:
        return f"{self.year}-{self.number:02}"


def calendar_of(tenancy: StoredTenancy, site_calendar: Calendar) -> Calendar:
    """The zone and the step that a tenancy was booked in. One from a store of format 1 takes the site's zone."""
    timezone = tenancy.agreement.timezone
    return Calendar(ZoneInfo(timezone) if timezone else site_calendar.zone, tenancy.agreement.step_s)


class Months:
    """The site's calendar. Its months meet without a gap or an overlap, however often the zone has changed."""

    def __init__(self, store: StoreReader, site_calendar: Calendar) -> None:
        tenancies = store.tenancies(BATTERY)
        calendars = [calendar_of(each, site_calendar) for each in tenancies] or [site_calendar]
        changes = [each.since for each in tenancies[1:]]
        self._eras = list(zip(calendars, [-inf, *changes], [*changes, inf], strict=True))

    def month(self, year: int, number: int) -> Month:
        start, calendar = self._start(year, number)
        end, _ = self._start(year + number // 12, number % 12 + 1)
        return Month(year, number, start, end, calendar)

    def of_year(self, year: int) -> list[Month]:
        return [self.month(year, number) for number in range(1, 13)]

    def at(self, instant: Instant) -> Month:
        return next(self.between(instant, instant + 1))

    def between(self, start: Instant, end: Instant) -> Iterator[Month]:
        """The months that overlap the window, in order."""
        any_calendar = self._eras[0][0]
        earlier = any_calendar.day_at(start - 2 * DAY_S).date  # no two zones are that far apart
        month = self.month(earlier.year, earlier.month)
        while month.start < end:
            if month.end > start:
                yield month
            month = self.month(month.year + month.number // 12, month.number % 12 + 1)

    def _start(self, year: int, number: int) -> tuple[int, Calendar]:
        """Where a new zone was in the month already, the month starts at the first whole hour after the change."""
        calendar, since = next(
            (calendar, since) for calendar, since, until in self._eras if calendar.month(year, number)[0] <= until
        )
        midnight = calendar.month(year, number)[0]
        return (midnight if midnight >= since else ceil(since / HOUR_S) * HOUR_S), calendar
