"""Network failures in an operator's words. A library's own text changes between tries, and may quote a secret."""

import socket
import ssl
from collections.abc import Iterator
from errno import EHOSTDOWN, EHOSTUNREACH, ENETUNREACH
from itertools import islice

DEEPEST_CAUSE = 20
SILENT = "does not answer in time: check that it is on and reachable, or raise timeout_seconds"
DROPPED = "dropped the connection or speaks another protocol: check the port, and TLS and cert_file where they apply"


def explain(error: BaseException) -> str:
    """What follows the device's name in a message."""
    for cause in islice(_causes(error), DEEPEST_CAUSE):
        if isinstance(cause, ssl.SSLCertVerificationError):
            return f"has a certificate that is not trusted ({cause.verify_message}): check ca_file and the host name"
        if isinstance(cause, socket.gaierror):
            return "has a host name that cannot be resolved: check its spelling and DNS"
        if isinstance(cause, ConnectionRefusedError):
            return "refuses the connection: check that it is running, and the host and port"
        if isinstance(cause, TimeoutError) or getattr(cause, "errno", None) in (EHOSTDOWN, EHOSTUNREACH, ENETUNREACH):
            return SILENT
    return DROPPED


def _causes(error: BaseException | None) -> Iterator[BaseException]:
    while error is not None:
        yield error
        error = error.exceptions[0] if isinstance(error, BaseExceptionGroup) else error.__cause__ or error.__context__
