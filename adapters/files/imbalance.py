"""Imbalance prices from files: a short and a long price, or one price for both."""

from collections.abc import Sequence
from pathlib import Path

from adapters.files.options import IMBALANCE, ReadOptions
from adapters.files.reader import read_series
from schedules.time.series import ImbalancePrices


def read_imbalance(paths: Sequence[Path], options: ReadOptions, default_timezone: str | None) -> ImbalancePrices:
    """Read both prices. A gap stays NaN. Raises InputError for a file that is wrong or ambiguous."""
    short, long = (read_series(paths, kind, options, default_timezone=default_timezone) for kind in IMBALANCE)
    return ImbalancePrices(short.series, long.series)
