"""The settings for connecting to a device. They import no protocol library, so that settings load quickly."""

import re
from typing import Annotated, NamedTuple, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field, model_validator

from adapters.section import HttpUrl, Section, SettingsPath


def _bare_host(host: str) -> str:
    is_name = re.fullmatch(r"([\w-]{1,63}\.)*[\w-]{1,63}\.?", host, re.ASCII)
    is_ipv6 = re.fullmatch(r"[0-9a-fA-F]*:[0-9a-fA-F]*:[0-9a-fA-F:.]*(%\w+)?", host)
    if not (is_name or is_ipv6):
        raise ValueError("expected a host name or an IP address, with no scheme and no port")
    return host


def _single_topic(topic: str) -> str:
    if not 0 < len(topic) <= 1000 or not topic.isprintable() or {"+", "#"} & set(topic):
        raise ValueError("expected one MQTT topic, without the wildcards + and #")
    return topic


def _broker_url(url: str) -> str:
    parts = urlsplit(url)
    if not re.fullmatch(r"mqtts?://[^/@?#]+/?", url) or parts.port == 0:
        raise ValueError("expected mqtt://host:port or mqtts://host:port, with no user name, password or topic")
    _bare_host(parts.hostname or "")
    return url


Host = Annotated[str, AfterValidator(_bare_host)]
Topic = Annotated[str, AfterValidator(_single_topic)]
BrokerUrl = Annotated[str, AfterValidator(_broker_url)]


class TlsSection(Section):
    """The certificates of a TLS connection."""

    ca_file: SettingsPath | None = Field(
        default=None, description="PEM file of the authority to trust, in place of the system's."
    )
    cert_file: SettingsPath | None = Field(default=None, description="PEM file of the client certificate.")
    key_file: SettingsPath | None = Field(
        default=None, description="PEM file of the client's unencrypted key, if cert_file does not hold it."
    )

    def check_certificates(self, uses_tls: bool, remedy: str) -> None:
        """Refuse certificate files that would have no effect."""
        if self.key_file and not self.cert_file:
            raise ValueError("key_file needs cert_file")
        if (self.ca_file or self.cert_file) and not uses_tls:
            raise ValueError(f"ca_file and cert_file do nothing without TLS: {remedy}")


class HttpSection(TlsSection):
    """A device's HTTP server."""

    url: HttpUrl = Field(description="The device's address, http:// or https://.")

    @property
    def uses_tls(self) -> bool:
        return urlsplit(self.url).scheme == "https"

    @model_validator(mode="after")
    def _certificates_are_used(self) -> Self:
        self.check_certificates(self.uses_tls, "start url with https://")
        return self


class ModbusSection(Section):
    """A device on Modbus TCP."""

    host: Host = Field(description="The device's host name or IP address.")
    port: int = Field(default=502, ge=1, le=65535, description="The device's Modbus TCP port.")
    device_id: int = Field(default=1, ge=0, le=255, description="The Modbus device id, also called unit or slave id.")


class Broker(NamedTuple):
    """Where an MQTT broker is, however the settings spelled it."""

    host: str
    port: int
    uses_tls: bool


class MqttSection(TlsSection):
    """An MQTT 5 broker."""

    host: Host | None = Field(default=None, description="The broker's host name or IP address.")
    port: int | None = Field(default=None, ge=1, le=65535, description="The broker's port: 1883, or 8883 with TLS.")
    tls: bool = Field(default=False, description="Connect over TLS and verify the broker's certificate.")
    url: BrokerUrl | None = Field(
        default=None, description="mqtt://host:port or mqtts://host:port, in place of host, port and tls."
    )
    username: str | None = Field(default=None, min_length=1, description="The user name. Its password is a secret.")

    @property
    def broker(self) -> Broker:
        host, port, uses_tls = self.host, self.port, self.tls
        if self.url:
            parts = urlsplit(self.url)
            host, port, uses_tls = parts.hostname, parts.port, parts.scheme == "mqtts"
        return Broker(host or "", port or (8883 if uses_tls else 1883), uses_tls)

    @model_validator(mode="after")
    def _names_one_broker(self) -> Self:
        if not (self.url or self.host):
            raise ValueError("give the broker's host, or its url")
        if self.url and (self.host or self.port or self.tls):
            raise ValueError("url takes the place of host, port and tls: give one or the other")
        self.check_certificates(self.broker.uses_tls, "set tls = true, or start url with mqtts://")
        return self
