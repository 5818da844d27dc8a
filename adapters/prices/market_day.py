"""The auction's calendar. Its day runs from midnight to midnight in Central European time, in every zone."""

from datetime import date, datetime, time, timedelta
from functools import lru_cache
from zoneinfo import ZoneInfo

from schedules.series import HOUR_S, Instant

MARKET_TIMEZONE = "Europe/Brussels"
FIRST_QUARTER_HOUR_DAY = date(2025, 10, 1)
PUBLISHED_AT = time(13)
QUARTER_S = HOUR_S // 4


def day_of(instant: Instant, timezone: str = MARKET_TIMEZONE) -> date:
    return datetime.fromtimestamp(instant, ZoneInfo(timezone)).date()


def start_of(day: date) -> int:
    return int(datetime.combine(day, time(), ZoneInfo(MARKET_TIMEZONE)).timestamp())


def auction_step_s(day: date) -> int:
    return QUARTER_S if day >= FIRST_QUARTER_HOUR_DAY else HOUR_S


@lru_cache(maxsize=64)
def publication_time(day_start: int, zone: ZoneInfo) -> Instant:
    """13:00 local on the day before."""
    return datetime.combine(day_of(day_start, zone.key) - timedelta(days=1), PUBLISHED_AT, zone).timestamp()
