"""What a device's models say of the battery."""

from adapters.errors import DeviceError
from adapters.gateways.gateway import BatteryStatus
from adapters.gateways.sunspec import points
from adapters.gateways.sunspec.chain import Snapshot
from adapters.gateways.sunspec.points import Point
from schedules.series import Instant

LONGEST_PAUSE_S = 5.0
UNAVAILABLE = {
    points.ST: {0},  # off
    points.INV_ST: {0, 2, 5, 6},  # off, starting, shutting down, fault; asleep or on standby, a setpoint may wake it
    points.CONN_ST: {0},  # disconnected
    points.STA: {2},  # error
    points.LOC_REM_CTL: {1},  # local
}


def battery_status(snapshot: Snapshot, capacity_kwh: float, now: Instant) -> BatteryStatus:
    discharge_w = snapshot.require(points.W) * 10.0 ** snapshot.exponent(points.W_SF)
    return BatteryStatus(
        time=now,
        soc_kwh=_soc_kwh(snapshot, capacity_kwh),
        power_kw=0.0 - discharge_w / 1000,
        available=not any(snapshot.get(point) in states for point, states in UNAVAILABLE.items()),
        max_charge_kw=_limit_kw(snapshot, points.W_CHA_RTE_MAX_RTG, points.W_CHA_RTE_MAX),
        max_discharge_kw=_limit_kw(snapshot, points.W_DIS_CHA_RTE_MAX_RTG, points.W_DIS_CHA_RTE_MAX),
    )


def _soc_kwh(snapshot: Snapshot, capacity_kwh: float) -> float:
    """WHAvail, or the product that SunSpec defines it as: WHRtg × SoC × SoH."""
    if (available_wh := snapshot.scaled(points.WH_AVAIL, points.WH_SF)) is not None:
        return available_wh / 1000
    soc_percent = snapshot.require(points.SOC) * 10.0 ** snapshot.exponent(points.PCT_SF)
    if rated_wh := snapshot.scaled(points.WH_RTG, points.WH_SF):
        health_percent = snapshot.scaled(points.SOH, points.PCT_SF) or 100
        capacity_kwh = rated_wh / 1000 * health_percent / 100
    return capacity_kwh * soc_percent / 100


def _limit_kw(snapshot: Snapshot, rating: Point, setting: Point) -> float | None:
    """The lowest that applies. A 0 is taken as not filled in; a device that means it enforces it anyway."""
    limits_w = [snapshot.scaled(point, points.RATING_SF) for point in (rating, setting, points.W_MAX_RTG, points.W_MAX)]
    return min((limit_w / 1000 for limit_w in limits_w if limit_w), default=None)


class HeartbeatWatch:
    """Registers carry no time. Once a device's heartbeat has been seen to beat, its stopping shows them frozen."""

    def __init__(self) -> None:
        self._count: int | None = None
        self._beat_at: Instant | None = None

    def check(self, snapshot: Snapshot, now: Instant) -> None:
        previous, self._count = self._count, snapshot.get(points.DER_HB)
        if previous is None or self._count is None:
            self._beat_at = None
        elif self._count != previous:
            self._beat_at = now
        elif self._beat_at is not None and now - self._beat_at > LONGEST_PAUSE_S:
            raise DeviceError(f"{snapshot.device} has stopped its heartbeat, so its values are stale: check the device")
