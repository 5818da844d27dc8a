"""The day-ahead auction's calendar. Its days and its hours are Central European, wherever the battery stands."""

from datetime import datetime, time, timedelta
from functools import lru_cache
from zoneinfo import ZoneInfo

from schedules.time.calendar import Calendar, Day
from schedules.time.series import Instant

AUCTION_ZONE = ZoneInfo("Europe/Brussels")
CLOSING_MINUTE = 12 * 60


def auction_calendar(step_s: int) -> Calendar:
    """Steps laid on the auction's days."""
    return Calendar(AUCTION_ZONE, step_s)


@lru_cache(maxsize=16)
def time_before(day: Day, minute: int) -> Instant:
    """The moment, on the day before an auction day, at which the clock shows this minute after midnight."""
    return datetime.combine(day.date - timedelta(days=1), time(*divmod(minute, 60)), AUCTION_ZONE).timestamp()
