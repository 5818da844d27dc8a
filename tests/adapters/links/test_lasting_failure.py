"""A link that keeps failing holds no more descriptors, threads or memory as time goes on."""

import gc
import socket
import threading
import time
import tracemalloc
from contextlib import ExitStack, closing
from pathlib import Path

import pytest
import stamina

from adapters.errors import DeviceError, FeedError, StoreError
from adapters.influx.client import InfluxClient
from adapters.links import mqtt
from adapters.links.http import HttpLink
from adapters.links.modbus import ModbusLink
from adapters.links.mqtt_connection import MqttConnection, Topics
from adapters.links.settings import HttpSection, MqttSection
from adapters.web import WebClient
from tests.support.device_servers import certificates
from tests.support.mosquitto import Mosquitto
from tests.support.processes import wait_for

TRIES = 25
TIMEOUT_S = 0.02
DESCRIPTORS = Path("/proc/self/fd")
pytestmark = pytest.mark.skipif(not DESCRIPTORS.exists(), reason="descriptors are counted in Linux's /proc")


@pytest.fixture
def stack():
    with ExitStack() as stack:
        yield stack


def failing_port(fault, stack, folder):
    """A port that fails in this way, and costs this process nothing for each connection."""
    if fault == "refuses the login":  # and drops whatever is not MQTT
        return stack.enter_context(Mosquitto(folder, users={"ems": "sesame"})).port
    if fault == "has a stranger's certificate":
        files = certificates(folder)
        return stack.enter_context(Mosquitto(folder, [f"certfile {files.server}", f"keyfile {files.server}"])).port
    listener = stack.enter_context(socket.socket())
    listener.bind(("127.0.0.1", 0))
    if fault == "is silent":
        listener.listen(1000)
    return listener.getsockname()[1]


def one_try(link, port, tls, stack, monkeypatch):
    """Open the link, and give a function that returns once it has failed one more time."""
    url = f"{'https' if tls else 'http'}://127.0.0.1:{port}"
    if link == "mqtt":
        return mqtt_try(port, tls, stack, monkeypatch)
    if link == "http":
        return raising(
            stack.enter_context(closing(HttpLink(HttpSection(url=url), ("gateway", "token"), TIMEOUT_S))).get
        )
    if link == "feed":
        stack.enter_context(stamina.set_testing(True))
        monkeypatch.setenv("no_proxy", "*")
        monkeypatch.setenv("SSL_CERT_FILE", str(certificates(Path("other")).ca))  # quicker to load than the system's
        return raising(lambda: WebClient(url, TIMEOUT_S).get({}, 0))
    if link == "influx":
        return raising(stack.enter_context(closing(InfluxClient(url, "org", "bucket", TIMEOUT_S))).check)
    modbus = stack.enter_context(closing(ModbusLink("127.0.0.1", port, 1)))

    def read():
        with modbus.exchange(TIMEOUT_S):
            modbus.read(0, 1)

    return raising(read)


def raising(action):
    def fail():
        try:
            action()
        except (DeviceError, FeedError, StoreError):
            return
        pytest.fail("the link worked")

    return fail


def mqtt_try(port, tls, stack, monkeypatch):
    """The link reconnects by itself, so each connection is held back until the test asks for it."""
    may_run, has_ended, run = threading.Semaphore(0), threading.Semaphore(0), MqttConnection.run

    def run_when_asked(connection):
        may_run.acquire()
        run(connection)
        has_ended.release()

    def fail():
        may_run.release()
        assert has_ended.acquire(timeout=30)

    monkeypatch.setattr(MqttConnection, "run", run_when_asked)
    monkeypatch.setattr(mqtt, "RECONNECT_S", 0)
    section = MqttSection(host="127.0.0.1", port=port, tls=tls)
    stack.callback(may_run.release)
    stack.enter_context(closing(mqtt.MqttLink(section, ("gateway", "password"), Topics("in"), 5)))
    return fail


def test_http_requests_that_time_out_just_as_they_connect_leave_nothing_open(stack, tmp_path):
    section = HttpSection(url=f"http://127.0.0.1:{failing_port('is silent', stack, tmp_path)}")
    for timeout_s in (0.001, 0.002, 0.004):
        fail = raising(stack.enter_context(closing(HttpLink(section, ("gateway", "token"), timeout_s))).get)
        before = held()
        for _ in range(80):
            fail()
        wait_until_level(before)


def test_http_requests_that_time_out_in_the_tls_handshake_leave_nothing_open(stack, tmp_path, monkeypatch):
    fail = one_try("http", failing_port("is silent", stack, tmp_path), True, stack, monkeypatch)
    stack.callback(gc.enable)
    gc.disable()
    before = held()
    for _ in range(TRIES):
        fail()
    wait_until_level(before)


def wait_until_level(before):
    wait_for(lambda: all(count <= before[name] + 2 for name, count in held().items()), f"about {before}", 5)


def held():
    return {"descriptors": len(list(DESCRIPTORS.iterdir())), "threads": threading.active_count()}


@pytest.mark.parametrize(
    ("link", "fault"),
    [
        (link, fault)
        for link in ("mqtt", "http", "modbus", "feed", "influx")
        for fault in ("is down", "is silent", "refuses the login", "has a stranger's certificate")
        if (link, fault) != ("modbus", "has a stranger's certificate")
    ],
)
def test_descriptors_threads_and_memory_stay_level(link, fault, stack, tmp_path, monkeypatch):
    if fault == "is silent":  # paho's keep-alive of 10 s ends such a connection, so its clock runs fast
        monkeypatch.setattr("paho.mqtt.client.time_func", lambda: 1000 * time.monotonic())
        monkeypatch.setattr("adapters.links.mqtt_connection.POLL_S", TIMEOUT_S)
    fail = one_try(link, failing_port(fault, stack, tmp_path), "certificate" in fault, stack, monkeypatch)
    for _ in range(3):
        fail()
    stack.callback(gc.enable)
    gc.disable()  # a quiet process may go hours without a full collection, so no descriptor may wait for one
    before = held()
    stack.callback(tracemalloc.stop)
    tracemalloc.start()
    for _ in range(TRIES):
        fail()
    wait_until_level(before)
    gc.collect()
    kept_bytes, _ = tracemalloc.get_traced_memory()
    assert kept_bytes < TRIES * 2000  # a connection's objects take several times that
