"""The gateway for a controller that speaks Stackwatt's own protocol, over any transport."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

from adapters.errors import DeviceError
from adapters.gateways.gateway import BatteryStatus, GatewayContext, Setpoint
from adapters.gateways.guard import sendable
from adapters.gateways.messages import decode_status, encode_setpoint
from adapters.links.document import Document
from schedules.time.series import Instant


@dataclass
class ProtocolGateway:
    """Reads a JSON status and sends JSON setpoints. The protocol has no control to take or to hand back."""

    context: GatewayContext
    fetch_status: Callable[[], Document]
    send_setpoint: Callable[[bytes, float], None]
    """Takes the JSON, and the seconds for which it is valid."""
    hang_up: Callable[[], None]
    _running_until: Instant | None = None
    """The latest expiry of the setpoints that may be moving the battery."""

    def read(self, now: Instant) -> BatteryStatus:
        return decode_status(self.fetch_status(), self.context.battery.full_scale_kwh)

    def write(self, setpoint: Setpoint, now: Instant) -> None:
        setpoint = sendable(setpoint, now, self.context)
        if not setpoint.is_idle:
            self._running_until = max(setpoint.valid_until, self._running_until or now)
        self._send(setpoint, setpoint.valid_until - now)

    def close(self, *, hand_back: bool = True) -> None:
        if self._running_until is not None:
            with suppress(DeviceError):
                self._send(Setpoint(0.0, self._running_until), valid_s=0.0)
        self.hang_up()

    def _send(self, setpoint: Setpoint, valid_s: float) -> None:
        self.send_setpoint(encode_setpoint(setpoint, self.context.sells_fcr), valid_s)
        if setpoint.is_idle:
            self._running_until = None
