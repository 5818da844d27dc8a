import asyncio
import itertools
import logging
import socket
import threading
import time
from contextlib import closing

import pytest

from adapters.errors import DeviceError, InputError
from adapters.links.http import HttpLink
from adapters.links.settings import HttpSection
from tests.support.device_servers import ScriptedServer, certificates, serving
from tests.support.processes import wait_for


@pytest.fixture
def server():
    with serving(ScriptedServer()) as server:
        server.answer({"n": 7})
        yield server


def opened(url, timeout_s=10, **keys):
    return closing(HttpLink(HttpSection(url=url, **keys), ("gateway", "token"), timeout_s))


def fault(url, **options):
    """The message, which must be the same at every try."""
    messages = set()
    with opened(url, **options) as link:
        for _ in range(2):
            with pytest.raises(DeviceError) as caught:
                link.get()
            messages.add(str(caught.value))
    (message,) = messages
    return message


@pytest.mark.parametrize(
    ("status", "words"), [(401, "STACKWATT_GATEWAY_TOKEN"), (404, "check url"), (307, "redirects"), (503, "HTTP 503")]
)
def test_a_refusal_says_what_to_fix_and_tells_no_secret(server, monkeypatch, caplog, status, words):
    monkeypatch.setenv("STACKWATT_GATEWAY_TOKEN", "sesame")
    caplog.set_level(logging.INFO)
    server.answer(b"sesame", status, header=f"Location: {server.url}/elsewhere")
    message = fault(f"{server.url}/?key=sesame")
    assert words in message
    assert "sesame" not in message + caplog.text
    assert len(server.requests) == 2


@pytest.mark.parametrize("head", [b"HTTP/1.0 200 OK\r\nX-Slow: ", b"HTTP/1.0 200 OK\r\n\r\n"], ids=["head", "body"])
def test_a_reply_that_drips_for_ever_is_cut_off(server, head):
    def drip():
        yield head
        while True:
            time.sleep(0.02)
            yield b" "

    server.script = drip
    assert "does not answer in time" in fault(server.url, timeout_s=0.2)


def test_an_endless_reply_is_cut_off(server):
    server.script = lambda: itertools.chain([b"HTTP/1.0 200 OK\r\n\r\n"], itertools.repeat(b" " * 4096))
    assert "more than 64 kB" in fault(server.url)


@pytest.mark.parametrize("reply", [b"", b"SSH-2.0\r\n\r\n", b'HTTP/1.0 200 OK\r\nContent-Length: 99\r\n\r\n{"n": 7}'])
def test_a_broken_reply_is_a_fault(server, reply):
    server.script = lambda: [reply]
    assert "dropped the connection" in fault(server.url)


def test_a_request_that_a_name_look_up_held_up_is_never_sent(server, monkeypatch):
    released, resolve = threading.Event(), socket.getaddrinfo
    monkeypatch.setattr(socket, "getaddrinfo", lambda _host, *rest: released.wait(30) and resolve("127.0.0.1", *rest))
    with opened(f"http://localhost:{server.server_port}", timeout_s=0.5) as link:
        with pytest.raises(DeviceError, match="does not answer in time"):
            link.put("late", b"{}")
        released.set()
        link.get("next")
    assert [request.path for request in server.requests] == ["/next"]


def test_a_proxy_in_the_environment_is_ignored(server, monkeypatch):
    with serving(ScriptedServer()) as proxy:
        for name in ("http_proxy", "HTTP_PROXY", "all_proxy"):
            monkeypatch.setenv(name, proxy.url)
        for name in ("no_proxy", "NO_PROXY"):
            monkeypatch.delenv(name, raising=False)
        with opened(server.url) as link:
            assert link.get().number("n") == 7
    assert proxy.requests == []


def test_it_works_from_inside_an_event_loop_and_leaves_no_thread(server):
    async def ask():
        with opened(server.url) as link:
            return link.get().number("n")

    assert asyncio.run(ask()) == 7
    wait_for(lambda: all(server.url not in thread.name for thread in threading.enumerate()))


def test_tls_needs_the_right_authority_and_the_client_certificate(tmp_path):
    files, strangers = certificates(tmp_path), certificates(tmp_path / "other")
    client = {"cert_file": files.client, "key_file": files.client_key}
    with serving(ScriptedServer(files, wants_client_certificate=True)) as server:
        assert "check ca_file" in fault(server.url, **client)
        assert "check ca_file" in fault(server.url, ca_file=strangers.ca, **client)
        assert "cert_file" in fault(server.url, ca_file=files.ca)
        assert server.requests == []
        server.answer({"n": 7})
        with opened(server.url, ca_file=files.ca, **client) as link:
            assert link.get().number("n") == 7


def test_tls_needs_the_right_host_name(tmp_path):
    files = certificates(tmp_path, server_name="other.example")
    with serving(ScriptedServer(files)) as server:
        assert "mismatch" in fault(server.url, ca_file=files.ca)


@pytest.mark.parametrize("key", ["ca_file", "cert_file"])
@pytest.mark.parametrize("name", ["absent.pem", "text.pem"])
def test_an_unusable_certificate_file_is_a_set_up_fault(server, tmp_path, key, name):
    (tmp_path / "text.pem").write_text("not a certificate")
    with pytest.raises(InputError, match=f"{key}.*{name}"):
        opened(f"https://127.0.0.1:{server.server_port}", **{key: tmp_path / name})


def test_a_token_that_fits_no_header_is_a_set_up_fault(server, monkeypatch):
    monkeypatch.setenv("STACKWATT_GATEWAY_TOKEN", "sésame")
    with pytest.raises(InputError, match="STACKWATT_GATEWAY_TOKEN holds"):
        opened(server.url)
