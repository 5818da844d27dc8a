"""Every link trusts the same certificates on every Python. From 3.13, the defaults alone refuse these."""

import ssl
import subprocess
from contextlib import closing
from types import SimpleNamespace

import pytest

from adapters.influx.client import InfluxClient
from adapters.links.http import HttpLink
from adapters.links.settings import HttpSection, TlsSection
from adapters.links.tls import tls_context, with_uniform_checks
from adapters.web import WebClient
from tests.adapters.links.test_mqtt import first_read
from tests.support.mosquitto import Mosquitto
from tests.support.processes import program
from tests.support.web_server import Answer, WebServer


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """An authority made as the page mosquitto-tls(7) says, and so without a key usage, and a server under it."""
    folder = tmp_path_factory.mktemp("certificates")
    (folder / "names").write_text("subjectAltName=IP:127.0.0.1")
    new_key = "-newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes"
    for command in (
        f"req -new -x509 -days 2 -extensions v3_ca {new_key} -keyout ca.key -out ca.crt -subj /CN=authority",
        f"req -new {new_key} -keyout server.key -out server.csr -subj /CN=server",
        "x509 -req -in server.csr -CA ca.crt -CAkey ca.key -CAcreateserial -out server.crt -days 2 -extfile names",
    ):
        subprocess.run([program("openssl"), *command.split()], cwd=folder, check=True, capture_output=True)
    return SimpleNamespace(ca=folder / "ca.crt", server=folder / "server.crt", key=folder / "server.key")


@pytest.fixture
def server(files, monkeypatch):
    monkeypatch.setenv("SSL_CERT_FILE", str(files.ca))
    monkeypatch.setenv("no_proxy", "*")
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(files.server, files.key)
    with WebServer(Answer({"n": 7}), tls=context) as server:
        yield server


def test_mqtt(files, tmp_path):
    with Mosquitto(tmp_path, [f"certfile {files.server}", f"keyfile {files.key}"]) as broker:
        broker.publish("in", b"7", retain=True)
        assert first_read(broker.port, tls=True, ca_file=files.ca) == b"7"


def test_http(files, server):
    with closing(HttpLink(HttpSection(url=server.url, ca_file=files.ca), ("gateway", "token"), 10)) as link:
        assert link.get().number("n") == 7


def test_a_feed(server):
    assert WebClient(server.url, 10).get({}, 0).json() == {"n": 7}


def test_influxdb(server):
    server.script(Answer(status=204))
    with closing(InfluxClient(server.url, "org", "bucket", 10)) as client:
        client.write([b"battery soc_kwh=1"])
    assert server.requests[0].body == b"battery soc_kwh=1"


def test_the_strict_checks_are_off_but_the_certificate_and_the_name_are_verified(files):
    context = tls_context(TlsSection(ca_file=files.ca))
    context.verify_flags |= ssl.VERIFY_X509_STRICT  # as Python 3.13 has it
    with_uniform_checks(context)
    assert not context.verify_flags & ssl.VERIFY_X509_STRICT
    assert context.verify_mode == ssl.CERT_REQUIRED
    assert context.check_hostname
