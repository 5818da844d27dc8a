"""A scripted HTTP server on loopback, which records what it is asked."""

import threading
from contextlib import suppress
from dataclasses import dataclass, field
from email.message import Message
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from json import dumps
from urllib.parse import parse_qsl, urlsplit


@dataclass(frozen=True)
class Request:
    method: str
    path: str
    query: dict
    headers: Message
    body: bytes


@dataclass(frozen=True)
class Answer:
    """The body is bytes, text, or a dict or list to send as JSON.

    A fault is "hang" (send nothing), "drop" (close at once), "cut" (half of the stated length), or "drip" or
    "drip-headers" (a byte now and then, for ever).
    """

    body: object = b""
    status: int = 200
    headers: dict = field(default_factory=dict)
    fault: str | None = None

    @property
    def content(self):
        body = dumps(self.body) if isinstance(self.body, dict | list) else self.body
        return body.encode() if isinstance(body, str) else body


WEB_PAGE = Answer("<!DOCTYPE html><html><body>Back soon</body></html>", headers={"Content-Type": "text/html"})


class WebServer:
    """Gives its answers in order and repeats the last. An answer may be a function from a Request to an Answer.

    with WebServer(Answer(status=503), Answer({"ok": True})) as server:
        ...  # call server.url, then look at server.requests
    """

    def __init__(self, *answers, port=0, tls=None):
        self.requests = []
        self.stopping = threading.Event()
        self._lock = threading.Lock()
        self.script(*answers)
        self._server = ThreadingHTTPServer(("127.0.0.1", port), _Handler)
        self._server.owner = self
        if tls is not None:
            self._server.socket = tls.wrap_socket(self._server.socket, server_side=True)
        self.port = self._server.server_port
        self.url = f"{'https' if tls else 'http'}://127.0.0.1:{self.port}"
        threading.Thread(target=self._server.serve_forever, args=(0.01,), daemon=True).start()

    def script(self, *answers):
        """Replace the answers still to come."""
        with self._lock:
            self._answers = list(answers) or [Answer(status=404)]

    def answer(self, request):
        with self._lock:
            self.requests.append(request)
            answer = self._answers.pop(0) if len(self._answers) > 1 else self._answers[0]
        return answer(request) if callable(answer) else answer

    def close(self):
        self.stopping.set()
        self._server.shutdown()
        self._server.server_close()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        target = urlsplit(self.path)
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        request = Request(self.command, target.path, dict(parse_qsl(target.query)), self.headers, body)
        answer = self.server.owner.answer(request)
        with suppress(OSError):  # the client has given up
            self._send(answer)

    do_POST = do_PUT = do_DELETE = do_GET

    def _send(self, answer):
        if answer.fault == "hang":
            self.server.owner.stopping.wait()
        elif answer.fault == "drip":
            self._drip(b"HTTP/1.0 200 OK\r\n\r\n")
        elif answer.fault == "drip-headers":
            self._drip(b"HTTP/1.0 200 OK\r\nServer: ")
        elif answer.fault != "drop":
            content = answer.content
            self.send_response(answer.status)
            for name, value in {"Content-Length": len(content), **answer.headers}.items():
                self.send_header(name, str(value))
            self.end_headers()
            self.wfile.write(content[: len(content) // 2] if answer.fault == "cut" else content)

    def _drip(self, opening):
        self.wfile.write(opening)
        while not self.server.owner.stopping.wait(0.02):
            self.wfile.write(b"x")

    def log_message(self, *_):
        """Requests are recorded instead."""
