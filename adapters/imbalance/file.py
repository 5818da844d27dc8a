"""Imbalance prices from files that something else keeps up to date."""

from typing import Literal

from pydantic import Field

from adapters.daily_feed import DailyFileFeed
from adapters.files.options import Paths, ReadOptions
from adapters.imbalance.feed import ImbalanceFeed
from schedules.time.series import ImbalancePrices


class FileImbalanceSettings(ReadOptions):
    """Files with a short and a long imbalance price, or one for both. They are read again whenever one changes."""

    kind: Literal["file"] = Field(default="file", description="Selects this feed.")
    path: Paths = Field(min_length=1, description="The file or files.")

    def open(self, timezone: str) -> ImbalanceFeed:
        from adapters.files.imbalance import read_imbalance

        return FileImbalanceFeed(self.path, lambda: read_imbalance(self.path, self, timezone))


class FileImbalanceFeed(DailyFileFeed[ImbalancePrices], ImbalanceFeed):
    """The imbalance prices in files."""
