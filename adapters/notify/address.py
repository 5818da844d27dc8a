"""The addresses in STACKWATT_NOTIFY_URLS. They are secrets, so each is known by its position and scheme alone."""

import logging
import re
import threading
import warnings
from concurrent.futures import Future
from contextlib import suppress
from typing import Any

from adapters.errors import InputError
from adapters.notify.message import Message
from adapters.secrets import read_secret, secret_variable

_URLS = ("notify", "urls")
# A comma may be part of an address. Apprise's own splitting would drop a stray word, or join it to an address.
_SEPARATOR = re.compile(r"[,;]*\s[\s,;]*|[,;]+(?=\w+://|$)")


class Address:
    """One Apprise URL. Raises InputError if Apprise does not understand it."""

    def __init__(self, position: int, url: str) -> None:
        self._url = url
        self.name = f"address {position} ({url.partition('://')[0]})"
        with suppress(Exception):  # its text may quote the address
            if "://" in url and self._service() is not None:
                return
        raise InputError(
            f"{secret_variable(*_URLS)}: address {position} is not a URL that Apprise can use; check its scheme and its"
            " parts against Apprise's manual, and write a space as %20"
        )

    def send(self, message: Message) -> Future[bool]:
        """Start sending. The future says whether the message was taken.

        Each send has a daemon thread. In Apprise's own pool, a server that stalls would hold up the service's exit.
        """
        outcome: Future[bool] = Future()

        def deliver() -> None:
            is_taken = False
            with suppress(Exception):  # its text may quote the address
                is_taken = self._service().notify(
                    title=message.title, body=message.body, notify_type=message.kind, body_format="text"
                )
            outcome.set_result(is_taken)

        threading.Thread(target=deliver, name=f"notify {self.name}", daemon=True).start()
        return outcome

    def _service(self) -> Any:
        """A new Apprise sender, or None. A used one would sleep for as long as the clock has been set back since."""
        from apprise import Apprise, AppriseAsset, OverflowMode

        # A redirect would turn the POST into a GET, and a login page into a success.
        asset = AppriseAsset(app_id="Stackwatt", app_desc="Stackwatt", http_redirects=False)
        service = Apprise.instantiate(self._url, asset)
        if service is not None and service.overflow_mode == OverflowMode.UPSTREAM:
            service.overflow_mode = OverflowMode.TRUNCATE  # a message that is too long would be refused at every try
        return service


def read_addresses() -> list[Address]:
    """The addresses from the environment. Raises InputError."""
    urls = [url for url in _SEPARATOR.split(read_secret(*_URLS) or "") if url]
    if urls:
        _silence_libraries()
    return [Address(position, url) for position, url in enumerate(urls, start=1)]


def _silence_libraries() -> None:
    """They would log hosts, paths and tokens, at every level."""
    for name in ("apprise", "oauthlib", "requests", "requests_oauthlib", "urllib3"):
        logging.getLogger(name).setLevel(logging.CRITICAL + 1)
    warnings.filterwarnings("ignore", module="urllib3")
