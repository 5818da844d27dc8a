"""The gateway protocol over HTTP."""

from typing import TYPE_CHECKING, Literal

from pydantic import Field

from adapters.gateways.gateway import BatteryStatus, Gateway, GatewayContext, GatewaySection, Setpoint
from adapters.gateways.guard import sendable
from adapters.gateways.messages import decode_status, encode_setpoint
from adapters.links.settings import HttpSection
from schedules.time.series import Instant

if TYPE_CHECKING:
    from adapters.links.http import HttpLink


class HttpGatewaySettings(HttpSection, GatewaySection):
    """A controller that serves GET {url}/status and PUT {url}/setpoint. Token: STACKWATT_GATEWAY_TOKEN."""

    kind: Literal["http"] = Field(default="http", description="The gateway protocol over HTTP.")

    def open(self, context: GatewayContext) -> Gateway:
        from adapters.links.http import HttpLink

        return HttpGateway(HttpLink(self, ("gateway", "token"), context.timeout_s), context)


class HttpGateway:
    """A battery controller that is asked for its status, and handed each setpoint, over HTTP."""

    def __init__(self, link: "HttpLink", context: GatewayContext) -> None:
        self._link = link
        self._context = context

    def read(self, now: Instant) -> BatteryStatus:
        return decode_status(self._link.get("status"), self._context.battery.full_scale_kwh)

    def write(self, setpoint: Setpoint, now: Instant) -> None:
        self._link.put("setpoint", encode_setpoint(sendable(setpoint, now, self._context)))

    def close(self) -> None:
        self._link.close()
