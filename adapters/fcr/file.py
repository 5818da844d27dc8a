"""FCR prices from files that another program keeps up to date."""

from typing import Literal

from pydantic import Field

from adapters.daily_feed import DailyFileFeed
from adapters.fcr.feed import FcrFeed
from adapters.files.options import Paths, ReadOptions
from schedules.time.series import Series


class FileFcrSettings(ReadOptions):
    """Files with the FCR price of each block. They are read again whenever one changes."""

    kind: Literal["file"] = Field(default="file", description="Selects this feed.")
    path: Paths = Field(min_length=1, description="The file or files.")

    def open(self, timezone: str, zone: str) -> FcrFeed:
        from adapters.files.fcr import read_fcr_prices

        return FileFcrFeed(self.path, lambda: read_fcr_prices(self.path, self, timezone, zone))


class FileFcrFeed(DailyFileFeed[Series], FcrFeed):
    """The FCR prices in files."""
