"""Hours that recur each week, as the settings spell them."""

import re
from datetime import time
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from adapters.section import Section
from schedules.time.weekly import WeeklyWindow

_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")


def _clock_time(value: Any) -> str:
    text = value.isoformat() if isinstance(value, time) else str(value).strip()
    match = re.fullmatch(r"(\d{1,2}):([0-5]\d)(:00)?", text)
    if not match or int(match[1]) * 60 + int(match[2]) > 24 * 60:
        raise ValueError('expected a local time from "00:00" to "24:00"')
    return f"{int(match[1]):02}:{match[2]}"


def _weekday(value: Any) -> str:
    for name in _WEEKDAYS:
        if str(value).strip().lower() in (name, name[:3]):
            return name[:3]
    raise ValueError("expected a weekday: mon, tue, wed, thu, fri, sat or sun")


def minute_of(clock_time: str) -> int:
    """The minutes from midnight to a time spelt HH:MM."""
    return int(clock_time[:2]) * 60 + int(clock_time[3:])


ClockTime = Annotated[str, BeforeValidator(_clock_time)]
_SHORT_NAMES = tuple(name[:3] for name in _WEEKDAYS)


class WindowSection(Section):
    """The keys of any table that names a time of day on some weekdays."""

    days: tuple[Annotated[str, BeforeValidator(_weekday)], ...] = Field(
        _SHORT_NAMES, min_length=1, description="The weekdays on which it starts."
    )
    start: ClockTime = Field(description='Local time, such as "17:00".')
    end: ClockTime = Field(description="Local time. At or before `start`, it is on the next day.")

    def window(self) -> WeeklyWindow:
        return WeeklyWindow(tuple(map(_SHORT_NAMES.index, self.days)), minute_of(self.start), minute_of(self.end))
