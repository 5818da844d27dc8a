"""How fast the plant changes its power, where the settings do not say."""

from collections import deque
from math import inf

from schedules.setpoint.ramping import Response
from schedules.site.battery import Battery
from schedules.time.series import Instant

_WINDOW_S = 60
_CAUTION = 0.85  # a rate that is learnt from noisy reports is taken to be a little slower
_SAME_RATE = 0.6


class RampWatch:
    """Learns the ramp from stretches in which the power was on its way to a setpoint and did not get there."""

    def __init__(self, battery: Battery, tolerance_kw: float) -> None:
        self.response = Response(battery.ramp_kw_per_minute / 60, battery.delay_seconds)
        self._is_stated, self._tolerance_kw = battery.ramp_kw_per_minute < inf, tolerance_kw
        self._reports: deque[tuple[Instant, float, float]] = deque()
        self._fastest_kw_per_s = self._held_back_kw_per_s = 0.0

    def watch(self, time: Instant, power_kw: float, error_kw: float) -> None:
        """Learn from a status. `error_kw` is the measured power less the setpoint."""
        reports = self._reports
        if self._is_stated or (reports and time == reports[-1][0]):
            return
        if reports and time < reports[-1][0]:
            reports.clear()
        reports.append((time, power_kw, error_kw))
        while len(reports) > 2 and time - reports[1][0] >= _WINDOW_S:
            reports.popleft()
        since, from_kw, _ = reports[0]
        change_kw = power_kw - from_kw
        if time - since < _WINDOW_S or abs(change_kw) <= 2 * self._tolerance_kw:
            return
        rate_kw_per_s = abs(change_kw) / (time - since)
        self._fastest_kw_per_s = max(self._fastest_kw_per_s, rate_kw_per_s)
        direction = 1 if change_kw > 0 else -1
        if all(-direction * each_error_kw > self._tolerance_kw for _, _, each_error_kw in reports):
            self._held_back_kw_per_s = max(self._held_back_kw_per_s, rate_kw_per_s)
        # A plant that has also moved much faster was held back by something else, such as a passing limit.
        is_ramp = self._held_back_kw_per_s >= _SAME_RATE * self._fastest_kw_per_s
        self.response = self.response._replace(ramp_kw_per_s=_CAUTION * self._held_back_kw_per_s if is_ramp else inf)
