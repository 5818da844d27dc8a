"""A meter that has the battery behind it: taking the battery out, and noticing that nobody asked for that."""

from collections import deque

from adapters.errors import DeviceError
from adapters.meters.meter import MeterReading
from schedules.time.series import Instant

_LAGS = (0, 1)  # in ticks: a meter may show the battery's power one tick late
_LONGEST_TRAIL_S = 3600
_MATCH_SHARE = 0.15
_MATCHES_TO_WARN, _MOST_MATCHES, _COST_OF_A_MISS = 6, 10, 2


class PowerTrail:
    """The whole battery's measured power at the latest ticks, for as long as a reading may be old."""

    def __init__(self, span_s: float) -> None:
        self._span_s = min(span_s, _LONGEST_TRAIL_S)
        self._ticks: deque[tuple[Instant, float]] = deque()

    def add(self, now: Instant, power_kw: float | None) -> None:
        """None says that the power was not measured, and so breaks the trail."""
        if power_kw is None:
            self._ticks.clear()
            return
        self._ticks.append((now, power_kw))
        while len(self._ticks) > 2 and self._ticks[1][0] < now - self._span_s:
            self._ticks.popleft()

    def around(self, time: Instant) -> list[float]:
        """The powers from the last tick before this moment up to the latest tick, and two at least if there are two."""
        powers_kw: list[float] = []
        for tick_time, power_kw in reversed(self._ticks):
            powers_kw.append(power_kw)
            if tick_time < time and len(powers_kw) > 1:
                break
        return powers_kw[::-1]


class BatteryRemover:
    """Takes the battery's power out of one meter's readings."""

    def __init__(self) -> None:
        self._last: tuple[MeterReading, MeterReading] | None = None

    def without_battery(self, reading: MeterReading, battery: PowerTrail) -> MeterReading:
        """Meter and battery are not read at one moment, so after a change it is unknown which power the meter saw.

        Of all that it may have seen, the one that changes the community's own net the least is taken out.
        """
        if self._last and self._last[0] == reading:
            return self._last[1]
        if not (powers_kw := battery.around(reading.time)):
            raise DeviceError("it has the battery in its reading, and the battery's power is not known")
        expected_kw = reading.net_kw - self._last[1].net_kw if self._last else powers_kw[-1]
        battery_kw = min(max(expected_kw, min(powers_kw)), max(powers_kw))
        own = MeterReading.of_net(reading.time, reading.net_kw - battery_kw, reading.generation_kw)
        self._last = reading, own
        return own


class BatteryEcho:
    """Notices a meter whose net changes by just what the battery's power does, time after time."""

    def __init__(self, notable_kw: float) -> None:
        self._notable_kw = notable_kw
        self._last: tuple[MeterReading, list[float]] | None = None
        self._matches = [0 for _ in _LAGS]

    def is_heard(self, reading: MeterReading, battery: PowerTrail) -> bool:
        """Take in a reading, and give whether the battery seems to be in this meter's readings."""
        if self._last is None or self._last[0] != reading:
            seen_kw = battery.around(reading.time)[1::-1]  # at the reading, and a tick before
            if self._last and len(seen_kw) == len(self._last[1]) == len(_LAGS):
                for lag in _LAGS:
                    self._count(lag, reading.net_kw - self._last[0].net_kw, seen_kw[lag] - self._last[1][lag])
            self._last = reading, seen_kw
        return max(self._matches) >= _MATCHES_TO_WARN

    def _count(self, lag: int, net_change_kw: float, battery_change_kw: float) -> None:
        if abs(battery_change_kw) >= self._notable_kw:
            is_match = abs(net_change_kw - battery_change_kw) <= _MATCH_SHARE * abs(battery_change_kw)
            matches = self._matches[lag] + (1 if is_match else -_COST_OF_A_MISS)
            self._matches[lag] = min(max(matches, 0), _MOST_MATCHES)
