"""Makes up the energy of setpoints that were too small for the plant to follow."""

from math import copysign

from schedules.site.battery import Battery
from schedules.time.series import HOUR_S, Instant

_BURST_S = 120
_BURST_MARGIN = 1.2
_IGNORED_SHARE = 0.5


class Deadband:
    """Adds up small setpoints that had no effect, and has the market deliver their energy in one short burst.

    The burst also shows whether the plant works at all, which small setpoints cannot.
    """

    def __init__(self, battery: Battery, tick_s: float) -> None:
        self._min_verifiable_kw, self._burst_kw = battery.min_verifiable_kw, _BURST_MARGIN * battery.min_verifiable_kw
        self._burst_kwh = self._burst_kw * max(_BURST_S, tick_s) / HOUR_S
        self._since, self._wanted_kw = 0.0, 0.0
        self._wanted_kwh = self._measured_kwh = self._owed_kwh = 0.0

    def make_up_kw(self, wanted_kw: float) -> float:
        """What the market should add to the sum of all requests now."""
        if not self._owed_kwh or abs(wanted_kw) >= self._min_verifiable_kw:
            return 0.0
        return copysign(self._burst_kw, self._owed_kwh) - wanted_kw

    def expect(self, now: Instant, wanted_kw: float) -> None:
        """Note the power that the partitions need from now on, without any burst."""
        self._since, self._wanted_kw = now, wanted_kw

    def watch(self, now: Instant, power_kw: float | None) -> None:
        """Take in the power that was delivered since `expect`, or None where no setpoint was in force."""
        if power_kw is None or abs(self._wanted_kw) >= self._min_verifiable_kw:
            self._wanted_kwh = self._measured_kwh = self._owed_kwh = 0.0
            return
        hours = (now - self._since) / HOUR_S
        if self._owed_kwh:
            left_kwh = self._owed_kwh + (self._wanted_kw - power_kw) * hours
            is_paid = left_kwh * self._owed_kwh <= 0
            self._owed_kwh = 0.0 if is_paid else copysign(min(abs(left_kwh), 2 * self._burst_kwh), left_kwh)
        elif self._wanted_kw:
            self._wanted_kwh += self._wanted_kw * hours
            self._measured_kwh += power_kw * hours
            if abs(self._wanted_kwh) >= self._burst_kwh:
                if abs(self._measured_kwh) < _IGNORED_SHARE * abs(self._wanted_kwh):
                    self._owed_kwh = self._wanted_kwh - self._measured_kwh
                self._wanted_kwh = self._measured_kwh = 0.0
