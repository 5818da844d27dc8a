"""A meter that answers a GET with JSON."""

from typing import TYPE_CHECKING, Literal

from pydantic import Field

from adapters.links.settings import HttpSection
from adapters.meters.mapping import JsonMeterSection, MeterMapping
from adapters.meters.meter import Meter, MeterContext, MeterReading
from schedules.series import Instant

if TYPE_CHECKING:
    from adapters.links.http import HttpLink


class HttpMeterSettings(HttpSection, JsonMeterSection):
    """A meter that answers GET {url} with JSON. Token: STACKWATT_METER_TOKEN_<COMMUNITY>."""

    kind: Literal["http"] = Field(default="http", description="JSON over HTTP.")

    def open(self, context: MeterContext) -> Meter:
        from adapters.links.http import HttpLink

        link = HttpLink(self, ("meter", "token", context.community), context.timeout_s)
        return HttpMeter(link, self.effective_mapping())


class HttpMeter:
    def __init__(self, link: "HttpLink", mapping: MeterMapping) -> None:
        self._link = link
        self._mapping = mapping

    def read(self, now: Instant) -> MeterReading:
        return self._mapping.reading(self._link.get(), now)

    def close(self) -> None:
        self._link.close()
