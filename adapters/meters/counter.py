"""The power that the rise of an energy counter stands for."""

from collections import deque

import numpy as np

from schedules.time.series import HOUR_S, Instant

_WINDOW_READS, _LONGEST_WINDOW_S = 10, 60.0
_OVERDUE = 1.5  # times the interval between the last two changes
_JUMP_FACTOR, _SMALLEST_JUMP_KW = 20, 100.0


class EnergyCounter:
    """Turns successive values of one counter into its recent mean power.

    A coarse counter, or one that its meter refreshes seldom, is exact only at the moments when it changes. So the
    power is the slope between those moments, over the last ten reads and a minute at most. `can_fall` is for a net
    counter, which runs backwards during an export.
    """

    def __init__(self, can_fall: bool) -> None:
        self._can_fall = can_fall
        self._value_kwh: float | None = None
        self._read_times: deque[Instant] = deque(maxlen=_WINDOW_READS + 1)
        self._change_times: deque[Instant] = deque(maxlen=_WINDOW_READS + 1)
        self._rises_kwh: deque[float] = deque(maxlen=_WINDOW_READS + 1)
        self._largest_rise_kwh = self._skipped_kwh = 0.0

    def add(self, time: Instant, value_kwh: float) -> None:
        """Take in a value that is later than the one before. A reset or a jump counts as no energy."""
        if self._value_kwh is not None:
            rise_kwh = value_kwh - self._value_kwh
            is_skipped = (rise_kwh < 0 and not self._can_fall) or self._is_jump(time, rise_kwh)
            if rise_kwh:
                self._skipped_kwh = rise_kwh if is_skipped else 0.0
            is_slow_meter = time - self._read_times[-1] >= _LONGEST_WINDOW_S  # each of its reads counts, even if flat
            if not is_skipped and (rise_kwh or is_slow_meter):
                self._change_times.append(time)
                self._rises_kwh.append(rise_kwh)
                self._largest_rise_kwh = max(self._largest_rise_kwh, abs(rise_kwh))
        self._value_kwh = value_kwh
        self._read_times.append(time)

    @property
    def power_kw(self) -> float | None:
        """None until the counter has changed twice, and has been read for half a window since the first time."""
        times, reads = self._change_times, self._read_times
        if len(times) < 2:
            return None
        now = reads[-1]
        if now - times[0] < _LONGEST_WINDOW_S / 2 and sum(each > times[0] for each in reads) < _WINDOW_READS / 2:
            return None
        has_stopped = now - times[-1] > _OVERDUE * (times[-1] - times[-2])
        end = now if has_stopped else times[-1]
        start = max(end - min(now - reads[0], _LONGEST_WINDOW_S), times[0])
        start_kwh, end_kwh = np.interp([start, end], times, np.cumsum(self._rises_kwh))
        return float(end_kwh - start_kwh) / (end - start) * HOUR_S

    def _is_jump(self, time: Instant, rise_kwh: float) -> bool:
        """Whether a change is far larger than those before it. A second one the same way is a real rise in power."""
        if not self._largest_rise_kwh or abs(rise_kwh) / (time - self._read_times[-1]) * HOUR_S < _SMALLEST_JUMP_KW:
            return False
        skipped_kwh = abs(self._skipped_kwh) if self._skipped_kwh * rise_kwh > 0 else 0.0
        return abs(rise_kwh) > _JUMP_FACTOR * max(skipped_kwh, self._largest_rise_kwh)
