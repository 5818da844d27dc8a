"""Imbalance prices from files that something else keeps up to date."""

from collections.abc import Hashable
from pathlib import Path
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from adapters.files.options import ReadOptions
from adapters.imbalance.feed import ImbalanceFeed
from adapters.section import SettingsPath
from adapters.watched_files import WatchedFiles
from schedules.time.series import ImbalancePrices, Instant

_Paths = Annotated[
    tuple[SettingsPath, ...], BeforeValidator(lambda value: [value] if isinstance(value, str | Path) else value)
]


class FileImbalanceSettings(ReadOptions):
    """Files with a short and a long imbalance price, or one for both. They are read again whenever one changes."""

    kind: Literal["file"] = Field(default="file", description="Selects this feed.")
    path: _Paths = Field(min_length=1, description="The file or files.")

    def open(self, timezone: str) -> ImbalanceFeed:
        return FileImbalanceFeed(self, timezone)


class FileImbalanceFeed(ImbalanceFeed):
    """The imbalance prices in files, as they are now."""

    name = "file"
    days_per_request = 366

    def __init__(self, settings: FileImbalanceSettings, timezone: str) -> None:
        self._settings, self._timezone = settings, timezone
        self._files = WatchedFiles(settings.path, self._read)

    def version(self) -> Hashable:
        return self._files.version()

    def _request(self, start: int, end: int, now: Instant) -> ImbalancePrices:
        return self._files.content()

    def _read(self) -> ImbalancePrices:
        from adapters.files.imbalance import read_imbalance

        return read_imbalance(self._settings.path, self._settings, self._timezone)
