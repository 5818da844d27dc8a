"""Read one time series from files as people have them."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from adapters.errors import InputError
from adapters.files import limits
from adapters.files.containers.sources import Source, sources_in
from adapters.files.extraction import Extract, extract
from adapters.files.options import Kind, ReadOptions, ask_for
from adapters.files.reading import NoSuchColumnError, Reading
from adapters.files.samples import ConflictError, Samples, as_series, in_order, joined
from adapters.files.tables.detection import NoTableError, tables_in
from adapters.files.tables.table import Table
from adapters.files.times.time_columns import has_time_of_day
from adapters.files.values.meters import rises_between
from adapters.files.values.plausibility import within_range
from adapters.files.values.units import MEASURES
from schedules.time.series import HOUR_S, Series

_NO_OPTIONS = ReadOptions()


def read_series(
    paths: Sequence[Path | Source],
    kind: Kind,
    options: ReadOptions = _NO_OPTIONS,
    *,
    default_timezone: str | None = None,
    bidding_zone: str | None = None,
) -> Reading:
    """Read the files as one series. Raises InputError, and nothing else, for a file that is wrong or ambiguous.

    `default_timezone` is for local times of which neither the file nor `options` gives the zone. `bidding_zone`
    chooses among the countries in a file of FCR prices.
    """
    if not paths:
        raise InputError(f"no {kind} file is given")
    notes: list[str] = []
    extracts: list[Extract] = []
    try:
        for path in paths:
            extracts += _from_file(path, kind, options, default_timezone, bidding_zone, notes)
        return _combined(extracts, kind, options.negate, notes)
    except ConflictError as error:
        advice = f"; to read one sheet or file only, name it with {ask_for('sheet')}"
        raise InputError(f"{error}{advice if len(extracts) > len(paths) else ''}") from None
    except MemoryError:
        raise InputError(f"{', '.join(map(str, paths))}: there is not enough memory. {limits.ADVICE}") from None
    except (ArithmeticError, LookupError, ValueError) as error:
        raise InputError(f"{', '.join(map(str, paths))}: cannot be read as {kind} ({error!r})") from error


def _from_file(
    path: Path | Source,
    kind: Kind,
    options: ReadOptions,
    timezone: str | None,
    bidding_zone: str | None,
    notes: list[str],
) -> list[Extract]:
    """Each sheet or member adds its first table that holds the kind."""
    extracts, refusals = [], []
    for tables in _tables_by_source(sources_in(path, options.sheet), notes):
        for table in tables:
            try:
                extracts.append(extract(table, kind, options, timezone, bidding_zone))
                break
            except NoSuchColumnError as error:
                refusals.append(error)
                notes.append(f"Skipped the table at {table.source}, line {table.lines[0]}: it holds no {kind}.")
    if not extracts:
        raise refusals[0]
    return extracts


def _tables_by_source(sources: list[Source], notes: list[str]) -> list[list[Table]]:
    """A summary by day or month counts only where the file has nothing finer."""
    found, refusals = [], []
    for source in sources:
        try:
            found.append(tables_in(source))
        except NoTableError as error:
            refusals.append(error)
            notes.append(f"Skipped {source.name}: it holds no time series.")
    if not found:
        raise refusals[0]
    detailed = [[table for table in tables if len(table.lines) > 1 and has_time_of_day(table)] for tables in found]
    if not any(detailed):
        return [[max(tables, key=lambda table: len(table.lines))] for tables in found]
    for tables, kept in zip(found, detailed, strict=True):
        notes += [f"Skipped a summary at {each.source}, line {each.lines[0]}." for each in tables if each not in kept]
    return detailed


def _combined(extracts: list[Extract], kind: Kind, negate: bool, notes: list[str]) -> Reading:
    for each in extracts:
        notes += [f"{each.samples.sources[0]}: {note}" if len(extracts) > 1 else note for note in each.notes]
    parts = [each.samples for each in extracts if not each.are_readings]
    if readings := [each.samples for each in extracts if each.are_readings]:
        parts.append(rises_between(joined(readings), notes))  # also from one file's last to the next's first
    samples = joined(parts)
    samples = within_range(replace(samples, values=0.0 - samples.values) if negate else samples, kind, notes)
    if (empty := np.isnan(samples.values)).all():
        raise InputError(f"{extracts[0].samples.sources[0]}: no step has a value")
    if empty.any():
        first = samples.place(int(empty.argmax()))
        notes.append(f"Rows without a value are left out: {empty.sum()}, the first at {first}.")
        samples = samples[~empty]
    heights = {each.height_m: f"{each.height_m:g} m in {each.samples.sources[0]}" for each in extracts if each.height_m}
    if len(heights) > 1:
        raise InputError(f"the wind is at different heights: {' and '.join(heights.values())}")
    return Reading(
        series=_hourly(in_order(samples, notes)) if kind == "fcr-price" else as_series(samples, notes),
        unit=MEASURES[kind].unit,
        column="; ".join(dict.fromkeys(each.column for each in extracts)),
        source_unit="; ".join(dict.fromkeys(each.unit for each in extracts)),
        timezone="; ".join(dict.fromkeys(each.zone for each in extracts)),
        notes=tuple(dict.fromkeys(notes)),
        height_m=next(iter(heights), None),
        is_net=any(each.is_net for each in extracts),
    )


def _hourly(blocks: Samples) -> Series:
    """Blocks of FCR differ in length, so each hour holds the price of its block."""
    series = as_series(blocks, notes=[])
    return Series(series.start, HOUR_S, np.repeat(series.values, series.step_s // HOUR_S))
