"""The call to STACKWATT_HEARTBEAT_URL, by whose absence an outside monitor notices that the service has died."""

from contextlib import closing, suppress

from adapters.errors import InputError
from adapters.secrets import read_secret, secret_variable

TIMEOUT_S = 10.0
MAX_REPLY_BYTES = 4096
_URL = ("heartbeat", "url")


class Heartbeat:
    """Calls a monitor's URL, which is a secret. Raises InputError if it is not an HTTP URL."""

    def __init__(self, url: str) -> None:
        import httpx

        self._is_failing = False
        with suppress(httpx.InvalidURL, ValueError):  # its text may quote the URL
            self._url = httpx.URL(url)
            if self._url.scheme in ("http", "https") and self._url.host and " " not in url:
                return
        raise InputError(f"{secret_variable(*_URL)}: expected one URL that starts with http:// or https://")

    def beat(self) -> None:
        """Make one GET. It never raises, and logs only the first failure of a run, and the recovery."""
        import structlog  # not at the top: every command loads this package with the settings

        log = structlog.get_logger()
        problem = self._call()
        if problem and not self._is_failing:
            log.warning("the heartbeat fails", variable=secret_variable(*_URL), problem=problem)
        elif self._is_failing and not problem:
            log.info("the heartbeat works again")
        self._is_failing = problem is not None

    def _call(self) -> str | None:
        from adapters.links.failures import causes
        from adapters.links.http_client import HttpClient

        # Only with TLS: a proxy from the environment would see the whole of a plain HTTP URL.
        uses_tls = self._url.scheme == "https"
        try:
            client = HttpClient("heartbeat", {"User-Agent": "stackwatt"}, MAX_REPLY_BYTES, uses_tls or None, uses_tls)
            with closing(client):
                status = client.request("GET", self._url, TIMEOUT_S).status
        except Exception as error:
            *_, cause = causes(error)
            return f"no answer ({type(cause).__name__})"  # its text may quote the host
        return None if 200 <= status < 300 else f"the monitor answered HTTP {status}"


def read_heartbeat() -> Heartbeat | None:
    """The heartbeat from the environment, if one is set. Raises InputError."""
    url = read_secret(*_URL)
    return Heartbeat(url) if url else None
