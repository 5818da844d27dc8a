"""Which days the files allow, and what is done about gaps in them."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date

import numpy as np

from adapters.errors import InputError
from schedules.time.calendar import Calendar
from schedules.time.series import DAY_S, HOUR_S, Series, iso_utc
from service.replay.loading.inputs import PRICES_KEY, Input

LONGEST_FILLED_HOURS = 6


def choose_period(
    calendar: Calendar, inputs: Sequence[Input], first: date | None, last: date | None
) -> tuple[int, int]:
    """The start and end of the days asked for; by default, of all the whole local days that every input covers."""
    if first and last and first > last:
        raise InputError(f"--from {first} is after --to {last}")
    latest, earliest = max(inputs, key=lambda each: each.series.start), min(inputs, key=lambda each: each.series.end)
    start = calendar.day(first).start if first else calendar.day_at(latest.series.start - 1).end
    end = calendar.day(last).end if last else calendar.day_at(earliest.series.end).start
    for flag, day in (("--from", first), ("--to", last)):
        for each in inputs:
            if day and not each.series.start <= calendar.day(day).start < calendar.day(day).end <= each.series.end:
                raise InputError(
                    f"{flag} {day} is outside the data: {_span(calendar, each)}{_year_advice(each, day.year)}"
                )
    if start >= end:
        spans = "; ".join(dict.fromkeys(_span(calendar, each) for each in (latest, earliest)))
        prices = next(each.series for each in inputs if each.key == PRICES_KEY)
        year = calendar.local(max(prices.start, prices.end - 2 * DAY_S)).year
        apart = (each for each in inputs if min(each.series.end - prices.start, prices.end - each.series.start) < DAY_S)
        advice = "".join(_year_advice(each, year) for each in apart)
        raise InputError(f"there is no whole day that all the inputs cover: {spans}{advice}")
    return start, end


def _year_advice(each: Input, year: int) -> str:
    if each.key.endswith("prices"):
        return ""
    return f". To lay the {each.label} on {year}, give its file the option year: --set {each.key}.year={year}"


def _span(calendar: Calendar, each: Input) -> str:
    first, last = (f"{calendar.local(instant):%Y-%m-%d %H:%M}" for instant in (each.series.start, each.series.end))
    return f"{each.files} ({each.label}) runs from {first} to {last}"


def require_whole(calendar: Calendar, each: Input, start: int, end: int, advice: str) -> None:
    """Raise InputError, naming the first missing time, unless the input has a value throughout the period."""
    series = each.series.between(start, end)
    if len(missing := np.isnan(series.values).nonzero()[0]):
        first = series.start + int(missing[0]) * series.step_s
        raise InputError(
            f"{each.files}: {each.label} missing at {iso_utc(first)} ({calendar.local(first):%Y-%m-%d %H:%M} local), "
            f"{len(missing)} in all. {advice} Mend the file, or leave that day out with --from and --to"
        )


def with_short_gaps_filled(calendar: Calendar, each: Input, start: int, end: int, notes: list[str]) -> Series:
    """The series with its short gaps filled by a cubic spline that does not overshoot. Never use it for prices."""
    series, missing = each.series, np.isnan(each.series.values)
    if not missing.any():
        return series
    from scipy.interpolate import PchipInterpolator

    values, known = series.values.copy(), (~missing).nonzero()[0]
    spline = PchipInterpolator(known, values[known])
    for first, after in series.gaps():
        if (after - first) * series.step_s <= LONGEST_FILLED_HOURS * HOUR_S:
            values[first:after] = spline(np.arange(first, after))
    filled = replace(series, values=values)
    require_whole(
        calendar,
        replace(each, series=filled),
        start,
        end,
        f"Only gaps of up to {LONGEST_FILLED_HOURS} hours are filled.",
    )
    if count := np.isnan(series.between(start, end).values).sum():
        notes.append(f"{each.label}: {count} missing values in short gaps were filled by spline.")
    return filled
