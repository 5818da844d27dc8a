"""Hours that recur each week by the local clock: peak hours, or a grid operator's congestion hours."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from schedules.time.series import Floats

_DAY_MINUTES = 24 * 60
_WEEK_MINUTES = 7 * _DAY_MINUTES
EPOCH_WEEKDAY = 3  # 1970-01-01 was a Thursday


@dataclass(frozen=True)
class WeeklyWindow:
    """Opens on each weekday (Monday is 0). Where it ends at or before its start, it runs into the next day."""

    weekdays: tuple[int, ...]
    from_minute: int
    to_minute: int

    @cached_property
    def open_minutes(self) -> NDArray[np.bool_]:
        is_open = np.zeros(_WEEK_MINUTES, dtype=bool)
        length = (self.to_minute - self.from_minute) % _DAY_MINUTES or _DAY_MINUTES
        for weekday in self.weekdays:
            is_open[(weekday * _DAY_MINUTES + self.from_minute + np.arange(length)) % _WEEK_MINUTES] = True
        return is_open

    @cached_property
    def _open_minutes_before(self) -> NDArray[np.int64]:
        return np.concatenate([[0], np.cumsum(np.tile(self.open_minutes, 2))])

    def share_open(self, wall_clocks_s: NDArray[np.int64], minutes: int) -> Floats:
        """For spans of this many minutes from each time, the share that lies in the window."""
        first = (wall_clocks_s // 60 + EPOCH_WEEKDAY * _DAY_MINUTES) % _WEEK_MINUTES
        return (self._open_minutes_before[first + minutes] - self._open_minutes_before[first]) / minutes
