"""The gateway protocol over MQTT."""

from typing import Literal

from pydantic import Field

from adapters.gateways.gateway import Gateway, GatewayContext, GatewaySection
from adapters.gateways.protocol import ProtocolGateway
from adapters.links.settings import MqttSection, Topic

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
        link = MqttLink(self, ("gateway", "password"), topics, context.timeout_s)

        def publish(payload: bytes, valid_s: float) -> None:
            link.publish(payload, expiry_s=min(max(int(valid_s), 1), LONGEST_AT_BROKER_S))

        return ProtocolGateway(
            context, fetch_status=lambda: link.latest().document(), send_setpoint=publish, hang_up=link.close
        )
