"""The HTTP client of every device and feed: one deadline for a request, a cap on the reply, and no redirects."""

import logging
import ssl
import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import httpx

from adapters.errors import DeviceError
from adapters.links.deadline import DeadlineRunner
from adapters.links.tls import with_uniform_checks

KEEP_ALIVE_S = 1.0  # long enough for a tick's read and write, and shorter than any server's idle timeout

# At lower levels these libraries log URLs and headers, which may hold secrets.
logging.getLogger("httpx").setLevel(logging.WARNING)
logging.getLogger("httpcore").setLevel(logging.WARNING)


class RequestError(Exception):
    """No whole reply came. Its `__cause__` says why, in a library's words, which may quote a secret."""

    def __init__(self, was_sent: bool) -> None:
        super().__init__()
        self.was_sent = was_sent


@dataclass(frozen=True)
class Response:
    """A server's reply, unpacked. Where it is too large, `body` holds only its beginning."""

    status: int
    headers: Mapping[str, str]
    body: bytes
    is_too_large: bool


class HttpClient:
    """Makes requests to one server, one at a time. A request that passes its deadline sends nothing afterwards.

    `tls` is a context, or True for the system's authorities, or None for a server that speaks plain HTTP.
    `uses_environment` lets variables such as HTTPS_PROXY and SSL_CERT_FILE apply.
    """

    def __init__(
        self,
        name: str,
        headers: Mapping[str, str],
        max_reply_bytes: int,
        tls: ssl.SSLContext | bool | None,
        uses_environment: bool = False,
    ) -> None:
        self._max_reply_bytes = max_reply_bytes
        if tls is True:
            tls = with_uniform_checks(httpx.create_ssl_context(trust_env=uses_environment))
        self._new_client = partial(
            httpx.AsyncClient,
            headers=headers,
            verify=tls or ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT),  # an empty one spares loading the authorities
            limits=httpx.Limits(keepalive_expiry=KEEP_ALIVE_S),
            timeout=None,
            trust_env=uses_environment,
        )
        self._client = self._new_client()
        self._last_request_failed = False
        self._runner = DeadlineRunner(name)

    def request(self, method: str, url: httpx.URL, timeout_s: float, json_body: bytes | None = None) -> Response:
        """The response, whatever its status. Raises RequestError."""
        was_sent = False
        connection: Any = None

        async def note_progress(step: str, details: Mapping[str, Any]) -> None:
            nonlocal was_sent, connection
            if step.endswith("connect_tcp.complete"):
                connection = details["return_value"]
            elif step.endswith("start_tls.failed") and connection:
                await connection.aclose()  # httpx leaves the socket open if it is cancelled in the handshake
            elif step.endswith("send_request_headers.started") and details["request"].method != b"CONNECT":
                was_sent = True  # CONNECT only opens a proxy's tunnel

        async def exchange() -> Response:
            if self._last_request_failed:  # httpx keeps a connection for ever if it is cancelled just as it opens
                await self._client.aclose()
                self._client = self._new_client()
            self._last_request_failed = True
            headers = {} if json_body is None else {"Content-Type": "application/json"}
            request = self._client.stream(
                method, url, content=json_body, headers=headers, extensions={"trace": note_progress}
            )
            async with request as response:
                reply = await self._read(response)
            self._last_request_failed = False
            return reply

        try:
            return self._runner.run(exchange, timeout_s)
        except DeviceError:
            raise  # this client has been closed
        except Exception as error:  # httpx lets errors of ssl, anyio and h11 through
            raise RequestError(was_sent) from error

    def close(self) -> None:
        self._runner.close(lambda: self._client.aclose())

    async def _read(self, response: httpx.Response) -> Response:
        """Read and decompress the body, up to the cap. httpx would decompress a chunk before its size is checked."""
        body, most_bytes = bytearray(), self._max_reply_bytes
        is_packed = response.headers.get("Content-Encoding", "").lower() == "gzip"
        unpacker = zlib.decompressobj(zlib.MAX_WBITS | 16)
        async for chunk in response.aiter_raw():
            body += unpacker.decompress(chunk, most_bytes + 1 - len(body)) if is_packed else chunk
            if max(len(body), response.num_bytes_downloaded) > most_bytes:
                return Response(response.status_code, response.headers, bytes(body), is_too_large=True)
        if is_packed and response.num_bytes_downloaded and not unpacker.eof:
            raise EOFError
        return Response(response.status_code, response.headers, bytes(body), is_too_large=False)
