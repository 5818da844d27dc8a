"""Writes to InfluxDB's 2.x API, and distinguishes a bad point from a failing server."""

import json
import re
import ssl
from collections.abc import Sequence
from importlib import import_module
from typing import Any
from urllib.parse import urlsplit

from adapters.errors import InputError, StoreError
from adapters.links.tls import with_uniform_checks
from adapters.secrets import read_secret, secret_variable

BATCH_POINTS = 5000
_TOKEN = ("influx", "token")
_ABOUT_POINTS = re.compile(r"partial write|unable to parse|field type conflict|requires points")
_ABOUT_SETUP = re.compile(r"(?i)\b(org|organization|bucket|database|precision|authorization|token|https|html)\b")


class PointsRefusedError(StoreError):
    """The server works, but will not take this batch as it is."""


class InfluxClient:
    """Sends lines of points to one bucket, and says what to fix when the server does not take them."""

    def __init__(self, url: str, org: str, bucket: str, timeout_s: float) -> None:
        library: Any = import_module("influxdb_client")  # it claims type hints, but has next to none
        self._token = read_secret(*_TOKEN)
        if self._token and not self._token.isascii():
            raise InputError(f"{secret_variable(*_TOKEN)} holds a character that no token has")
        self._name = f"InfluxDB at {urlsplit(url).netloc}"
        self._org = org
        self._bucket = bucket
        tls = with_uniform_checks(ssl.create_default_context()) if urlsplit(url).scheme == "https" else None
        self._client = library.InfluxDBClient(
            url.rstrip("/"), self._token, timeout=timeout_s * 1000, org=org, ssl_context=tls
        )
        # Unlike write_api(), this gives the status: a 200 from some other server must not count as stored.
        self._service = library.WriteService(self._client.api_client)

    def write(self, lines: Sequence[bytes]) -> None:
        """Send the lines. Raises StoreError unless the server has stored them all."""
        from influxdb_client.rest import ApiException
        from urllib3.exceptions import HTTPError, NewConnectionError, TimeoutError

        try:
            _, status, _ = self._service.post_write_with_http_info(
                self._org, self._bucket, b"\n".join(lines), precision="s", content_type="text/plain; charset=utf-8"
            )
        except ApiException as error:
            raise self._explain(error.status, error.body or error.reason or "") from None
        except (HTTPError, OSError, ValueError) as error:
            is_slow = isinstance(error, TimeoutError) and not isinstance(error, NewConnectionError)
            problem = "does not answer in time" if is_slow else "cannot be reached"
            raise StoreError(f"{self._name} {problem}: check that it runs, and influx.url") from None
        if status != 204:
            raise StoreError(f"{self._name} answered HTTP {status}, which InfluxDB does not: check influx.url")

    def check(self) -> None:
        """Try the token, organisation and bucket with a write of no points, which needs no right to read."""
        try:
            self.write([b"# no points", b""])
        except PointsRefusedError as error:
            if "requires points" not in str(error):
                raise

    def close(self) -> None:
        self._client.close()

    def _explain(self, status: int, body: bytes | str) -> StoreError:
        said = self._said(body)
        if status in (401, 403):
            variable = secret_variable(*_TOKEN)
            return StoreError(f"{self._name} refuses access: {variable} needs a token that may write to {self._bucket}")
        if status == 404:
            return StoreError(
                f"{self._name} answered HTTP 404 ({said}): check influx.bucket, influx.org and influx.url"
            )
        # A 400 can be about the request as well, as when plain HTTP meets a TLS port. That must not empty the backlog.
        if status in (413, 422) or (status == 400 and (_ABOUT_POINTS.search(said) or not _ABOUT_SETUP.search(said))):
            return PointsRefusedError(f"{self._name} refused a point: {said}")
        if not status:
            return StoreError(f"{self._name} has no working TLS connection: check influx.url and its certificate")
        return StoreError(f"{self._name} answered HTTP {status}" + (f": {said}" if status < 500 else ""))

    def _said(self, body: bytes | str) -> str:
        text = body.decode(errors="replace") if isinstance(body, bytes) else body
        try:
            content = json.loads(text)
            text = str(content.get("message") or content["error"])
        except (ValueError, AttributeError, KeyError):
            pass
        return " ".join((text.replace(self._token, "***") if self._token else text).split())[:200]
