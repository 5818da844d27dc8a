"""TLS to a device or a server. Its certificate and host name are always verified."""

import ssl

from adapters.errors import InputError
from adapters.links.settings import TlsSection


def with_uniform_checks(context: ssl.SSLContext) -> ssl.SSLContext:
    """Make a context accept the same certificates on every Python version.

    From 3.13 the default refuses an authority without a key usage, which OpenSSL's and Mosquitto's usual recipes make,
    and accepts an intermediate authority as the one to trust. Both are accepted here.
    """
    context.verify_flags = context.verify_flags & ~ssl.VERIFY_X509_STRICT | ssl.VERIFY_X509_PARTIAL_CHAIN
    return context


def tls_context(section: TlsSection) -> ssl.SSLContext:
    """Load the certificates that the settings name. Raises InputError for one that cannot be used."""
    for key, path in (("ca_file", section.ca_file), ("cert_file", section.cert_file), ("key_file", section.key_file)):
        if path and not path.is_file():
            raise InputError(f"{key}: there is no file {path}")
    try:
        context = with_uniform_checks(ssl.create_default_context(cafile=section.ca_file))
    except OSError:
        raise InputError(f"ca_file: {section.ca_file} cannot be read as a PEM certificate") from None
    if section.cert_file:
        try:
            # Without a password, OpenSSL would wait at the terminal for that of an encrypted key.
            context.load_cert_chain(section.cert_file, section.key_file, password="")
        except OSError:
            raise InputError(
                f"cert_file: {section.cert_file} cannot be read as a PEM certificate with its unencrypted key "
                "in the same file or in key_file"
            ) from None
    return context
