"""A meter that publishes JSON on an MQTT topic."""

from time import monotonic
from typing import TYPE_CHECKING, Literal

from pydantic import Field

from adapters.links.settings import MqttSection, Topic
from adapters.meters.mapping import JsonMeterSection, MeterMapping
from adapters.meters.meter import Meter, MeterContext, MeterReading
from schedules.series import Instant

if TYPE_CHECKING:
    from adapters.links.mqtt import MqttLink
    from adapters.links.mqtt_connection import Message


class MqttMeterSettings(MqttSection, JsonMeterSection):
    """A meter that publishes JSON on one topic. Password: STACKWATT_METER_PASSWORD_<COMMUNITY>."""

    kind: Literal["mqtt"] = Field(default="mqtt", description="JSON over MQTT 5.")
    topic: Topic = Field(description="The topic of the readings.")

    def open(self, context: MeterContext) -> Meter:
        from adapters.links.mqtt import MqttLink
        from adapters.links.mqtt_connection import Topics

        mapping = self.effective_mapping()
        # A retained message may be of any age, and only a time of its own would tell.
        topics = Topics(self.topic, accepts_retained=mapping.time is not None)
        return MqttMeter(MqttLink(self, ("meter", "password", context.community), topics, context.timeout_s), mapping)


class MqttMeter:
    def __init__(self, link: "MqttLink", mapping: MeterMapping) -> None:
        self._link = link
        self._mapping = mapping
        self._last: tuple[Message, MeterReading] | None = None

    def read(self, now: Instant) -> MeterReading:
        asked_monotonic_s = monotonic()
        message = self._link.latest()
        if self._last is None or self._last[0] is not message:
            age_s = max(0.0, asked_monotonic_s - message.arrived_monotonic_s)
            self._last = message, self._mapping.reading(message.document(), now - age_s)
        return self._last[1]

    def close(self) -> None:
        self._link.close()
