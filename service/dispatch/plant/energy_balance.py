"""Holds the measured power and the SoC against each other, to find a register that is stuck or wrong."""

from math import copysign, inf

from adapters.gateways.gateway import BatteryStatus
from schedules.site.battery import Battery
from schedules.site.connection import Limit
from schedules.time.series import HOUR_S, Instant
from service.dispatch.health import FaultKind, Health

_EFFICIENCY_DOUBT = 0.12  # of each change in the SoC
_WARNING_SHARE = 0.043  # of the capacity. With the doubt above, a true disagreement warns by 5%
_WARNING_SHARE_AT_UNKNOWN_RESOLUTION = 0.05
_STANDBY_SHARE = 0.5  # of the power tolerance


class EnergyBalance:
    """Adds up the change in the SoC that the power does not account for.

    Efficiency and standby loss are allowed for only when the SoC moves, so a stuck SoC gets no allowance at all.
    """

    def __init__(self, battery: Battery, health: Health) -> None:
        self.limit = Limit()
        """Closes the direction in which a stuck SoC has failed to move. The other stays open, so it can recover."""
        self._battery, self._health = battery, health
        self._last: BatteryStatus | None = None
        self._unexplained_kwh = self._flow_since_soc_changed_kwh = self._hours_since_soc_changed = 0.0
        self._disagrees = False

    @property
    def is_soc_stuck(self) -> bool:
        return self.limit != Limit()

    def restart(self, status: BatteryStatus) -> None:
        """Count from this status on, as after a gap or a recalibration."""
        self._last = status
        self._unexplained_kwh = self._flow_since_soc_changed_kwh = self._hours_since_soc_changed = 0.0

    def watch(self, now: Instant, status: BatteryStatus, flow_kw: float, resolution_kwh: float | None) -> None:
        """Check a status against `flow_kw`, the power that went into the battery since the last one."""
        battery, last, self._last = self._battery, self._last or status, status
        hours, change_kwh = max(status.time - last.time, 0.0) / HOUR_S, status.soc_kwh - last.soc_kwh
        stored_kwh = battery.stored_kwh(flow_kw, hours)
        self._unexplained_kwh += change_kwh - stored_kwh
        self._flow_since_soc_changed_kwh += stored_kwh
        self._hours_since_soc_changed += hours
        warning_kwh = _WARNING_SHARE_AT_UNKNOWN_RESOLUTION * battery.capacity_kwh
        if resolution_kwh is not None:
            warning_kwh = _WARNING_SHARE * battery.capacity_kwh + resolution_kwh
        if change_kwh:
            self._allow_for_losses(abs(change_kwh), warning_kwh)
        unshown_kwh = self._flow_since_soc_changed_kwh
        self.limit = Limit(0 if unshown_kwh >= warning_kwh else inf, 0 if unshown_kwh <= -warning_kwh else inf)
        self._disagrees = abs(self._unexplained_kwh) >= (warning_kwh / 2 if self._disagrees else warning_kwh)
        self._health.report(now, FaultKind.SOC_DISAGREES, self._warning(), blocks=self.is_soc_stuck)

    def _allow_for_losses(self, change_kwh: float, most_kwh: float) -> None:
        standby_kwh = _STANDBY_SHARE * self._battery.tolerance_kw * self._hours_since_soc_changed
        allowance_kwh = min(max(_EFFICIENCY_DOUBT * change_kwh, standby_kwh), change_kwh)
        left_kwh = min(max(abs(self._unexplained_kwh) - allowance_kwh, 0.0), most_kwh)
        self._unexplained_kwh = copysign(left_kwh, self._unexplained_kwh)
        self._flow_since_soc_changed_kwh = self._hours_since_soc_changed = 0.0

    def _warning(self) -> str | None:
        if self.is_soc_stuck:
            way = "charged" if self.limit.import_kw == 0 else "discharged"
            return (
                f"The battery's power and SoC disagree: it has {way} {abs(self._flow_since_soc_changed_kwh):,.0f} kWh "
                f"and its SoC has not moved. It is not {way} further until it does. Look for frozen registers."
            )
        if self._disagrees:
            return (
                f"The battery's power and SoC disagree by {abs(self._unexplained_kwh):,.0f} kWh or more. "
                "Check both registers and their scales, and battery.capacity_kwh."
            )
        return None
