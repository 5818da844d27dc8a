"""Estimates, from the SoC, the energy that flowed while the battery was not measured."""

from statistics import median

from adapters.gateways.gateway import BatteryStatus
from schedules.books.balances import Order
from schedules.books.entries import Estimate
from schedules.site.battery import Battery
from schedules.time.series import HOUR_S, Instant

_LONGEST_RUN_ON_S = HOUR_S  # the most that a watchdog can be set to
_EFFICIENCY_MARGIN = 1.12


def estimate_gap(
    battery: Battery, order: Order, now: Instant, watchdog_s: float, soc_change_kwh: float, resolution_kwh: float
) -> Estimate | None:
    """The energy that the last setpoint moved while the gateway gave no status, or None if it moved none.

    Only what that setpoint can explain is counted. Any further change in the SoC may be a recalibration.
    """
    gap_s = min(now - order.time, _LONGEST_RUN_ON_S)
    seconds = min(max(order.valid_until - order.time, watchdog_s), gap_s)
    expected_kwh = battery.stored_kwh(order.power_kw, seconds / HOUR_S)
    most_kwh = _EFFICIENCY_MARGIN * battery.stored_kwh(order.power_kw, gap_s / HOUR_S)
    shown_kwh = median((soc_change_kwh - resolution_kwh, expected_kwh, soc_change_kwh + resolution_kwh))
    stored_kwh = median((0.0, shown_kwh, most_kwh))
    if not stored_kwh or seconds <= 0:
        return None
    seconds = median((seconds, seconds * stored_kwh / expected_kwh, gap_s))
    return Estimate(order.time, order.time + seconds, battery.power_to_store_kw(stored_kwh, seconds / HOUR_S))


class FrozenRegisters:
    """Follows each stretch in which the device repeats one power and one SoC, and corrects it when they move again."""

    def __init__(self, battery: Battery) -> None:
        self.are_frozen = False
        """Whether the power is known to be stale: the SoC is stuck, and the power ignores the setpoint."""
        self._battery = battery
        self._first: BatteryStatus | None = None
        self._since = self._last_time = self._booked_until = 0.0
        self._asked_kwh = 0.0
        self._repeats_since_before_stuck = False

    def watch(
        self, now: Instant, status: BatteryStatus, asked_kw: float, is_soc_stuck: bool, noise_kwh: float
    ) -> Estimate | None:
        """Give the correction for a stretch that has just ended, if the SoC shows that its power was wrong."""
        first = self._first
        if first and (status.power_kw, status.soc_kwh) == (first.power_kw, first.soc_kwh) and now >= self._last_time:
            self._asked_kwh += self._battery.stored_kwh(asked_kw, (now - self._last_time) / HOUR_S)
            self.are_frozen |= is_soc_stuck and self._repeats_since_before_stuck and asked_kw != status.power_kw
            self._last_time = now
            if not self.are_frozen:
                self._booked_until = now
            return None
        correction = self._correction(first, status, now, noise_kwh) if first else None
        self.restart(now, status)
        self._repeats_since_before_stuck = not is_soc_stuck
        return correction

    def restart(self, now: Instant, status: BatteryStatus) -> None:
        """Begin a new stretch at this status."""
        self._first, self._asked_kwh, self.are_frozen, self._repeats_since_before_stuck = status, 0.0, False, True
        self._since = self._last_time = self._booked_until = now

    def _correction(
        self, first: BatteryStatus, moved: BatteryStatus, now: Instant, noise_kwh: float
    ) -> Estimate | None:
        """Move from what was booked towards what was asked, as far as the SoC bears that out."""
        battery, hours = self._battery, (self._booked_until - self._since) / HOUR_S
        if hours <= 0 or moved.soc_kwh == first.soc_kwh:
            return None
        booked_kwh = battery.stored_kwh(first.power_kw, hours)
        last_tick_kwh = battery.stored_kwh(moved.power_kw, (now - self._last_time) / HOUR_S)
        true_kwh = median((booked_kwh, moved.soc_kwh - first.soc_kwh - last_tick_kwh, self._asked_kwh))
        if abs(true_kwh - booked_kwh) <= noise_kwh + battery.tolerance_kw * hours:
            return None
        power_kw = battery.power_to_store_kw(true_kwh, hours)
        return Estimate(self._since, self._booked_until, power_kw, in_place_of_kw=first.power_kw)
