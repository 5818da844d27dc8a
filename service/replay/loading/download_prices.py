"""Download a year's prices day by day into one file, from whichever feed has each day."""

import json
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from functools import partial
from itertools import groupby
from pathlib import Path
from typing import TypeVar

import numpy as np

from adapters.errors import FeedError, InputError
from adapters.files.options import Kind
from adapters.files.reader import read_series
from adapters.files.writer import write_series
from adapters.prices.energy_charts import EnergyChartsSettings
from adapters.prices.energyzero import EnergyZeroSettings
from adapters.prices.entsoe.feed import EntsoeSettings
from adapters.prices.feed import PriceSource
from adapters.web import RateLimitedError
from schedules.time.calendar import Calendar, Day
from schedules.time.series import Series, overlay

WebFeed = EnergyChartsSettings | EnergyZeroSettings | EntsoeSettings
_LONGEST_PAUSE_S = 120
_PAUSES = 3
_Result = TypeVar("_Result")


class NoPricesError(FeedError):
    """The feeds answered, but none has a whole day of the year."""


@dataclass(frozen=True)
class DownloadedPrices:
    """A summary of a downloaded price file. `terms` limit its use, and `faults` say which days it lacks and why."""

    credits: list[str]
    terms: list[str]
    faults: list[str]
    missing_days: list[date]
    whole_days: list[date]
    """The longest run of consecutive days in the file."""


def download_prices(path: Path, feeds: Sequence[WebFeed], calendar: Calendar, start: int, end: int) -> DownloadedPrices:
    """Ask each feed in turn for the days that the file still lacks. Raises FeedError only if no day has prices."""
    days = calendar.days(start, end)
    held = downloaded_days(path, "price", days)
    licences = _stored_licences(path, feeds[0].open(calendar.zone.key)) if held else {}
    failures: list[FeedError] = []
    reasons: list[str] = []
    for settings in feeds:
        if (count := len(held)) == len(days):
            break
        try:
            feed = settings.open(calendar.zone.key)
            with_retries(partial(_fetch_days, feed, days, held, reasons))
        except (FeedError, InputError) as error:  # such as a feed whose token is not set
            failures.append(error if isinstance(error, FeedError) else FeedError(str(error)))
        if len(held) > count:
            licences[feed.credit] = list(feed.warnings)
            path.with_suffix(".licence.json").write_text(json.dumps(licences, indent=2), encoding="utf-8")
            write_columns(path, {"price_eur_per_mwh": overlay(list(held.values()))})
    if not held:
        why = f" ({reasons[0]})" if reasons else ""
        raise failures[0] if failures else NoPricesError(f"no feed has that year's prices for {feeds[0].zone}{why}")
    missing = [day.date for day in days if day.date not in held]
    faults = [_missing_days_warning(missing), *(f"{each}." for each in (*reasons[:3], *failures))] if missing else []
    runs = (list(run) for is_held, run in groupby((day.date for day in days), held.__contains__) if is_held)
    terms = [text for texts in licences.values() for text in texts]
    return DownloadedPrices(list(licences), terms, faults, missing, max(runs, key=len))


def downloaded_days(path: Path, kind: Kind, days: Sequence[Day]) -> dict[date, Series]:
    """The prices of each of the days that an earlier download left whole in the file."""
    if not path.exists():
        return {}
    prices = read_series([path], kind).series
    whole = (day for day in days if prices.start <= day.start and day.end <= prices.end)
    parts = {day.date: prices.between(day.start, day.end) for day in whole}
    return {day: part for day, part in parts.items() if not np.isnan(part.values).any()}


def _stored_licences(path: Path, first_feed: PriceSource) -> dict[str, list[str]]:
    """The credits and licence warnings stored beside a price file. Without any, those of the first feed apply."""
    try:
        return dict(json.loads(path.with_suffix(".licence.json").read_text(encoding="utf-8")))
    except (OSError, TypeError, ValueError):
        return {first_feed.credit: list(first_feed.warnings)}


def _fetch_days(feed: PriceSource, days: Sequence[Day], held: dict[date, Series], reasons: list[str]) -> None:
    for day, answer in feed.fetch_days([day for day in days if day.date not in held], time.time()):
        if isinstance(answer, Series):
            held[day.date] = answer
        elif answer is not None:
            reasons.append(f"On {day.date}, {answer}")


def _missing_days_warning(days: list[date]) -> str:
    runs = ([day for _, day in run] for _, run in groupby(enumerate(days), lambda pair: pair[1].toordinal() - pair[0]))
    named = ", ".join(f"{run[0]} to {run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)
    return (
        f"No feed gave all the prices of {named}; the other days are kept. Replay around the gap with --from and --to, "
        "write its prices into the file, or name another feed under [prices] fallbacks and fetch again."
    )


def with_retries(fetch: Callable[[], _Result]) -> _Result:
    """Call `fetch`, and try again a few times if the service asks for a short pause."""
    for _ in range(_PAUSES):
        try:
            return fetch()
        except RateLimitedError as error:
            if error.retry_after_s > _LONGEST_PAUSE_S:
                raise
            time.sleep(error.retry_after_s)
    return fetch()


def write_columns(path: Path, columns: dict[str, Series]) -> None:
    """Write the series as the columns of one CSV file, at the finest of their steps."""
    start, end = min(each.start for each in columns.values()), max(each.end for each in columns.values())
    step_s = min(each.step_s for each in columns.values())
    values = {name: each.resampled(start, step_s, (end - start) // step_s) for name, each in columns.items()}
    write_series(path, start, step_s, values)
