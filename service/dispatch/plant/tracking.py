"""How the battery follows its setpoint.

No setting needs to describe the plant. A power that is late, on its way or a little off is never taken for a fault.
"""

from collections import deque
from math import copysign, exp, inf

from adapters.gateways.gateway import BatteryStatus, Setpoint
from schedules.setpoint.merge import Delivery
from schedules.site.battery import NEARLY_EMPTY, NEARLY_FULL, Battery
from schedules.time.series import Instant
from service.dispatch.health import FaultKind, Health
from service.dispatch.plant.sign import SignCheck

_LEAST_TOLERANCE = 0.005  # of the rated power
_FOLLOWING_SHARE = 0.1  # of the setpoint
_LEAST_REPORTS = 3
# These three come on top of the stated delay.
_PATIENCE_S = 180  # how long a plant may take to show that it has heard a setpoint
_STUCK_S = 300
_RETAKE_CONTROL_AFTER_S = 20
_OFFSET_MEMORY_S = 120
_LARGEST_OFFSET, _LARGEST_NOISE = 3, 2  # times the tolerance


class ErrorTimer:
    """Times a tracking error that keeps its sign. An error that is shrinking means that the plant is still ramping."""

    def __init__(self, progress_kw: float) -> None:
        self.first_kw = 0.0
        """The power when the timer started."""
        self._progress_kw = progress_kw
        self._side, self._since, self._reports = 0.0, 0.0, 0

    def seconds(self, time: Instant, power_kw: float, error_kw: float) -> float:
        """How long the error has lasted, or 0 until several reports agree. An error of 0 restarts the timer."""
        side = copysign(1.0, error_kw) if error_kw else 0.0
        has_shrunk = side * (self.first_kw - power_kw) > self._progress_kw
        if not side or side != self._side or has_shrunk or time < self._since:
            self._side, self.first_kw, self._since, self._reports = side, power_kw, time, 0
        self._reports += 1
        return time - self._since if self._reports >= _LEAST_REPORTS else 0.0


class Tracking:
    """Compares each measured power with the setpoints, and says whether the battery delivers what it is asked."""

    def __init__(self, battery: Battery, wrong_sign_s: float, health: Health, halted: bool) -> None:
        self.sign = SignCheck(health, halted)
        self.error_kw: float | None = None
        """The measured power less the setpoint; None while no setpoint is in force."""
        self.offset_kw = 0.0
        """A steady load inside the measurement, such as cooling."""
        self.tolerance_kw = max(battery.tolerance_kw, _LEAST_TOLERANCE * battery.power_kw)
        self._battery, self._health, self._wrong_sign_s = battery, health, wrong_sign_s
        self._patience_s = _PATIENCE_S + battery.delay_seconds
        self._recent: deque[tuple[Instant, float]] = deque()
        """The setpoints that the plant may still be acting on, each with the last report at which it was in force."""
        self._last_report = -inf
        self._start_afresh()

    def resume(self) -> None:
        """Lift a halt, and give the battery a fresh chance to follow."""
        self.sign.resume()
        self._start_afresh()

    def watch(self, now: Instant, status: BatteryStatus, setpoint: Setpoint) -> None:
        """Judge a trusted status against the last setpoint that reached the battery."""
        in_force = status.available and now <= setpoint.valid_until
        self.error_kw = status.power_kw - setpoint.power_kw if in_force else None
        if status.time != self._last_report:  # a cached status says nothing new
            self._judge(status, setpoint.power_kw if in_force else 0.0, in_force)
            self._last_report = status.time
        self.sign.report(now)
        text = None
        if self._has_lasting_error or self.delivery is Delivery.UNCONTROLLED:
            text = f"The battery delivers {status.power_kw:.0f} kW where {setpoint.power_kw:.0f} kW is asked."
        self._health.report(now, FaultKind.TRACKING, text)

    def is_in_reach(self, power_kw: float) -> bool:
        """Whether a late or ramping plant could be at this power."""
        return self._lowest_kw - self.tolerance_kw <= power_kw <= self._highest_kw + self.tolerance_kw

    def flow_kw(self, power_kw: float, asked_kw: float) -> float:
        """The power into the cells. A small one may be noise or cooling, so it counts only as far as it was asked."""
        flow_kw = power_kw - self.offset_kw
        return flow_kw if abs(flow_kw) > _LARGEST_OFFSET * self.tolerance_kw else sorted((0.0, flow_kw, asked_kw))[1]

    def _start_afresh(self) -> None:
        self.delivery = Delivery.FOLLOWING
        self.may_have_lost_control = False
        """Whether the battery has stopped following, so that it may have left remote mode."""
        self._has_lasting_error, self._reports_out_of_reach = False, 0
        self._lowest_kw, self._highest_kw = -inf, inf
        """Between these lies any power that a late or ramping plant can have."""
        self._against, self._off_setpoint = ErrorTimer(inf), ErrorTimer(self.tolerance_kw)

    def _judge(self, status: BatteryStatus, asked_kw: float, in_force: bool) -> None:
        if in_force:
            self._learn_offset(status, asked_kw)
        power_kw, delay_s = status.power_kw - self.offset_kw, self._battery.delay_seconds
        self._update_reach(status.time, power_kw, asked_kw)
        is_off = in_force and not self._matches(power_kw, asked_kw)
        error_kw, is_out_of_reach = power_kw - asked_kw if is_off else 0.0, not self.is_in_reach(power_kw)
        off_s = self._off_setpoint.seconds(status.time, power_kw, error_kw)
        if in_force and not is_off:
            self.sign.followed(was_moving=min(abs(asked_kw), abs(power_kw)) > self.tolerance_kw)
        self._check_sign(status.time, power_kw, asked_kw, is_out_of_reach, off_s)

        is_foreign = is_off and self._is_foreign(status.power_kw, asked_kw)
        self._reports_out_of_reach = self._reports_out_of_reach + 1 if is_foreign and is_out_of_reach else 0
        self._has_lasting_error = is_off and (self._has_lasting_error or off_s >= self._patience_s)
        self.may_have_lost_control = self._reports_out_of_reach > 0 or off_s >= _RETAKE_CONTROL_AFTER_S + delay_s
        was_uncontrolled = self.delivery is Delivery.UNCONTROLLED
        if is_foreign and (was_uncontrolled or self._reports_out_of_reach > 1 or off_s >= self._patience_s):
            self.delivery = Delivery.UNCONTROLLED
        else:
            self.delivery = self._delivery(status, asked_kw, power_kw, has_lasted=off_s >= self._patience_s)

    def _matches(self, power_kw: float, asked_kw: float) -> bool:
        return abs(power_kw - asked_kw) <= max(self.tolerance_kw, _FOLLOWING_SHARE * abs(asked_kw))

    def _is_foreign(self, measured_kw: float, asked_kw: float) -> bool:
        """Whether a power is beyond the setpoint or against it, by more than noise and a cooling load can be."""
        lowest_kw = min(asked_kw, 0.0) * (1 + _FOLLOWING_SHARE) - _LARGEST_NOISE * self.tolerance_kw
        highest_kw = max(asked_kw, 0.0) * (1 + _FOLLOWING_SHARE) + _LARGEST_OFFSET * self.tolerance_kw
        return not lowest_kw <= measured_kw <= highest_kw

    def _check_sign(self, time: Instant, power_kw: float, asked_kw: float, is_out_of_reach: bool, off_s: float) -> None:
        is_opposite = asked_kw * power_kw < 0 and min(abs(asked_kw), abs(power_kw)) > self.tolerance_kw
        against_s = self._against.seconds(time, power_kw, power_kw if is_opposite and is_out_of_reach else 0.0)
        is_stuck = is_opposite and off_s >= max(_STUCK_S + self._battery.delay_seconds, self._wrong_sign_s)
        if against_s >= self._wrong_sign_s or is_stuck:
            is_ramping_away = abs(power_kw) - abs(self._against.first_kw) > self.tolerance_kw
            self.sign.ran_against(looks_reversed=is_ramping_away or self._matches(-power_kw, asked_kw))
            self._against = ErrorTimer(inf)

    def _learn_offset(self, status: BatteryStatus, asked_kw: float) -> None:
        """Learn the steady load. While discharging, a plant that gives too little would look the same."""
        error_kw = status.power_kw - asked_kw
        if error_kw != self.offset_kw and asked_kw >= 0 and abs(error_kw) <= _LARGEST_OFFSET * self.tolerance_kw:
            elapsed_s = min(abs(status.time - self._last_report), _OFFSET_MEMORY_S / 2)
            weight = 1 - exp(-elapsed_s / _OFFSET_MEMORY_S)
            self.offset_kw = max(self.offset_kw + weight * (error_kw - self.offset_kw), 0.0)

    def _update_reach(self, time: Instant, power_kw: float, asked_kw: float) -> None:
        """Narrow the range of plausible powers to the measured one and the recent setpoints."""
        recent, tolerance_kw = self._recent, self.tolerance_kw
        if recent and recent[-1][1] == asked_kw:
            recent.pop()
        recent.append((time, asked_kw))
        while not 0 <= time - recent[0][0] <= self._patience_s:
            recent.popleft()
        setpoints_kw = [each_kw for _, each_kw in recent]
        self._lowest_kw = min(max(self._lowest_kw, power_kw - tolerance_kw), 0.0, *setpoints_kw)
        self._highest_kw = max(min(self._highest_kw, power_kw + tolerance_kw), 0.0, *setpoints_kw)

    def _delivery(self, status: BatteryStatus, asked_kw: float, power_kw: float, has_lasted: bool) -> Delivery:
        battery = self._battery
        shows_life = abs(power_kw) > self.tolerance_kw or abs(power_kw - asked_kw) < _FOLLOWING_SHARE * abs(asked_kw)
        if self.delivery is Delivery.NOTHING and not shows_life:
            return Delivery.NOTHING  # a small setpoint cannot show that it works again
        if not self._has_lasting_error or abs(asked_kw) < battery.min_verifiable_kw or power_kw / asked_kw >= 1:
            return Delivery.FOLLOWING
        fullness = status.soc_kwh / (battery.usable_kwh(status.capacity_kwh) or battery.capacity_kwh)
        if fullness >= NEARLY_FULL if asked_kw > 0 else fullness <= NEARLY_EMPTY:
            return Delivery.FOLLOWING
        if not has_lasted:
            return Delivery.SHORT if self.delivery is Delivery.SHORT else Delivery.FOLLOWING
        return Delivery.SHORT if shows_life else Delivery.NOTHING
