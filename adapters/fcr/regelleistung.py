"""FCR prices from regelleistung.net, which gives each day's results as a workbook."""

import io
import zipfile
from datetime import date
from typing import ClassVar, Literal

import numpy as np
from pydantic import Field

from adapters.errors import FeedError, InputError
from adapters.fcr.feed import FcrFeed
from adapters.prices.market_day import day_of
from adapters.section import HttpUrl, Section
from adapters.web import MAX_REPLY_BYTES, Reply, WebClient, endpoint
from schedules.time.series import HOUR_S, Instant, Series, overlay

URL = "https://www.regelleistung.net/apps/cpp-publisher/api/v1/download/tenders/resultsoverview"


class RegelleistungFcrSettings(Section):
    """The FCR auction's results from regelleistung.net, with no key."""

    credit: ClassVar[str] = "FCR prices: regelleistung.net"
    kind: Literal["regelleistung"] = Field(default="regelleistung", description="Selects this feed.")
    url: HttpUrl | None = Field(default=None, description="Another address for the service.")
    timeout_seconds: float = Field(
        default=30.0, gt=0, le=600, description="The longest that a request may take, retries included."
    )

    def open(self, timezone: str, zone: str) -> FcrFeed:
        from adapters.files.tables.regelleistung import COUNTRIES

        if zone not in COUNTRIES:
            raise InputError(f"regelleistung.net has no FCR prices for {zone}, only for {', '.join(COUNTRIES)}")
        return RegelleistungFcrFeed(self, zone)


class RegelleistungFcrFeed(FcrFeed):
    """Asks regelleistung.net for one country's prices, a day at a time."""

    days_per_request = 1

    def __init__(self, settings: RegelleistungFcrSettings, zone: str) -> None:
        self.name, self._zone = f"regelleistung {zone}", zone
        url = endpoint(settings.url, URL)
        self._client = WebClient(url, settings.timeout_seconds)
        # The service's newer interface has other names for two parameters.
        self._date_key, self._type_key = (
            ("deliveryDate", "productType") if "/crds/" in url else ("date", "productTypes")
        )

    def _request(self, start: int, end: int, now: Instant) -> Series:
        days = sorted({day_of(start), day_of(end - 1)})  # two days if the site's time zone is not the auction's
        parts = [self._results(day, now) for day in days]
        return overlay([Series(start - start % HOUR_S, HOUR_S, np.full(1, np.nan)), *filter(None, parts)])

    def _results(self, day: date, now: Instant) -> Series | None:
        query = {self._date_key: day.isoformat(), "exportFormat": "xlsx", "market": "CAPACITY", self._type_key: "FCR"}
        reply = self._client.get(query, now)
        if reply.status in (200, 204, 404) and not reply.is_web_page and (reply.status == 404 or not reply.body):
            return None
        if reply.status != 200:
            raise self._client.refusal(reply)
        with self._client.parsing(reply):
            return self._read(reply, day)

    def _read(self, reply: Reply, day: date) -> Series | None:
        from adapters.files.containers.sources import Source
        from adapters.files.reader import read_series
        from adapters.files.reading import NoValuesError
        from adapters.files.tables.detection import NoTableError

        try:
            with zipfile.ZipFile(io.BytesIO(reply.body)) as workbook:
                if sum(member.file_size for member in workbook.infolist()) > MAX_REPLY_BYTES:
                    raise FeedError(f"{self._client.host} sent more than {MAX_REPLY_BYTES // 2**20} MiB")
            source = Source(f"the reply of {self._client.host} for {day}", reply.body)
            return read_series([source], "fcr-price", bidding_zone=self._zone).series
        except zipfile.BadZipFile:
            raise ValueError("not a workbook") from None
        except (NoTableError, NoValuesError):
            return None
        except InputError as error:
            raise FeedError(str(error)) from None
