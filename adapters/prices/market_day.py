"""The auction's calendar. Its day runs from midnight to midnight in Central European time, in every zone."""

from collections.abc import Iterable
from datetime import date, datetime, time, timedelta
from functools import lru_cache
from math import gcd
from zoneinfo import ZoneInfo

from schedules.time.auction import AUCTION_ZONE
from schedules.time.calendar import Day
from schedules.time.series import HOUR_S, QUARTER_S, Instant, Series

MARKET_TIMEZONE = AUCTION_ZONE.key
FIRST_QUARTER_HOUR_DAY = date(2025, 10, 1)
PUBLISHED_AT = time(13)


def day_of(instant: Instant, timezone: str = MARKET_TIMEZONE) -> date:
    """The date at that instant, by default on the auction's clock."""
    return datetime.fromtimestamp(instant, ZoneInfo(timezone)).date()


def start_of(day: date) -> int:
    """The instant at which the auction's day begins."""
    return int(datetime.combine(day, time(), ZoneInfo(MARKET_TIMEZONE)).timestamp())


def whole_market_days(start: int, end: int) -> tuple[int, int]:
    """The window, widened to the auction's midnights on both sides."""
    return start_of(day_of(start)), start_of(day_of(end - 1) + timedelta(days=1))


def auction_step_s(day: date) -> int:
    """How long each of that day's auction prices holds."""
    return QUARTER_S if day >= FIRST_QUARTER_HOUR_DAY else HOUR_S


@lru_cache(maxsize=64)
def publication_time(day_start: int, zone: ZoneInfo) -> Instant:
    """When a day's prices are usually out: at 13:00 local time on the day before."""
    return datetime.combine(day_of(day_start, zone.key) - timedelta(days=1), PUBLISHED_AT, zone).timestamp()


def on_day(prices: Series, day: Day) -> Series:
    """A copy of the day's prices, from its midnight to the next, with NaN where there are none."""
    step_s = gcd(prices.step_s, day.start - prices.start, day.end - day.start)
    return Series(day.start, step_s, prices.resampled(day.start, step_s, (day.end - day.start) // step_s))


def in_batches(days: Iterable[Day], days_per_batch: int) -> list[list[Day]]:
    """Group days so that one request can span each group. The newest group comes first, with its days in order."""
    batches: list[list[Day]] = []
    for day in sorted(days, key=lambda day: day.start, reverse=True):
        if batches and (batches[-1][-1].date - day.date).days < days_per_batch:
            batches[-1].insert(0, day)
        else:
            batches.append([day])
    return batches
