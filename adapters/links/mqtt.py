"""A link to an MQTT broker that keeps the latest message of one topic, and publishes to another with no queue."""

import threading
from collections.abc import Callable
from time import monotonic

from adapters.errors import DeviceError, InputError, NotYetError, WriteInDoubtError
from adapters.links.failures import SILENT
from adapters.links.mqtt_connection import BrokerAccess, Message, MqttConnection, Topics
from adapters.links.settings import MqttSection
from adapters.links.tls import tls_context
from adapters.secrets import read_secret, secret_variable

RECONNECT_S = 1.0
NO_SUBSCRIBERS = 0x10


class MqttLink:
    """A standing connection to a broker, which is made again whenever it ends."""

    def __init__(self, section: MqttSection, password_words: tuple[str, ...], topics: Topics, timeout_s: float) -> None:
        self._access = _access(section, password_words, timeout_s)
        self._topics = topics
        self._changed = threading.Condition()
        self._closed = threading.Event()
        self._connection = MqttConnection(self._access, topics, self._changed)
        self._last_fault: str | None = None
        self._has_been_read = False
        threading.Thread(target=self._stay_connected, name=f"mqtt {topics.incoming}", daemon=True).start()

    def latest(self) -> Message:
        """The last message on this connection. Only the first call waits for one."""
        with self._changed:
            if not self._has_been_read:
                self._has_been_read = True
                self._await_first(lambda: self._connection.is_subscribed and self._connection.message is not None)
            if (message := self._live_connection().message) is None:
                kind = "message" if self._topics.accepts_retained else "live message (a retained one has no time)"
                raise self._error(
                    f"has passed on no {kind} on {self._topics.incoming}: "
                    "check the topic, the access rules, and that the device publishes",
                    NotYetError,
                )
            return message

    def publish(self, payload: bytes, expiry_s: int) -> None:
        """Return once the broker has passed the message on. Nothing is queued, retained or sent twice."""
        topic = self._topics.outgoing
        if topic is None:
            raise self._error("was opened read-only")
        deadline = monotonic() + self._access.timeout_s
        with self._changed:
            self._await_first(lambda: self._connection.is_subscribed)
            connection = self._live_connection()
        if (receipt := connection.send(topic, payload, expiry_s, deadline - monotonic())) is None:
            raise self._error(connection.fault or SILENT, WriteInDoubtError)
        if receipt.is_failure:
            raise self._error(f"refuses messages on {topic} ({receipt}): check its access rules")
        if receipt.value == NO_SUBSCRIBERS:
            raise self._error(f"has no subscriber to {topic}: check the topic, and that the device is connected")

    def close(self) -> None:
        with self._changed:
            self._closed.set()
            self._connection.end("is no longer connected: the link has been closed")

    def _await_first(self, is_ready: Callable[[], bool]) -> None:
        """Wait for the first connection to be ready. After any connection has failed, this no longer waits."""
        self._changed.wait_for(lambda: is_ready() or self._connection.fault or self._last_fault, self._access.timeout_s)

    def _live_connection(self) -> MqttConnection:
        connection = self._connection
        if connection.fault or not connection.is_subscribed:
            raise self._error(connection.fault or self._last_fault or SILENT)
        return connection

    def _error(self, complaint: str, kind: type[DeviceError] = DeviceError) -> DeviceError:
        return kind(f"the broker at {self._access.broker.host}:{self._access.broker.port} {complaint}")

    def _stay_connected(self) -> None:
        while True:
            self._connection.run()
            self._closed.wait(RECONNECT_S)
            with self._changed:
                if self._closed.is_set():
                    return
                self._last_fault = self._connection.fault
                self._connection = MqttConnection(self._access, self._topics, self._changed)


def _access(section: MqttSection, password_words: tuple[str, ...], timeout_s: float) -> BrokerAccess:
    password, variable = read_secret(*password_words), secret_variable(*password_words)
    if password and not section.username:
        raise InputError(f"{variable} is set, but the settings give no username to go with it")
    tls = tls_context(section) if section.broker.uses_tls else None
    return BrokerAccess(section.broker, timeout_s, tls, section.username, variable, password)
