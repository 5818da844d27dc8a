"""Explain a network failure to an operator. A library's own text varies between tries, and may quote a secret."""

import os
import socket
import ssl
from collections.abc import Iterator
from errno import EHOSTDOWN, EHOSTUNREACH, ENETUNREACH

DEEPEST_CAUSE = 20
SILENT = "does not answer in time: check that it is on and reachable, or raise timeout_seconds"
DROPPED = "dropped the connection or speaks another protocol: check the port, and TLS and cert_file where they apply"


def explain(error: BaseException) -> str:
    """Say what went wrong and what to check, in words that follow the device's name in a message."""
    for cause in causes(error):
        if isinstance(cause, ssl.SSLCertVerificationError):
            return f"has a certificate that is not trusted ({cause.verify_message}): check ca_file and the host name"
        if isinstance(cause, socket.gaierror):
            return "has a host name that cannot be resolved: check its spelling and DNS"
        if isinstance(cause, ConnectionRefusedError):
            return "refuses the connection: check that it is running, and the host and port"
        if isinstance(cause, TimeoutError) or getattr(cause, "errno", None) in (EHOSTDOWN, EHOSTUNREACH, ENETUNREACH):
            return SILENT
    return DROPPED


def causes(error: BaseException | None) -> Iterator[BaseException]:
    """The error, then the one that caused it, and so on."""
    for _ in range(DEEPEST_CAUSE):
        if error is None:
            return
        yield error
        error = error.exceptions[0] if isinstance(error, BaseExceptionGroup) else error.__cause__ or error.__context__


def first_cause(error: BaseException) -> str:
    """The system's own words for the failure at the root of an error, such as "Connection refused"."""
    *_, cause = causes(error)
    if isinstance(cause, ConnectionError) and cause.errno:
        return os.strerror(cause.errno)
    return str(cause) or type(cause).__name__
