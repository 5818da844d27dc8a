"""Requests to a feed's web service: retries, rate limits, and errors that hold no secret or query string."""

import json
import re
import time
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any
from urllib.parse import quote_plus, urlsplit

import numpy as np

from adapters.errors import FeedError
from adapters.links.failures import first_cause
from adapters.links.pace import pace_of
from schedules.time.series import DAY_S, Floats, Instant, iso_utc

if TYPE_CHECKING:
    from adapters.links.http_client import RequestError, Response

MAX_REPLY_BYTES = 16 * 2**20
ATTEMPTS = 3
LONGEST_SLEEP_S = 2.0
LONGEST_PAUSE_S = DAY_S


class UnreachableError(FeedError):
    """No connection could be made: the host is down, or this machine is offline."""


class RateLimitedError(FeedError):
    """The service asked for a pause, of which `retry_after_s` is left."""

    def __init__(self, message: str, retry_after_s: float) -> None:
        super().__init__(message)
        self.retry_after_s = retry_after_s


class ThrottledError(RateLimitedError):
    """No request was made, because one more would pass the service's known limit. Nothing has failed."""


class _TransientError(FeedError):
    """A transient fault, worth a retry."""


@dataclass(frozen=True)
class Reply:
    """What a web service answered, where that was data or a refusal."""

    status: int
    body: bytes

    def json(self) -> Any:
        return json.loads(self.body)

    @property
    def is_web_page(self) -> bool:
        """Whether it is HTML, which comes from a proxy, a portal or a wrong address, never from the service."""
        return re.search(rb"<(!doctype html|html|body)", self.body[:500], re.IGNORECASE) is not None


def numbers(items: Any) -> Floats:
    """A JSON list of numbers, with NaN for null. NumPy alone would take text and booleans too."""
    if not isinstance(items, list) or not all(item is None or type(item) in (int, float) for item in items):
        raise ValueError("expected a list of numbers")
    return np.array(items, dtype=np.float64)


def endpoint(url: str | None, default: str) -> str:
    """The URL to call. A bare origin takes the default's path."""
    if url is None:
        return default
    parts = urlsplit(url)
    return url if parts.path.strip("/") else parts._replace(path=urlsplit(default).path).geturl()


class WebClient:
    """Asks one endpoint of a web service for data. A lasting fault keeps its message, so it is logged once."""

    def __init__(
        self,
        url: str,
        timeout_s: float,
        *,
        secret_headers: Mapping[str, str] | None = None,
        secret_params: Mapping[str, str] | None = None,
        default_pause_s: float = 60,
        requests_per_minute: int | None = None,
    ) -> None:
        self.host = urlsplit(url).netloc
        self._url = url
        self._timeout_s = timeout_s
        self._secret_headers = dict(secret_headers or {})
        self._secret_params = dict(secret_params or {})
        self._default_pause_s = default_pause_s
        self._requests_per_minute = requests_per_minute
        self._pace = pace_of(self.host)

    def get(self, params: Mapping[str, str], now: Instant) -> Reply:
        """The reply, if its status is 2xx or 4xx. The timeout covers every try together. Raises FeedError."""
        if pause_s := self._pace.pause_left_s(now):
            raise self._rate_limited(now, pause_s)
        if wait_s := self._pace.take_turn(self._requests_per_minute):
            raise ThrottledError(f"{self.host} allows only {self._requests_per_minute} requests a minute", wait_s)
        try:
            return self._get_with_retries(params, now)
        except RateLimitedError as error:
            self._pace.pause(now, error.retry_after_s)
            raise

    def refusal(self, reply: Reply, reason: str | None = None) -> FeedError:
        """The error for a reply that holds no data, in the service's own words where it gave any."""
        if reason is None:
            reason = "a web page" if reply.is_web_page else reply.body.decode(errors="replace")
        said = self.fit_to_show(reason)
        return FeedError(f"{self.host} answered HTTP {reply.status}" + (f": {said}" if said else ""))

    def fit_to_show(self, text: str) -> str:
        """A server's words as one short line, without the secrets and query strings that it may have echoed."""
        for secret in (*self._secret_headers.values(), *self._secret_params.values()):
            text = text.replace(secret, "***").replace(quote_plus(secret), "***")
        text = re.sub(r"\?\S+", "", text[:1000])
        return " ".join("".join(letter if letter.isprintable() else " " for letter in text).split())[:200]

    @contextmanager
    def parsing(self, reply: Reply) -> Iterator[None]:
        """Turn whatever a reply of the wrong shape raises in the block into a FeedError."""
        try:
            yield
        except FeedError as error:
            raise FeedError(self.fit_to_show(str(error))) from None
        except (ArithmeticError, AttributeError, LookupError, RecursionError, SyntaxError, TypeError, ValueError):
            what = "a web page" if reply.is_web_page else "something unreadable"
            raise FeedError(f"{self.host} answered HTTP {reply.status} with {what} instead of data") from None

    def _get_with_retries(self, params: Mapping[str, str], now: Instant) -> Reply:
        import stamina

        stamina.instrumentation.set_on_retry_hooks([])  # it would log each retry of a fault that is logged once
        deadline = time.monotonic() + self._timeout_s

        def has_turn() -> bool:
            return not self._pace.take_turn(self._requests_per_minute)

        def wait_after(error: BaseException) -> bool | float:
            left_s = deadline - time.monotonic()
            if isinstance(error, UnreachableError):
                return left_s > 1  # the service saw no request, so the turn is still unused
            if isinstance(error, RateLimitedError):
                is_short = error.retry_after_s < min(LONGEST_SLEEP_S, left_s)
                return is_short and has_turn() and max(error.retry_after_s, 0.1)
            return isinstance(error, _TransientError) and left_s > 1 and has_turn()

        tries = stamina.retry_context(wait_after, ATTEMPTS, timeout=None, wait_initial=0.2, wait_jitter=0.2)
        for attempt in tries:
            with attempt:
                response = self._exchange(params, max(deadline - time.monotonic(), 0.01))
                self._check_status(response, now)
        return Reply(response.status, response.body)

    def _exchange(self, params: Mapping[str, str], left_s: float) -> "Response":
        import httpx

        from adapters.links.http_client import HttpClient, RequestError

        headers = {"User-Agent": "stackwatt", "Accept-Encoding": "gzip", **self._secret_headers}
        try:
            url = httpx.URL(self._url).copy_merge_params({**params, **self._secret_params})
            # Only with TLS: a proxy from the environment would see the secrets of a plain HTTP request.
            uses_tls = url.scheme == "https"
            client = HttpClient(self.host, headers, MAX_REPLY_BYTES, uses_tls or None, uses_environment=uses_tls)
        except (httpx.InvalidURL, OSError, ValueError) as error:
            raise FeedError(f"the request to {self.host} could not be made ({type(error).__name__})") from None
        with closing(client):
            try:
                response = client.request("GET", url, left_s)
            except RequestError as error:
                raise self._explain(error) from None
        if response.is_too_large:
            raise FeedError(f"{self.host} sent more than {MAX_REPLY_BYTES // 2**20} MiB")
        return response

    def _explain(self, error: "RequestError") -> FeedError:
        is_late, in_time = isinstance(error.__cause__, TimeoutError), f"within {self._timeout_s:g} s"
        if not error.was_sent:
            why = f"no answer {in_time}" if is_late else self.fit_to_show(first_cause(error))
            return UnreachableError(f"cannot connect to {self.host}: {why}")
        if is_late:
            return FeedError(f"{self.host} did not answer {in_time}")
        return _TransientError(f"the reply from {self.host} was cut off or damaged")

    def _check_status(self, reply: "Response", now: Instant) -> None:
        pause_s = _retry_after_s(reply.headers, now)
        if reply.status == 429 or (reply.status == 503 and pause_s is not None):
            raise self._rate_limited(now, self._default_pause_s if pause_s is None else pause_s)
        if reply.status >= 500:
            raise _TransientError(f"{self.host} answered HTTP {reply.status}: the service has a fault")
        if 300 <= reply.status < 400:
            raise FeedError(f"{self.host} answered HTTP {reply.status}: redirects are not followed, so check the url")

    def _rate_limited(self, now: Instant, pause_s: float) -> RateLimitedError:
        return RateLimitedError(f"{self.host} asks for no requests until {iso_utc(now + pause_s)}", pause_s)


def _retry_after_s(headers: Mapping[str, str], now: Instant) -> float | None:
    """The pause that Retry-After asks for. It is a number of seconds or a date (RFC 9110, 10.2.3)."""
    from email.utils import mktime_tz, parsedate_tz

    value = headers.get("Retry-After", "").strip()
    if re.fullmatch(r"[0-9]+(\.[0-9]+)?", value):
        return min(float(value), LONGEST_PAUSE_S)
    with suppress(ValueError, OverflowError):
        if date := parsedate_tz(value):
            return min(max(mktime_tz(date) - now, 0.0), LONGEST_PAUSE_S)
    return None
