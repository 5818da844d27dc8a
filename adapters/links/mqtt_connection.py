"""One connection to a broker. It is never opened twice: paho would send its unconfirmed messages again."""

import secrets
import socket
import ssl
import threading
from contextlib import suppress
from dataclasses import dataclass, field
from time import monotonic
from typing import Any

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion, MQTTErrorCode, MQTTProtocolVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode

from adapters.links.deadline import discard_unsent_on_close
from adapters.links.document import MAX_DOCUMENT_BYTES, Document
from adapters.links.failures import DROPPED, SILENT, explain
from adapters.links.settings import Broker

KEEP_ALIVE_S = 10
POLL_S = 0.1
MAX_PACKET_BYTES = 16 * MAX_DOCUMENT_BYTES  # the broker drops larger ones silently; a smaller excess gets an error
UNSUPPORTED_VERSION, BAD_CREDENTIALS, NOT_AUTHORIZED = 0x84, 0x86, 0x87


@dataclass(frozen=True)
class Topics:
    """The topic that a link listens to, and the one that it may publish on."""

    incoming: str
    outgoing: str | None = None
    accepts_retained: bool = True


@dataclass(frozen=True)
class BrokerAccess:
    """Where a broker is, and how to log in to it."""

    broker: Broker
    timeout_s: float
    tls: ssl.SSLContext | None
    username: str | None
    password_variable: str
    password: str | None = field(repr=False)


@dataclass(frozen=True)
class Message:
    """A message from the broker, with the moment at which it arrived."""

    topic: str
    payload: bytes
    arrived_monotonic_s: float

    def document(self) -> Document:
        return Document(self.payload, f"topic {self.topic}")


class MqttConnection:
    """One connection to a broker, from its start to its first fault.

    `run` has a thread to itself, and notifies `changed` of each change to the public attributes.
    """

    def __init__(self, access: BrokerAccess, topics: Topics, changed: threading.Condition) -> None:
        self.is_subscribed = False
        self.fault: str | None = None
        self.message: Message | None = None
        self._access = access
        self._topics = topics
        self._changed = changed
        self._subscription_id: int | None = None
        self._receipts: dict[int, ReasonCode] = {}
        self._outgoing_is_retained = False
        self._client: Client | None = None

    def run(self) -> None:
        """Connect, and serve the connection until it ends."""
        client = self._client = self._new_client()
        try:
            self._connect(client)
            result = MQTTErrorCode.MQTT_ERR_SUCCESS
            while result == MQTTErrorCode.MQTT_ERR_SUCCESS and self.fault is None:
                result = client.loop(POLL_S)
            self.end(SILENT if result == MQTTErrorCode.MQTT_ERR_KEEPALIVE else DROPPED)
        except Exception as error:  # paho raises all sorts on bytes that are not MQTT
            self.end(explain(error))
        _hang_up(client)
        # paho closes its internal socket pair only when the client is freed. Its callbacks refer to this object, so
        # keeping it here would make a cycle that holds those sockets until a garbage collection.
        self._client = None

    def end(self, fault: str) -> None:
        with self._changed:
            self.fault = self.fault or fault
            self._changed.notify_all()

    def send(self, topic: str, payload: bytes, expiry_s: int, timeout_s: float) -> ReasonCode | None:
        """Publish without retaining, and give the broker's receipt. Without one in time, the connection ends.

        Call it without holding `changed`: paho calls back while it holds a lock that publishing needs.
        """
        if (client := self._client) is None:
            return None
        if self._outgoing_is_retained:
            self._outgoing_is_retained = False
            self._receipt(client.publish(topic, b"", qos=1, retain=True).mid, timeout_s / 2)
            timeout_s /= 2
        if self.fault:
            return None
        properties = _properties(PacketTypes.PUBLISH, MessageExpiryInterval=expiry_s)
        return self._receipt(client.publish(topic, payload, qos=1, properties=properties).mid, timeout_s)

    def _receipt(self, mid: int, timeout_s: float) -> ReasonCode | None:
        with self._changed:
            if not self._changed.wait_for(lambda: mid in self._receipts or self.fault, timeout_s):
                self.end(SILENT)
            return self._receipts.pop(mid, None)

    def _new_client(self) -> Client:
        # A broker drops the older of two clients with one id. Every broker must accept 23 letters and digits.
        client_id = f"stackwatt{secrets.token_hex(7)}"
        client = Client(
            CallbackAPIVersion.VERSION2, client_id, protocol=MQTTProtocolVersion.MQTTv5, reconnect_on_failure=False
        )
        client.connect_timeout = self._access.timeout_s
        if self._access.tls:
            client.tls_set_context(self._access.tls)
        if self._access.username:
            client.username_pw_set(self._access.username, self._access.password)
        client.on_connect = self._on_connect
        client.on_subscribe = self._on_subscribe
        client.on_message = self._on_message
        client.on_publish = self._on_publish
        # With this callback set, publish only queues, so that only the thread in `run` touches the socket.
        client.on_socket_register_write = lambda *_: None
        return client

    def _connect(self, client: Client) -> None:
        host, port, _ = self._access.broker
        properties = _properties(PacketTypes.CONNECT, MaximumPacketSize=MAX_PACKET_BYTES)
        client.connect(host, port, KEEP_ALIVE_S, clean_start=True, properties=properties)

    def _on_connect(self, client: Client, _data: Any, _flags: Any, reason: ReasonCode, _properties: Any) -> None:
        if reason.is_failure:
            self.end(self._refusal(reason))
            return
        if self._topics.outgoing:
            # Subscribed just long enough to be sent a retained message, if another client left one.
            client.subscribe(self._topics.outgoing)
            client.unsubscribe(self._topics.outgoing)
        _, self._subscription_id = client.subscribe(self._topics.incoming)

    def _refusal(self, reason: ReasonCode) -> str:
        if reason.value in (BAD_CREDENTIALS, NOT_AUTHORIZED):
            return f"refuses the login: check username and {self._access.password_variable}"
        if reason.value == UNSUPPORTED_VERSION:
            return "does not speak MQTT 5: upgrade it"
        return f"refuses the connection ({reason}): see its log"

    def _on_subscribe(self, _client: Client, _data: Any, mid: int, reasons: list[ReasonCode], _properties: Any) -> None:
        if mid != self._subscription_id:
            return
        if reasons[0].is_failure:
            self.end(f"refuses a subscription to {self._topics.incoming}: check its access rules")
            return
        with self._changed:
            self.is_subscribed = True
            self._changed.notify_all()

    def _on_message(self, _client: Client, _data: Any, message: MQTTMessage) -> None:
        with self._changed:
            if message.topic == self._topics.outgoing:
                self._outgoing_is_retained |= bool(message.retain)
            elif self._topics.accepts_retained or not message.retain:
                # An empty payload withdraws a retained message.
                payload = bytes(message.payload)
                self.message = Message(message.topic, payload, monotonic()) if payload else None
            self._changed.notify_all()

    def _on_publish(self, _client: Client, _data: Any, mid: int, reason: ReasonCode, _properties: Any) -> None:
        with self._changed:
            self._receipts[mid] = reason
            self._changed.notify_all()


def _hang_up(client: Client) -> None:
    connection = client.socket()
    if isinstance(connection, socket.socket):
        with suppress(OSError), connection:
            discard_unsent_on_close(connection)


def _properties(packet_type: int, **values: int) -> Properties:
    properties = Properties(packet_type)  # type: ignore[no-untyped-call]
    for name, value in values.items():
        setattr(properties, name, value)
    return properties
