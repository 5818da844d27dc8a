"""The last check on a setpoint before it leaves for a real device."""

from math import isfinite

from adapters.errors import DeviceError
from adapters.gateways.gateway import GatewayContext, Setpoint
from schedules.time.series import DAY_S, Instant


def sendable(setpoint: Setpoint, now: Instant, context: GatewayContext) -> Setpoint:
    """Give the setpoint that may be sent in this one's place, or raise DeviceError if none may.

    One that has already expired becomes 0 kW: it ends the one before, whatever the device's clock says.
    """
    if context.read_only:
        raise DeviceError("the gateway was opened read-only, so no setpoint was sent")
    if not (isfinite(setpoint.power_kw) and setpoint.valid_until <= now + DAY_S):
        raise DeviceError("a setpoint needs a finite power and an expiry within a day, so it was not sent")
    return setpoint if setpoint.valid_until > now else Setpoint(0.0, now)
