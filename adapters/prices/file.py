"""Day-ahead prices from a file that something else keeps up to date."""

from collections.abc import Hashable, Iterator, Sequence
from typing import ClassVar, Literal

from pydantic import Field

from adapters.errors import FeedError
from adapters.files.options import ReadOptions
from adapters.prices.checks import PriceLimits, check_prices, has_day_of_zeros
from adapters.prices.feed import DayAnswer, PriceSource
from adapters.section import SettingsPath
from adapters.watched_files import WatchedFiles
from schedules.time.calendar import Day
from schedules.time.series import Instant, Series

CREDIT = "Day-ahead prices: the operator's file"


class FilePriceSettings(PriceLimits, ReadOptions):
    """A price file, read again whenever it changes."""

    credit: ClassVar[str] = CREDIT
    kind: Literal["file"] = Field(default="file", description="Selects this feed.")
    path: SettingsPath = Field(description="The file, in any layout that `stackwatt data inspect` reads.")

    def open(self, timezone: str) -> PriceSource:
        return FilePriceFeed(self, timezone)


class FilePriceFeed(PriceSource):
    """The prices in a file, as it is now."""

    credit, has_licence = CREDIT, False

    def __init__(self, settings: FilePriceSettings, timezone: str) -> None:
        self._settings = settings
        self._timezone = timezone
        self._file = WatchedFiles([settings.path], self._read)

    def fetch(self, start: int, end: int, now: Instant) -> Series | None:
        prices = self._file.content()
        if start < prices.start or end > prices.end or has_day_of_zeros([prices], start, end):
            return None
        try:
            return check_prices(prices.between(start, end), self._settings)
        except FeedError as error:
            raise FeedError(f"{self._settings.path}: {error}") from None

    def fetch_days(self, days: Sequence[Day], now: Instant) -> Iterator[DayAnswer]:
        self._file.content()  # an unreadable file fails once, not for each day
        return super().fetch_days(days, now)

    def version(self) -> Hashable:
        return self._file.version()

    def _read(self) -> Series:
        from adapters.files.reader import read_series

        reading = read_series([self._settings.path], "price", self._settings, default_timezone=self._timezone)
        return reading.series.trimmed()  # empty rows at the end are unpublished days, not holes
