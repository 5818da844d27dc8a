"""A meter that answers a GET with JSON."""

from typing import TYPE_CHECKING, Literal

from pydantic import Field

from adapters.links.settings import HttpSection
from adapters.meters.mapping import Decoder, JsonMeterSection
from adapters.meters.meter import Meter, MeterContext, MeterReading
from schedules.time.series import Instant

if TYPE_CHECKING:
    from adapters.links.http import HttpLink


class HttpMeterSettings(HttpSection, JsonMeterSection):
    """A meter that answers GET {url} with JSON. Token: STACKWATT_METER_TOKEN_<COMMUNITY>."""

    kind: Literal["http"] = Field(default="http", description="JSON over HTTP.")

    def open(self, context: MeterContext) -> Meter:
        from adapters.links.http import HttpLink

        link = HttpLink(self, ("meter", "token", context.community), context.timeout_s)
        return HttpMeter(link, self.decoder(context))


class HttpMeter:
    """A meter that is asked for each reading over HTTP."""

    def __init__(self, link: "HttpLink", decode: Decoder) -> None:
        self._link = link
        self._decode = decode

    def read(self, now: Instant) -> MeterReading:
        return self._decode(self._link.get(), now)

    def close(self) -> None:
        self._link.close()
