"""Whether to believe a device, and whether the battery does as it is told."""

from math import isfinite

from adapters.errors import DeviceError
from adapters.gateways.gateway import BatteryStatus
from adapters.meters.meter import MeterReading
from schedules.battery import Battery
from schedules.series import Instant

_SOC_MARGIN = 0.01
_COARSEST_SOC = 0.01
_POWER_MARGIN = 0.2
_NOISE_SHARE = 0.005  # of the rated power
_FOLLOWING_SHARE = 0.1  # of the setpoint
_LEAST_TICKS = 3


def check_status(
    status: BatteryStatus, battery: Battery, setpoint_kw: float, now: Instant, stale_after_s: float
) -> None:
    _check_age(status.time, now, stale_after_s)
    if not -_SOC_MARGIN <= status.soc_kwh / battery.capacity_kwh <= 1 + _SOC_MARGIN:
        raise DeviceError(f"it reports a SoC of {status.soc_kwh:g} kWh for a capacity of {battery.capacity_kwh:g} kWh")
    size_kw = abs(status.power_kw)
    in_watts = size_kw > 0.05 * battery.power_kw and abs(status.power_kw - 1000 * setpoint_kw) < 0.02 * size_kw
    if in_watts or not size_kw <= (1 + _POWER_MARGIN) * battery.power_kw:
        raise DeviceError(f"it reports a power of {status.power_kw:g} kW, which cannot be; is that in W?")
    for limit_kw in (status.max_charge_kw, status.max_discharge_kw):
        if limit_kw is not None and not limit_kw >= 0:
            raise DeviceError(f"it reports a power limit of {limit_kw:g} kW")


def check_reading(reading: MeterReading, largest_kw: float, now: Instant, stale_after_s: float) -> None:
    _check_age(reading.time, now, stale_after_s)
    for power_kw in (reading.demand_kw, reading.generation_kw):
        if not isfinite(power_kw) or abs(power_kw) > largest_kw:
            raise DeviceError(f"it reads {power_kw:g} kW, beyond max_reading_kw; is that in W?")


def _check_age(time: Instant, now: Instant, stale_after_s: float) -> None:
    if now - time > stale_after_s:
        raise DeviceError(f"its last report is stale, {now - time:.0f} s old")
    if time - now > stale_after_s:
        raise DeviceError(f"its clock is {time - now:.0f} s ahead of ours")


class SocResolution:
    """How coarsely the battery reports its SoC: the least change seen so far, and at most a whole percent."""

    def __init__(self, battery: Battery) -> None:
        self._least_kwh = _COARSEST_SOC * battery.capacity_kwh
        self._last_kwh: float | None = None

    def update_kwh(self, soc_kwh: float) -> float:
        if self._last_kwh is not None and soc_kwh != self._last_kwh:
            self._least_kwh = min(self._least_kwh, abs(soc_kwh - self._last_kwh))
        self._last_kwh = soc_kwh
        return self._least_kwh


class Lasting:
    """Tells when a condition has held, in one direction, for some ticks and some time: an inverter needs to ramp."""

    def __init__(self, least_s: float) -> None:
        self._least_s = least_s
        self._direction, self._since, self._ticks = 0, 0.0, 0

    def update(self, now: Instant, direction: int) -> bool:
        """0 says that the condition does not hold."""
        if direction != self._direction or now < self._since:
            self._direction, self._since, self._ticks = direction, now, 0
        self._ticks += 1
        return direction != 0 and self._ticks >= _LEAST_TICKS and now - self._since >= self._least_s


def runs_against(setpoint_kw: float, power_kw: float, battery: Battery) -> int:
    """The setpoint's direction where the battery clearly runs the other way, or else 0."""
    if setpoint_kw * power_kw >= 0 or min(abs(setpoint_kw), abs(power_kw)) < _NOISE_SHARE * battery.power_kw:
        return 0
    return 1 if setpoint_kw > 0 else -1


def strays(setpoint_kw: float, power_kw: float, battery: Battery) -> bool:
    return abs(power_kw - setpoint_kw) > max(_FOLLOWING_SHARE * abs(setpoint_kw), 2 * _NOISE_SHARE * battery.power_kw)
