"""A battery that speaks the SunSpec 700 models over Modbus TCP."""

from typing import Literal

from pydantic import Field

from adapters.gateways.gateway import Gateway, GatewayContext, GatewaySection
from adapters.links.settings import ModbusSection


class SunSpecGatewaySettings(ModbusSection, GatewaySection):
    """A battery on Modbus TCP with the SunSpec models 701, 704 and 713, and a revert timer."""

    kind: Literal["sunspec"] = Field(default="sunspec", description="SunSpec over Modbus TCP.")
    setpoint_positive: Literal["discharging", "charging"] = Field(
        default="discharging", description="What a positive WSet means to this device. SunSpec leaves that open."
    )
    setpoint_unit: Literal["W", "percent"] | None = Field(
        default=None,
        description="`W` writes WSet and `percent` writes WSetPct. By default `W`, if the device takes it.",
    )
    power_model: Literal[701, 714] | None = Field(
        default=None, description="The model that measures the battery. By default 701, unless only 714 shows a flow."
    )
    ignore_local_flag: bool = Field(
        default=False, description="For a device whose LocRemCtl always reads local, though it takes setpoints."
    )

    @property
    def after_watchdog(self) -> str:
        return "When its revert timer runs out, the device is set to hold 0 kW, but some return to their own program."

    def check_takes_fcr(self, max_kw: float) -> None:
        raise ValueError(
            'a gateway of kind "sunspec" cannot send fcr_kw, since SunSpec has no point for it: '
            'describe the device\'s own registers with kind = "modbus"'
        )

    def open(self, context: GatewayContext) -> Gateway:
        from adapters.gateways.sunspec.driver import SunSpecGateway

        return SunSpecGateway(self, context)
