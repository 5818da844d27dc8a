"""Whether the battery does as it is told.

No setting needs to describe the plant. A power that is late, on its way or a little off is never taken for a fault.
"""

from collections import deque
from math import copysign, exp, inf

from adapters.gateways.gateway import BatteryStatus, Setpoint
from schedules.setpoint.merge import Delivery
from schedules.site.battery import Battery
from schedules.time.series import Instant
from service.dispatch.health import Health

_LEAST_TOLERANCE = 0.005  # of the rated power
_FOLLOWING_SHARE = 0.1  # of the setpoint
_LEAST_REPORTS = 3
_PATIENCE_S = 180  # beyond the stated delay: how long a plant may take to show that it has heard a setpoint
_STUCK_S = 300
_OFFSET_MEMORY_S = 120
# Near its ends a healthy battery takes or gives less than its rating, and its true capacity is never the stated one.
_NEARLY_FULL, _NEARLY_EMPTY = 0.8, 0.05


class _Standstill:
    """Times how long the power has been off to one side without coming closer. One that closes is a ramp."""

    def __init__(self, progress_kw: float) -> None:
        self._progress_kw = progress_kw
        self._side, self._from_kw, self._since, self._reports = 0.0, 0.0, 0.0, 0

    def seconds(self, time: Instant, power_kw: float, error_kw: float) -> float:
        """An error of 0 says that all is well. It gives 0 until several reports agree."""
        side = copysign(1.0, error_kw) if error_kw else 0.0
        has_closed = side * (self._from_kw - power_kw) > self._progress_kw
        if not side or side != self._side or has_closed or time < self._since:
            self._side, self._from_kw, self._since, self._reports = side, power_kw, time, 0
        self._reports += 1
        return time - self._since if self._reports >= _LEAST_REPORTS else 0.0


class Tracking:
    """Compares each measured power with the setpoints, to tell a lasting failure or a reversed sign."""

    def __init__(self, battery: Battery, wrong_sign_s: float, health: Health, halted: bool) -> None:
        self.halted = halted
        """Set by a lasting wrong sign, until the operator resumes."""
        self.sent = Setpoint(0.0, -inf)
        self.error_kw: float | None = None
        """The measured power less the setpoint; None while no setpoint is in force."""
        self.delivery = Delivery.FOLLOWING
        self.offset_kw = 0.0
        """A steady load inside the measurement, such as cooling."""
        self.tolerance_kw = max(battery.tolerance_kw, _LEAST_TOLERANCE * battery.power_kw)
        self._battery, self._health, self._wrong_sign_s = battery, health, wrong_sign_s
        self._patience_s = _PATIENCE_S + battery.delay_seconds
        self._recent: deque[tuple[Instant, float]] = deque()
        """The setpoints that the plant may still be acting on, each with the last report at which it was in force."""
        self._lowest_kw, self._highest_kw = -inf, inf
        """Between these lies any power that a late or ramping plant can have."""
        self._last_report, self._is_astray, self._is_calm = -inf, False, False
        self._against, self._astray = _Standstill(inf), _Standstill(self.tolerance_kw)

    def resume(self) -> None:
        """Lift a halt, and give the battery a fresh chance to follow."""
        self.halted, self.delivery, self._is_astray = False, Delivery.FOLLOWING, False
        self._lowest_kw, self._highest_kw = -inf, inf
        self._against, self._astray = _Standstill(inf), _Standstill(self.tolerance_kw)

    def watch(self, now: Instant, status: BatteryStatus) -> None:
        """Judge a trusted status against the setpoint that was in force for it."""
        in_force = status.available and now <= self.sent.valid_until
        self.error_kw = status.power_kw - self.sent.power_kw if in_force else None
        if status.time != self._last_report:  # a cached status says nothing new
            asked_kw = self.sent.power_kw if in_force else 0.0
            self._judge(status, asked_kw, in_force)
            self._last_report = status.time
        halted = "Dispatch is stopped: the battery ran with the wrong sign. Check the gateway, then resume."
        self._health.report(now, "wrong_sign", halted if self.halted else None, blocks=True)
        astray = None
        if self._is_astray:
            astray = f"The battery delivers {status.power_kw:.0f} kW where {self.sent.power_kw:.0f} kW is asked."
        self._health.report(now, "tracking", astray)

    def is_in_reach(self, power_kw: float) -> bool:
        """Whether a late or ramping plant could be at this power."""
        return self._lowest_kw - self.tolerance_kw <= power_kw <= self._highest_kw + self.tolerance_kw

    def _judge(self, status: BatteryStatus, asked_kw: float, in_force: bool) -> None:
        if in_force:
            self._learn_offset(status, asked_kw)
        power_kw = status.power_kw - self.offset_kw
        error_kw, tolerance_kw = power_kw - asked_kw, self.tolerance_kw
        is_off = in_force and abs(error_kw) > max(tolerance_kw, _FOLLOWING_SHARE * abs(asked_kw))
        has_strayed = self._has_strayed(status.time, power_kw, asked_kw)
        if self._is_calm and not is_off:
            return
        stood_s = self._astray.seconds(status.time, power_kw, error_kw if is_off else 0.0)
        is_opposite = is_off and asked_kw * power_kw < 0 and min(abs(asked_kw), abs(power_kw)) > tolerance_kw
        against_s = self._against.seconds(status.time, power_kw, error_kw if is_opposite and has_strayed else 0.0)
        is_stuck = is_opposite and stood_s >= _STUCK_S + self._battery.delay_seconds
        if against_s >= self._wrong_sign_s or (is_stuck and stood_s >= self._wrong_sign_s):
            self.halted = True
        self._is_astray = is_off and (self._is_astray or stood_s >= self._patience_s)
        self.delivery = self._delivery(status, asked_kw, power_kw, has_lasted=stood_s >= self._patience_s)
        self._is_calm = not is_off and self.delivery is Delivery.FOLLOWING

    def _learn_offset(self, status: BatteryStatus, asked_kw: float) -> None:
        """Not while discharging, where a plant that gives too little would look the same."""
        error_kw = status.power_kw - asked_kw
        if error_kw != self.offset_kw and asked_kw >= 0 and abs(error_kw) <= 3 * self.tolerance_kw:
            elapsed_s = min(abs(status.time - self._last_report), _OFFSET_MEMORY_S / 2)
            weight = 1 - exp(-elapsed_s / _OFFSET_MEMORY_S)
            self.offset_kw = max(self.offset_kw + weight * (error_kw - self.offset_kw), 0.0)

    def _has_strayed(self, time: Instant, power_kw: float, asked_kw: float) -> bool:
        """Whether the power has moved away both from where it was and from every recent setpoint."""
        recent, tolerance_kw = self._recent, self.tolerance_kw
        if recent and recent[-1][1] == asked_kw:
            recent.pop()
        recent.append((time, asked_kw))
        while not 0 <= time - recent[0][0] <= self._patience_s:
            recent.popleft()
        setpoints_kw = [each_kw for _, each_kw in recent]
        self._lowest_kw = min(max(self._lowest_kw, power_kw - tolerance_kw), 0.0, *setpoints_kw)
        self._highest_kw = max(min(self._highest_kw, power_kw + tolerance_kw), 0.0, *setpoints_kw)
        return not self.is_in_reach(power_kw)

    def _delivery(self, status: BatteryStatus, asked_kw: float, power_kw: float, has_lasted: bool) -> Delivery:
        battery = self._battery
        shows_life = abs(power_kw) > self.tolerance_kw or abs(power_kw - asked_kw) < _FOLLOWING_SHARE * abs(asked_kw)
        if self.delivery is Delivery.NOTHING and not shows_life:
            return Delivery.NOTHING  # a small setpoint cannot show that it works again
        fullness = status.soc_kwh / battery.capacity_kwh
        is_at_an_end = fullness >= _NEARLY_FULL if asked_kw > 0 else fullness <= _NEARLY_EMPTY
        falls_short = self._is_astray and abs(asked_kw) >= battery.min_verifiable_kw and power_kw / asked_kw < 1
        if not falls_short or is_at_an_end:
            return Delivery.FOLLOWING
        if not has_lasted:
            return Delivery.SHORT if self.delivery is Delivery.SHORT else Delivery.FOLLOWING
        return Delivery.SHORT if shows_life else Delivery.NOTHING
