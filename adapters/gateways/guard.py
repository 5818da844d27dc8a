"""The last check on a setpoint before it leaves for a real device."""

from math import inf, isfinite

from adapters.errors import DeviceError
from adapters.gateways.gateway import GatewayContext, Setpoint
from schedules.time.series import DAY_S, Instant


def sendable(setpoint: Setpoint, now: Instant, context: GatewayContext) -> Setpoint:
    """Check a setpoint and give the one to send. Raises DeviceError if it must not be sent.

    An expired one becomes 0 kW with no FCR, so that it ends the previous one whatever the device's clock says.
    """
    if context.read_only:
        raise DeviceError("the gateway was opened read-only, so no setpoint was sent")
    if not (isfinite(setpoint.power_kw) and setpoint.valid_until <= now + DAY_S):
        raise DeviceError("a setpoint needs a finite power and an expiry within a day, so it was not sent")
    if setpoint.fcr_kw and not (context.sells_fcr and 0 < setpoint.fcr_kw < inf):
        raise DeviceError("fcr_kw needs a finite power above 0 and a site that sells FCR, so the setpoint was not sent")
    return setpoint if setpoint.valid_until > now else Setpoint(0.0, now, take_control=setpoint.take_control)
