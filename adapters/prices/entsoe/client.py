"""Requests to the platform: the token, the period, and the acknowledgement that comes instead of data."""

from collections.abc import Callable, Mapping
from datetime import UTC, datetime
from typing import TYPE_CHECKING, TypeVar

from adapters.errors import AccessRefusedError, InputError
from adapters.prices.entsoe.documents import documents_in, name_of, text_of
from adapters.secrets import read_secret, secret_variable
from adapters.web import WebClient, endpoint
from schedules.time.series import Instant

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

URL = "https://web-api.tp.entsoe.eu/api"
BAN_S = 600
TIMEOUT_S = 120.0  # in its slow spells the platform takes 30 to 90 s
_TOKEN = ("entsoe", "token")
Content = TypeVar("Content")


class EntsoeClient:
    """Asks the platform for documents. Raises InputError where the token is not set."""

    def __init__(self, url: str | None, timeout_s: float) -> None:
        token = read_secret(*_TOKEN)
        if token is None or not token.isascii():
            raise InputError(f"the entsoe feed needs its token in {secret_variable(*_TOKEN)}")
        headers = {"SECURITY_TOKEN": token}
        self._web = WebClient(endpoint(url, URL), timeout_s, secret_headers=headers, default_pause_s=BAN_S)
        self.host = self._web.host

    def get(
        self, query: Mapping[str, str], start: int, end: int, now: Instant, read: Callable[[list["Element"]], Content]
    ) -> Content:
        """What `read` makes of the period's documents. It gets none where nothing is published. Raises FeedError."""
        reply = self._web.get({**query, "periodStart": _stamp(start), "periodEnd": _stamp(end)}, now)
        if reply.status in (401, 403):
            remedy = f"the token was refused, so check {secret_variable(*_TOKEN)}"
            raise AccessRefusedError(str(self._web.refusal(reply, remedy)))
        with self._web.parsing(reply):
            documents = documents_in(reply.body)
            reasons = [text_of(each, "Reason/text") for each in documents if _is_acknowledgement(each)]
            if reply.status == 200 and not reasons:
                return read(documents)
        # Every acknowledgement has the code 999, so only its text tells an empty result from a fault.
        if reply.status in (200, 400) and reasons and reasons[0].startswith("No matching data found"):
            return read([])
        raise self._web.refusal(reply, "; ".join(reasons))


def _is_acknowledgement(document: "Element") -> bool:
    return name_of(document) == "Acknowledgement_MarketDocument"


def _stamp(instant: int) -> str:
    return f"{datetime.fromtimestamp(instant, UTC):%Y%m%d%H%M}"
