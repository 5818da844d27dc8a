"""FCR prices from files."""

from collections.abc import Sequence
from pathlib import Path

from adapters.files.options import ReadOptions
from adapters.files.reader import read_series
from schedules.time.series import Series


def read_fcr_prices(
    paths: Sequence[Path], options: ReadOptions, default_timezone: str | None, zone: str = "NL"
) -> Series:
    """An hourly series in which each hour holds the price of its whole block, in EUR per MW. A gap is NaN.

    The bidding zone chooses among the countries in a file. Raises InputError for a file that is wrong or ambiguous.
    """
    return read_series(paths, "fcr-price", options, default_timezone=default_timezone, bidding_zone=zone).series
