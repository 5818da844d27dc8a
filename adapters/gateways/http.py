"""The gateway protocol over HTTP."""

from typing import Literal

from pydantic import Field

from adapters.gateways.gateway import Gateway, GatewayContext, GatewaySection
from adapters.gateways.protocol import ProtocolGateway
from adapters.links.settings import HttpSection


class HttpGatewaySettings(HttpSection, GatewaySection):
    """A controller that serves GET {url}/status and PUT {url}/setpoint. Token: STACKWATT_GATEWAY_TOKEN."""

    kind: Literal["http"] = Field(default="http", description="The gateway protocol over HTTP.")

    def open(self, context: GatewayContext) -> Gateway:
        from adapters.links.http import HttpLink

        link = HttpLink(self, ("gateway", "token"), context.timeout_s)
        return ProtocolGateway(
            context,
            fetch_status=lambda: link.get("status"),
            send_setpoint=lambda payload, _valid_s: link.put("setpoint", payload),
            hang_up=link.close,
        )
