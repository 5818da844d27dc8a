"""What a device's models say of the battery."""

from adapters.errors import DeviceError
from adapters.gateways.gateway import BatteryStatus
from adapters.gateways.sunspec import SunSpecGatewaySettings, points
from adapters.gateways.sunspec.chain import Snapshot
from adapters.gateways.sunspec.points import Point
from schedules.site.battery import Battery
from schedules.time.series import Instant

LONGEST_PAUSE_S = 5.0
UNAVAILABLE = {
    points.ST: {0},  # off
    points.INV_ST: {0, 2, 5, 6},  # off, starting, shutting down, fault; asleep or on standby, a setpoint may wake it
    points.CONN_ST: {0},  # disconnected
    points.STA: {2},  # error
}
LOCAL = 1
STORAGE_PORT = 1
LEAST_AC_SHARE = 0.25  # no inverter loses so much: below this share of the DC power, model 701 misses the battery


def battery_status(
    snapshot: Snapshot, settings: SunSpecGatewaySettings, battery: Battery, now: Instant
) -> BatteryStatus:
    """Turn a device's models into the status that the dispatcher reads."""
    obstacles = [point for point, states in UNAVAILABLE.items() if snapshot.get(point) in states]
    if is_under_local_control(snapshot, settings):
        obstacles.append(points.LOC_REM_CTL)
    return BatteryStatus(
        time=now,
        soc_kwh=_soc_kwh(snapshot, battery),
        power_kw=0.0 - _discharge_w(snapshot, settings.power_model) / 1000,
        available=not obstacles,
        max_charge_kw=_limit_kw(snapshot, points.W_CHA_RTE_MAX_RTG, points.W_CHA_RTE_MAX),
        max_discharge_kw=_limit_kw(snapshot, points.W_DIS_CHA_RTE_MAX_RTG, points.W_DIS_CHA_RTE_MAX),
        state=", ".join(f"{point.name} = {snapshot.get(point)}" for point in obstacles) or None,
    )


def is_under_local_control(snapshot: Snapshot, settings: SunSpecGatewaySettings) -> bool:
    return snapshot.get(points.LOC_REM_CTL) == LOCAL and not settings.ignore_local_flag


def _discharge_w(snapshot: Snapshot, model: int | None) -> float:
    """The battery's power, positive when discharging: the AC power, unless only the DC power shows the battery."""
    ac_w = None if model == points.DC else snapshot.scaled(points.W, points.W_SF)
    dc_w = None if model == points.AC else _dc_w(snapshot)
    if dc_w is not None and (ac_w is None or abs(ac_w) < LEAST_AC_SHARE * abs(dc_w)):
        return dc_w
    point, scale_factor = (points.DC_W, points.DC_W_SF) if model == points.DC else (points.W, points.W_SF)
    return snapshot.require(point) * 10.0 ** snapshot.exponent(scale_factor)


def _dc_w(snapshot: Snapshot) -> float | None:
    """The storage ports' power, since the total may have solar panels in it."""
    ports = [power for port_type, power in points.DC_PORTS if snapshot.get(port_type) == STORAGE_PORT]
    known_w = [power_w for port in ports if (power_w := snapshot.scaled(port, points.DC_W_SF)) is not None]
    return sum(known_w) if known_w else snapshot.scaled(points.DC_W, points.DC_W_SF)


def _soc_kwh(snapshot: Snapshot, battery: Battery) -> float:
    """The stored energy: WHAvail, or else SoC as a share of `nameplate_kwh` if that is set, or of WHRtg × SoH."""
    if (available_wh := snapshot.scaled(points.WH_AVAIL, points.WH_SF)) is not None:
        return available_wh / 1000
    soc_percent = snapshot.require(points.SOC) * 10.0 ** snapshot.exponent(points.PCT_SF)
    full_kwh = battery.full_scale_kwh
    if not battery.nameplate_kwh and (rated_wh := snapshot.scaled(points.WH_RTG, points.WH_SF)):
        health_percent = snapshot.scaled(points.SOH, points.PCT_SF) or 100
        full_kwh = rated_wh / 1000 * health_percent / 100
    return full_kwh * soc_percent / 100


def _limit_kw(snapshot: Snapshot, rating: Point, setting: Point) -> float | None:
    """The lowest power limit that applies. A 0 counts as not filled in; a device that means it enforces it anyway."""
    limits_w = [snapshot.scaled(point, points.RATING_SF) for point in (rating, setting, points.W_MAX_RTG, points.W_MAX)]
    return min((limit_w / 1000 for limit_w in limits_w if limit_w), default=None)


class HeartbeatWatch:
    """Notices frozen registers: the device's heartbeat counter has been seen to change, and then stops."""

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
