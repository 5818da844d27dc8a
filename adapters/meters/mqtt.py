"""A meter that publishes JSON on an MQTT topic."""

from time import monotonic
from typing import TYPE_CHECKING, Literal

from pydantic import Field

from adapters.links.settings import MqttSection, Topic
from adapters.meters.mapping import Decoder, JsonMeterSection
from adapters.meters.meter import Meter, MeterContext, MeterReading
from schedules.time.series import Instant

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

        # A retained message may be of any age, so it is used only if it carries a time.
        topics = Topics(self.topic, accepts_retained=self.effective_mapping.time is not None)
        link = MqttLink(self, ("meter", "password", context.community), topics, context.timeout_s)
        return MqttMeter(link, self.decoder(context))


class MqttMeter:
    """A meter whose last message on its topic is its reading."""

    def __init__(self, link: "MqttLink", decode: Decoder) -> None:
        self._link = link
        self._decode = decode
        self._last: tuple[Message, Instant] | None = None
        """The last message, and when it arrived. That is worked out once, so that it never counts as a new one."""

    def read(self, now: Instant) -> MeterReading:
        asked_monotonic_s = monotonic()
        message = self._link.latest()
        if self._last is None or self._last[0] is not message:
            age_s = max(0.0, asked_monotonic_s - message.arrived_monotonic_s)
            self._last = message, now - age_s
        return self._decode(message.document(), self._last[1])

    def close(self) -> None:
        self._link.close()
