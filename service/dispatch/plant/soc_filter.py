"""Keeps a glitch in the reported SoC away from the setpoint."""

from math import inf

from adapters.gateways.gateway import BatteryStatus
from schedules.site.battery import Battery
from schedules.time.series import HOUR_S, Instant
from service.dispatch.health import FaultKind, Health

_USUAL_RESOLUTION, _COARSEST_RESOLUTION = 0.01, 0.0501  # shares of the full scale
_EFFICIENCY_MARGIN = 1.25
_CONFIRMING_REPORTS, _CONFIRMING_S = 3, 50
_MEMORY_S = 900


class SocFilter:
    """Gives the SoC to act on: the reported one, or an estimate from the power while a jump is unconfirmed.

    A jump is a change that no power explains. It is believed after three reports and about a minute. A SoC that has
    lately jumped and come back is unsteady, and its next jump must last a quarter of an hour. So must any
    jump to zero.
    """

    def __init__(self, battery: Battery, tolerance_kwh: float, health: Health, stored_soc_kwh: float | None) -> None:
        self.resolution_kwh: float | None = None
        """The smallest change that the SoC has shown."""
        self.has_jumped = False
        """Whether the last report was a jump that is now believed."""
        self._battery, self._tolerance_kwh, self._health = battery, tolerance_kwh, health
        self._believed_kwh = self._estimate_kwh = stored_soc_kwh
        self._most_drawn_kwh = self._most_stored_kwh = 0.0
        """How far power may have moved the SoC since it last changed. A coarse or slow SoC shows that all at once."""
        self._last: BatteryStatus | None = None
        self._doubted_since, self._doubted_reports, self._doubted_only_zeros = 0.0, 0, True
        self._jump_kwh, self._jumped_at, self._came_back_at = 0.0, -inf, -inf

    def soc_kwh(self, now: Instant, status: BatteryStatus, asked_kw: float, follows_gap: bool) -> float:
        """Take in a status whose SoC counts from the reserve up. After a gap, any SoC but zero is believed."""
        last, self._last, self.has_jumped = self._last, status, False
        is_zero = status.soc_kwh + self._battery.reserve_kwh == 0  # what many devices give for "no value"
        if last and not follows_gap:
            self._add_power(status, last, asked_kw)
        has_new_capacity = last is not None and self._differ(last.capacity_kwh, status.capacity_kwh)
        if is_zero and not status.available and self._believed_kwh is not None:
            pass  # a battery that is switched off often reports nothing but zeros
        elif self._believed_kwh is None or ((follows_gap or has_new_capacity) and not is_zero):
            self._believe(status.soc_kwh)
            self.has_jumped = True
        elif last is None or (status.time, status.soc_kwh) != (last.time, last.soc_kwh):
            self._judge(now, status.soc_kwh, is_zero)
        self._report(now)
        assert self._estimate_kwh is not None
        return self._estimate_kwh

    def _add_power(self, status: BatteryStatus, last: BatteryStatus, asked_kw: float) -> None:
        battery, hours = self._battery, max(status.time - last.time, 0.0) / HOUR_S
        powers_kw = (0.0, status.power_kw, last.power_kw, asked_kw)
        self._most_drawn_kwh -= _EFFICIENCY_MARGIN * battery.stored_kwh(min(powers_kw), hours)
        self._most_stored_kwh += _EFFICIENCY_MARGIN * battery.stored_kwh(max(powers_kw), hours)
        if self._estimate_kwh is not None:
            possible_kw = battery.within_room_kw(status.power_kw, self._estimate_kwh, hours) if hours else 0.0
            self._estimate_kwh += battery.stored_kwh(possible_kw, hours)

    def _judge(self, now: Instant, soc_kwh: float, is_zero: bool) -> None:
        assert self._believed_kwh is not None
        change_kwh = soc_kwh - self._believed_kwh
        # A zero between other values that are in doubt is the likelier glitch.
        is_likely_glitch = is_zero and self._doubted_reports > 0 and not self._doubted_only_zeros
        has_jumped_lately = abs(now - self._jumped_at) < _MEMORY_S
        if self._is_explained(change_kwh, is_zero) and not is_likely_glitch:
            if self._doubted_reports:
                self._came_back_at = now
            if 0 < abs(change_kwh) < (self.resolution_kwh or _COARSEST_RESOLUTION * self._battery.full_scale_kwh):
                self.resolution_kwh = abs(change_kwh)
            self._believe(soc_kwh)
        elif has_jumped_lately and not is_zero and self._is_explained(change_kwh + self._jump_kwh, is_zero):
            self._came_back_at, self._jumped_at, self.has_jumped = now, -inf, True
            self._believe(soc_kwh)
        elif self._is_confirmed(now, is_zero):
            self._jump_kwh, self._jumped_at, self.has_jumped = change_kwh, now, True
            self._believe(soc_kwh)

    def _is_explained(self, change_kwh: float, is_zero: bool) -> bool:
        assumed_kwh = (_USUAL_RESOLUTION if is_zero else _COARSEST_RESOLUTION) * self._battery.full_scale_kwh
        noise_kwh = self._tolerance_kwh + max(
            self.resolution_kwh or assumed_kwh, _USUAL_RESOLUTION * self._battery.full_scale_kwh
        )
        return -self._most_drawn_kwh - noise_kwh <= change_kwh <= self._most_stored_kwh + noise_kwh

    def _is_confirmed(self, now: Instant, is_zero: bool) -> bool:
        """Count one more report of a jump, and tell whether it has lasted long enough."""
        if not self._doubted_reports:
            self._doubted_since, self._doubted_only_zeros = now, True
        self._doubted_reports += 1
        self._doubted_only_zeros &= is_zero
        is_unsteady = abs(now - self._came_back_at) < _MEMORY_S
        needed_s = _MEMORY_S if is_unsteady or is_zero else _CONFIRMING_S
        return self._doubted_reports >= _CONFIRMING_REPORTS and abs(now - self._doubted_since) >= needed_s

    def _believe(self, soc_kwh: float) -> None:
        if soc_kwh != self._believed_kwh:
            self._most_drawn_kwh = self._most_stored_kwh = 0.0
        self._believed_kwh = self._estimate_kwh = soc_kwh
        self._doubted_reports = 0

    def _differ(self, one_kwh: float | None, other_kwh: float | None) -> bool:
        full_kwh = self._battery.full_scale_kwh
        return abs((one_kwh or full_kwh) - (other_kwh or full_kwh)) > _USUAL_RESOLUTION * full_kwh

    def _report(self, now: Instant) -> None:
        unsteady = jumped = None
        if self._doubted_reports or abs(now - self._came_back_at) < _MEMORY_S:
            unsteady = (
                "The battery's SoC jumps in a way that its power does not explain. "
                "Until a jump has lasted, dispatch goes on with a SoC that is worked out from the power."
            )
        if abs(now - self._jumped_at) < _MEMORY_S:
            jumped = f"The battery's SoC jumped by {self._jump_kwh:+,.1f} kWh. The market bears that, and no community."
        self._health.report(now, FaultKind.SOC_UNSTEADY, unsteady)
        self._health.report(now, FaultKind.RECALIBRATION, jumped)
