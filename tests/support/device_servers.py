"""Loopback servers that answer as a test tells them, certificates for them, and what device tests ask of adapters."""

import json
import ssl
import threading
import time
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

import trustme

from adapters.errors import DeviceError
from adapters.gateways.gateway import GatewayContext
from schedules.site.battery import Battery
from tests.support.processes import wait_for


def gateway_context(timeout_s=10.0, read_only=False, sells_fcr=False, **battery):
    return GatewayContext(Battery(capacity_kwh=1000, power_kw=500, **battery), 400, timeout_s, read_only, sells_fcr)


def outcome(device):
    """What a read gives now, or the text of its fault."""
    try:
        return device.read(time.time())
    except DeviceError as error:
        return str(error)


def wait_for_read(device, accept=lambda _: True):
    return wait_for(lambda: not isinstance(result := outcome(device), str) and accept(result) and result, "a read", 30)


def wait_for_fault(device, words=""):
    return wait_for(lambda: isinstance(result := outcome(device), str) and words in result and result, "a fault", 30)


def certificates(folder, server_name="127.0.0.1"):
    """PEM files of a new authority, a server and a client."""
    authority = trustme.CA()
    client = authority.issue_cert("client.example")
    blobs = {
        "ca": authority.cert_pem,
        "server": authority.issue_cert(server_name).private_key_and_cert_chain_pem,
        "client": client.cert_chain_pems[0],
        "client_key": client.private_key_pem,
    }
    folder.mkdir(exist_ok=True)
    for name, blob in blobs.items():
        blob.write_to_path(folder / f"{name}.pem")
    return SimpleNamespace(**{name: folder / f"{name}.pem" for name in blobs})


@contextmanager
def serving(server):
    threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
    try:
        yield server
    finally:
        server.shutdown()
        server.server_close()


class ScriptedHandler(BaseHTTPRequestHandler):
    def do_GET(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        self.server.requests.append(
            SimpleNamespace(method=self.command, path=self.path, headers=self.headers, body=body)
        )
        with suppress(OSError):
            for chunk in self.server.script():
                self.wfile.write(chunk)

    do_PUT = do_GET


class ScriptedServer(ThreadingHTTPServer):
    """Answers every request with the raw chunks that `script()` gives."""

    def __init__(self, files=None, wants_client_certificate=False):
        super().__init__(("127.0.0.1", 0), ScriptedHandler)
        self.url = f"{'https' if files else 'http'}://127.0.0.1:{self.server_port}"
        self.requests = []
        self.answer({})
        if files:
            context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH, cafile=files.ca)
            context.load_cert_chain(files.server)
            context.verify_mode = ssl.CERT_REQUIRED if wants_client_certificate else ssl.CERT_NONE
            self.socket = context.wrap_socket(self.socket, server_side=True)

    def answer(self, content, status=200, header="Content-Type: application/json"):
        body = content if isinstance(content, bytes) else json.dumps(content).encode()
        head = f"HTTP/1.0 {status} Scripted\r\n{header}\r\nContent-Length: {len(body)}\r\n\r\n"
        self.script = lambda: [head.encode() + body]
