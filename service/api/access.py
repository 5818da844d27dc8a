"""Who may read what, and who may write."""

import base64
import binascii
from collections.abc import Mapping
from dataclasses import dataclass, field
from hashlib import sha256
from hmac import compare_digest
from ipaddress import ip_address
from typing import Self

from adapters.errors import InputError
from adapters.secrets import read_secret, secret_variable
from service.settings.model import Settings

OPERATOR = ""
"""Stands for the operator where a community's name could stand."""
_SHORTEST_SECRET = 16


def is_loopback(host: str) -> bool:
    try:
        return ip_address(host.strip("[]")).is_loopback
    except ValueError:
        return host.lower() == "localhost"


@dataclass(frozen=True)
class Access:
    """The tokens that open the API, and whose each one is."""

    on_loopback: bool
    operator_tokens: tuple[str, ...] = field(repr=False)
    community_tokens: Mapping[str, str] = field(repr=False)
    demo_token: str | None = field(default=None, repr=False)
    """Handed to the page, so that a demo's controls just work. It guards a simulated battery only."""

    @classmethod
    def from_environment(cls, settings: Settings, demo_token: str | None = None) -> Self:
        token, on_loopback = read_secret("api", "token"), is_loopback(settings.service.host)
        if token is None and not on_loopback:
            raise InputError(
                f"service.host = {settings.service.host!r} is beyond loopback, so STACKWATT_API_TOKEN must be set"
            )
        communities: dict[str, str] = {}
        for name in settings.communities:
            if own := read_secret("community", "token", name):
                if own == token or own in communities.values():
                    raise InputError(
                        f"{secret_variable('community', 'token', name)} must differ from every other token"
                    )
                communities[name] = own
        return cls(on_loopback, tuple(each for each in (token, demo_token) if each), communities, demo_token)

    @property
    def warnings(self) -> list[str]:
        """One for each token that is short enough to be guessed. None shows a token or its length."""
        tokens = [("STACKWATT_API_TOKEN", each) for each in self.operator_tokens if each != self.demo_token]
        tokens += [(secret_variable("community", "token", name), each) for name, each in self.community_tokens.items()]
        return [
            f"{variable} is too short to be a secret: use at least {_SHORTEST_SECRET} random characters."
            for variable, token in tokens
            if len(token) < _SHORTEST_SECRET
        ]

    def holder(self, token: str) -> str | None:
        """Whose token this is: the operator's, a community's or nobody's. It compares in constant time."""
        offered = sha256(token.encode()).digest()
        known = [*((OPERATOR, each) for each in self.operator_tokens), *self.community_tokens.items()]
        matches = [name for name, each in known if compare_digest(offered, sha256(each.encode()).digest())]
        return matches[0] if matches else None

    def reader(self, headers: Mapping[str, str], host: str) -> str | None:
        """Who may read with this request. It takes a Basic password too, as a browser sends no bearer token."""
        scheme, _, credentials = headers.get("authorization", "").partition(" ")
        if scheme.lower() == "bearer":
            return self.holder(credentials.strip())
        if scheme.lower() == "basic":
            try:
                return self.holder(base64.b64decode(credentials).decode().partition(":")[2])
            except (binascii.Error, ValueError):
                return None
        # A proxy, or a web page that has pointed its own name at 127.0.0.1, brings a reader from beyond loopback.
        is_relayed = any(name in headers for name in ("forwarded", "x-forwarded-for", "x-real-ip"))
        return OPERATOR if self.on_loopback and is_loopback(host) and not is_relayed else None
