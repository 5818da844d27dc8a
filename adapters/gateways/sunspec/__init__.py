"""A battery that speaks the SunSpec 700 models over Modbus TCP."""

from typing import Literal

from pydantic import Field

from adapters.gateways.gateway import Gateway, GatewayContext, GatewaySection
from adapters.links.settings import Host


class SunSpecGatewaySettings(GatewaySection):
    """A battery on Modbus TCP with the SunSpec models 701, 704 and 713, and a revert timer."""

    kind: Literal["sunspec"] = Field(default="sunspec", description="SunSpec over Modbus TCP.")
    host: Host = Field(description="The device's host name or IP address.")
    port: int = Field(default=502, ge=1, le=65535, description="The device's Modbus TCP port.")
    device_id: int = Field(default=1, ge=0, le=255, description="The Modbus device id, also called unit or slave id.")
    setpoint_positive: Literal["discharging", "charging"] = Field(
        default="discharging", description="What a positive WSet means to this device. SunSpec leaves that open."
    )

    def open(self, context: GatewayContext) -> Gateway:
        from adapters.gateways.sunspec.driver import SunSpecGateway

        return SunSpecGateway(self, context)
