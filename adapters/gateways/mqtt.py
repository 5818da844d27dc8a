"""The gateway protocol over MQTT."""

from typing import TYPE_CHECKING, Literal

from pydantic import Field

from adapters.gateways.gateway import BatteryStatus, Gateway, GatewayContext, GatewaySection, Setpoint
from adapters.gateways.guard import sendable
from adapters.gateways.messages import decode_status, encode_setpoint
from adapters.links.settings import MqttSection, Topic
from schedules.time.series import Instant

if TYPE_CHECKING:
    from adapters.links.mqtt import MqttLink

LONGEST_AT_BROKER_S = 5  # a gateway that comes back gets the next setpoint, not those that it missed


class MqttGatewaySettings(MqttSection, GatewaySection):
    """A controller on the topics PREFIX/status and PREFIX/setpoint. Password: STACKWATT_GATEWAY_PASSWORD."""

    kind: Literal["mqtt"] = Field(default="mqtt", description="The gateway protocol over MQTT 5.")
    prefix: Topic = Field(default="stackwatt", description="What comes before /status and /setpoint in the topics.")

    def open(self, context: GatewayContext) -> Gateway:
        from adapters.links.mqtt import MqttLink
        from adapters.links.mqtt_connection import Topics

        prefix = self.prefix.removesuffix("/")
        topics = Topics(f"{prefix}/status", outgoing=None if context.read_only else f"{prefix}/setpoint")
        return MqttGateway(MqttLink(self, ("gateway", "password"), topics, context.timeout_s), context)


class MqttGateway:
    """A battery controller that publishes its status to an MQTT broker, and takes setpoints from it."""

    def __init__(self, link: "MqttLink", context: GatewayContext) -> None:
        self._link = link
        self._context = context

    def read(self, now: Instant) -> BatteryStatus:
        return decode_status(self._link.latest().document(), self._context.battery.full_scale_kwh)

    def write(self, setpoint: Setpoint, now: Instant) -> None:
        setpoint = sendable(setpoint, now, self._context)
        expiry_s = min(max(int(setpoint.valid_until - now), 1), LONGEST_AT_BROKER_S)
        self._link.publish(encode_setpoint(setpoint), expiry_s)

    def close(self) -> None:
        self._link.close()
