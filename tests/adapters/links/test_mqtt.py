import socket
import threading
from contextlib import closing

import pytest

from adapters.errors import DeviceError, InputError
from adapters.links.mqtt import MqttLink
from adapters.links.mqtt_connection import Topics
from adapters.links.settings import MqttSection
from tests.support.device_servers import certificates
from tests.support.mosquitto import Mosquitto
from tests.support.processes import wait_for

pytestmark = pytest.mark.slow


def opened(port, timeout_s=10, topic="in", **keys):
    section = MqttSection(host="127.0.0.1", port=port, **keys)
    return closing(MqttLink(section, ("gateway", "password"), Topics(topic), timeout_s))


def first_read(port, **keys):
    with opened(port, **keys) as link:
        try:
            return link.latest().payload
        except DeviceError as error:
            return str(error)


def test_tls_with_a_client_certificate_and_a_password(tmp_path, monkeypatch):
    files = certificates(tmp_path)
    lines = [f"cafile {files.ca}", f"certfile {files.server}", f"keyfile {files.server}", "require_certificate true"]
    keys = {
        "tls": True,
        "ca_file": files.ca,
        "cert_file": files.client,
        "key_file": files.client_key,
        "username": "ems",
    }
    with Mosquitto(tmp_path, lines, users={"ems": "sesame"}) as broker:
        broker.publish("in", b"7", retain=True)
        monkeypatch.setenv("STACKWATT_GATEWAY_PASSWORD", "sesame")
        assert first_read(broker.port, **keys) == b"7"
        assert "check ca_file" in first_read(broker.port, **keys | {"ca_file": None})
        assert "cert_file" in first_read(broker.port, **keys | {"cert_file": None, "key_file": None})
        assert "TLS" in first_read(broker.port, username="ems")
        monkeypatch.setenv("STACKWATT_GATEWAY_PASSWORD", "barley")
        assert first_read(broker.port, **keys) == (
            f"the broker at 127.0.0.1:{broker.port} refuses the login: check username and STACKWATT_GATEWAY_PASSWORD"
        )


def test_a_password_without_a_user_name_is_a_set_up_fault(tmp_path, monkeypatch):
    monkeypatch.setenv("STACKWATT_GATEWAY_PASSWORD", "sesame")
    with Mosquitto(tmp_path) as broker, pytest.raises(InputError, match="no username"):
        opened(broker.port)


def test_a_silent_topic_is_named(tmp_path):
    with Mosquitto(tmp_path) as broker:
        assert "no message on in: check the topic" in first_read(broker.port, timeout_s=1)


def test_a_huge_message_is_refused(tmp_path):
    with Mosquitto(tmp_path) as broker:
        broker.publish("in", b" " * 100_000 + b"{}", retain=True)
        with opened(broker.port) as link, pytest.raises(DeviceError, match="more than 64 kB"):
            link.latest().document()


def test_a_server_that_never_answers_is_a_fault():
    with socket.create_server(("127.0.0.1", 0)) as server:
        assert "does not answer in time" in first_read(server.getsockname()[1], timeout_s=0.2)


def test_a_server_that_speaks_no_mqtt_is_tried_again_until_the_link_is_closed():
    with socket.create_server(("127.0.0.1", 0)) as server, opened(server.getsockname()[1], topic="babble") as link:
        for _ in range(2):
            with server.accept()[0] as peer:
                peer.sendall(b"\x20\x03\x00\xff\xff")
                with pytest.raises(DeviceError, match="another protocol"):
                    link.latest()
    wait_for(lambda: all("babble" not in thread.name for thread in threading.enumerate()))
