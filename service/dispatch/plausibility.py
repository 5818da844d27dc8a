"""Whether to believe a device."""

from adapters.errors import DeviceError
from adapters.gateways.gateway import BatteryStatus
from schedules.site.battery import Battery
from schedules.time.series import Instant

_SOC_MARGIN = 0.4  # a true capacity may be well off the stated one; a wrong unit or scale is further off
_POWER_MARGIN = 0.2


def check_status(
    status: BatteryStatus, battery: Battery, setpoint_kw: float, now: Instant, stale_after_s: float
) -> None:
    """Raise DeviceError for a status that is too old, or that no such battery could have. Its SoC is as reported."""
    check_age(status.time, now, stale_after_s)
    full_kwh = battery.full_scale_kwh
    if not -_SOC_MARGIN <= status.soc_kwh / full_kwh <= 1 + _SOC_MARGIN:
        raise DeviceError(f"it reports a SoC of {status.soc_kwh:g} kWh for a capacity of {full_kwh:g} kWh")
    size_kw = abs(status.power_kw)
    in_watts = size_kw > 0.05 * battery.power_kw and abs(status.power_kw - 1000 * setpoint_kw) < 0.02 * size_kw
    if in_watts or not size_kw <= (1 + _POWER_MARGIN) * battery.highest_kw:
        raise DeviceError(f"it reports a power of {status.power_kw:g} kW, which cannot be; is that in W?")
    for limit_kw in (status.max_charge_kw, status.max_discharge_kw):
        if limit_kw is not None and not limit_kw >= 0:
            raise DeviceError(f"it reports a power limit of {limit_kw:g} kW")


def check_age(time: Instant, now: Instant, stale_after_s: float) -> None:
    """Raise DeviceError for a report that is too old, or from a clock that is ahead."""
    if now - time > stale_after_s:
        raise DeviceError(f"its last report is stale, {now - time:.0f} s old")
    if time - now > stale_after_s:
        raise DeviceError(f"its clock is {time - now:.0f} s ahead of ours")
