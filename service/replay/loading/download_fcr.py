"""Download a year's FCR prices, day by day, into a file with a row for each block."""

import time
from collections.abc import Sequence
from datetime import date
from functools import partial
from pathlib import Path

import numpy as np

from adapters.errors import FeedError, InputError
from adapters.fcr.feed import FcrFeed
from adapters.fcr.regelleistung import RegelleistungFcrSettings
from adapters.files.times.fcr_blocks import FIRST_DAY_OF_BLOCKS, by_block
from adapters.files.writer import write_rows
from schedules.time.calendar import Day
from schedules.time.series import Series, overlay
from service.progress import Progress
from service.replay.loading.download_prices import downloaded_days, with_retries

_EMPTY_DAYS_TO_GIVE_UP = 7


def download_fcr_prices(
    path: Path, settings: RegelleistungFcrSettings, zone: str, days: Sequence[Day], progress: Progress
) -> list[str]:
    """Add the days that the file lacks, and return notes on what is missing. A failing feed raises nothing."""
    days = [day for day in days if day.date >= FIRST_DAY_OF_BLOCKS]
    if not days:
        return [f"There are no FCR prices by block before {FIRST_DAY_OF_BLOCKS}."]
    try:
        feed, held = settings.open("UTC", zone), downloaded_days(path, "fcr-price", days)
    except InputError as error:
        return [f"No FCR prices were fetched: {error}."]
    count, why = len(held), "the service has none"
    try:
        _fetch_days(feed, [day for day in days if day.date not in held], held, progress)
    except FeedError as error:
        why = str(error)
    finally:
        if len(held) > count:
            edges, prices = by_block(overlay(list(held.values())))
            write_rows(path, edges[:-1], {"fcr_price_eur_per_mw": prices})
    if missing := [day.date for day in days if day.date not in held]:
        advice = "Fetch again to resume, or give another address with --fcr-url"
        return [f"The FCR prices of {len(missing)} days are missing, the first on {missing[0]}: {why}. {advice}."]
    return []


def _fetch_days(feed: FcrFeed, days: Sequence[Day], held: dict[date, Series], progress: Progress) -> None:
    progress.expect(len(days))
    for count, day in enumerate(days, 1):
        if prices := with_retries(partial(_whole_day, feed, day)):
            held[day.date] = prices
        if not held and count == _EMPTY_DAYS_TO_GIVE_UP:
            return
        progress.advance()


def _whole_day(feed: FcrFeed, day: Day) -> Series | None:
    [(_, answer)] = feed.fetch_days([day], time.time())
    return answer if isinstance(answer, Series) and not np.isnan(answer.values).any() else None
