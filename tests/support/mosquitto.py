"""A real Mosquitto on loopback, and clients that stand in for devices."""

import getpass
import json
import subprocess
import threading
from contextlib import ExitStack, contextmanager

from paho.mqtt.client import CallbackAPIVersion, Client, MQTTv5

from tests.support.processes import free_port, program, running, wait_for


class Mosquitto:
    """`port` follows the given lines of configuration. `open_port` lets anyone in, for the test's own clients."""

    def __init__(self, folder, lines=(), users=None, rules=None):
        self.port, self.open_port = free_port(), free_port()
        self.log_path = folder / "mosquitto.log"
        self._config = folder / "mosquitto.conf"
        self._stack = ExitStack()
        lines = [*lines, f"allow_anonymous {'false' if users else 'true'}"]
        if users:
            (folder / "passwords").write_text("".join(f"{name}:{word}\n" for name, word in users.items()))
            subprocess.run([program("mosquitto_passwd"), "-U", folder / "passwords"], check=True)
            lines.append(f"password_file {folder / 'passwords'}")
        if rules:
            (folder / "rules").write_text("\n".join(rules) + "\n")
            lines.append(f"acl_file {folder / 'rules'}")
        head = [f"user {getpass.getuser()}", "per_listener_settings true", "log_type all", "set_tcp_nodelay true"]
        listeners = [f"listener {self.port} 127.0.0.1", *lines, f"listener {self.open_port} 127.0.0.1"]
        self._config.write_text("\n".join([*head, *listeners, "allow_anonymous true", ""]))

    def start(self):
        command = [program("mosquitto"), "-c", self._config]
        self.process = self._stack.enter_context(running(command, self.log_path, self.open_port))

    def stop(self):
        self._stack.close()

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()

    def publish(self, topic, content, retain=False):
        payload = content if isinstance(content, bytes) else json.dumps(content)
        with self.client() as client:
            client.publish(topic, payload, qos=1, retain=retain).wait_for_publish(10)

    @contextmanager
    def client(self, topic="unused", on_message=None):
        """A subscribed client that reconnects. Its messages gather in `received`."""
        client = Client(CallbackAPIVersion.VERSION2, protocol=MQTTv5)
        client.received = []
        subscribed = client.subscribed = threading.Event()
        client.on_connect = lambda *_: client.subscribe(topic, qos=1)
        client.on_subscribe = lambda *_: subscribed.set()
        client.on_disconnect = lambda *_: subscribed.clear()
        client.on_message = lambda _client, _data, message: (on_message or client.received.append)(message)
        client.reconnect_delay_set(0.05, 0.05)
        client.connect("127.0.0.1", self.open_port)
        client.loop_start()
        try:
            wait_for(subscribed.is_set, "a subscription")
            yield client
        finally:
            client.disconnect()
            client.loop_stop()


@contextmanager
def mqtt_battery(broker, battery, prefix="site"):
    """Put a BenchBattery on the broker, speaking the gateway protocol, with twenty statuses a second.

    `battery.adjust` switches its flaws while it runs: leaving remote mode, an own program, ignoring setpoints, frozen
    values, a stuck or alternating SoC, a container that drops out, and the frequency that FCR answers. Any setpoint
    takes control again, so a lasting loss of control needs `refuses_control`.
    """
    stopped = threading.Event()

    def obey(message):
        if message.payload:
            battery.obey(json.loads(message.payload))

    def report():
        while not stopped.wait(0.05):
            if client.subscribed.is_set():
                client.publish(f"{prefix}/status", json.dumps(battery.status()))

    with broker.client(f"{prefix}/setpoint", obey) as client:
        reporter = threading.Thread(target=report, daemon=True)
        reporter.start()
        try:
            yield
        finally:
            stopped.set()
            reporter.join()
