"""The calendar of the day-ahead and FCR auctions. It is Central European, wherever the battery stands."""

from collections.abc import Sequence
from datetime import datetime, time, timedelta
from functools import lru_cache
from itertools import pairwise
from zoneinfo import ZoneInfo

import numpy as np

from schedules.time.calendar import Calendar, Day
from schedules.time.series import HOUR_S, Floats, Instant, Series

AUCTION_ZONE = ZoneInfo("Europe/Brussels")
CLOSING_MINUTE = 12 * 60
FCR_CLOSING_MINUTE = 8 * 60
BLOCK_HOURS = 4
_HOURLY = Calendar(AUCTION_ZONE, HOUR_S)


def auction_calendar(step_s: int) -> Calendar:
    """Steps laid on the auction's days."""
    return Calendar(AUCTION_ZONE, step_s)


@lru_cache(maxsize=16)
def time_before(day: Day, minute: int) -> Instant:
    """The moment, on the day before an auction day, at which the clock shows this minute after midnight."""
    return datetime.combine(day.date - timedelta(days=1), time(*divmod(minute, 60)), AUCTION_ZONE).timestamp()


def auction_day_at(instant: Instant) -> Day:
    return _HOURLY.day_at(instant)


def next_auction_day(now: Instant) -> Day:
    """The day that today's auctions are for."""
    return auction_day_at(auction_day_at(now).end)


@lru_cache(maxsize=1024)
def fcr_blocks(day: Day) -> tuple[tuple[int, int], ...]:
    """The start and end of an auction day's six FCR blocks. The first lasts 3 or 5 hours when the clock changes."""
    starts = (datetime.combine(day.date, time(hour), AUCTION_ZONE) for hour in range(0, 24, BLOCK_HOURS))
    return tuple(pairwise([*(int(start.timestamp()) for start in starts), day.end]))


def fcr_block_at(instant: Instant) -> tuple[int, int]:
    return next(block for block in fcr_blocks(auction_day_at(instant)) if instant < block[1])


def hourly_by_block(day: Day, values: Sequence[float] | Floats) -> Series:
    """A value for each of a day's FCR blocks, as a series in which each hour holds its block's."""
    hours = [(end - start) // HOUR_S for start, end in fcr_blocks(day)]
    return Series(day.start, HOUR_S, np.repeat(np.array(values, dtype=np.float64), hours))
