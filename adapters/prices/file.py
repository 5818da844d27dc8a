"""Day-ahead prices from a file that something else keeps up to date."""

import time
from typing import ClassVar, Literal

import numpy as np
from pydantic import Field

from adapters.errors import FeedError, InputError
from adapters.files.options import ReadOptions
from adapters.prices.checks import PriceLimits, check_prices
from adapters.prices.feed import PriceFeed
from adapters.section import SettingsPath
from schedules.series import Instant, Series

CREDIT = "Day-ahead prices: the operator's file"
SETTLE_S = 0.1


class FilePriceSettings(PriceLimits, ReadOptions):
    """A price file, read again whenever it changes."""

    credit: ClassVar[str] = CREDIT
    kind: Literal["file"] = Field(default="file", description="Selects this feed.")
    path: SettingsPath = Field(description="The file, in any layout that `stackwatt data inspect` reads.")

    def open(self, timezone: str) -> PriceFeed:
        return FilePriceFeed(self, timezone)


class FilePriceFeed:
    credit = CREDIT

    def __init__(self, settings: FilePriceSettings, timezone: str) -> None:
        self._settings = settings
        self._timezone = timezone
        self._last_read: tuple[tuple[int, ...], Series] | None = None

    def fetch(self, start: int, end: int, now: Instant) -> Series | None:
        prices = self._current()
        if start < prices.start or end > prices.end:
            return None
        try:
            return check_prices(prices.between(start, end), self._settings)
        except FeedError as error:
            raise FeedError(f"{self._settings.path}: {error}") from None

    def _current(self) -> Series:
        version = self._version()
        if self._last_read is None or self._last_read[0] != version:
            prices = _without_blank_ends(self._read())
            time.sleep(SETTLE_S)  # a price cut in mid-number still reads as a price: let a writer show itself
            if self._version() != version:
                raise FeedError(f"{self._settings.path} is still being written")
            self._last_read = (version, prices)
        return self._last_read[1]

    def _version(self) -> tuple[int, ...]:
        try:
            status = self._settings.path.stat()
        except OSError as error:
            raise FeedError(f"{self._settings.path}: {error.strerror}") from None
        return (status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns)

    def _read(self) -> Series:
        from adapters.files.reader import read_series

        try:
            return read_series([self._settings.path], "price", self._settings, default_timezone=self._timezone).series
        except (InputError, OSError) as error:
            raise FeedError(str(error)) from None


def _without_blank_ends(prices: Series) -> Series:
    """An export lists the days still to come, with no prices. They are not published, rather than a hole."""
    known = prices.start + prices.step_s * np.flatnonzero(~np.isnan(prices.values))
    return prices.between(known[0], known[-1] + prices.step_s) if len(known) else prices
