"""Read one time series from files as they were downloaded, or as a spreadsheet saved them."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby
from pathlib import Path

import numpy as np

from adapters.errors import InputError
from adapters.files import limits
from adapters.files.containers.sources import Source, sources_in
from adapters.files.extraction import Extract, extract
from adapters.files.options import POWERS, Kind, Overlap, ReadOptions, ask_for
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
    if options.scale != 1 and kind not in POWERS:
        raise InputError(f"{paths[0]}: {ask_for('scale')} is for demand and generation only, not for {kind}")
    notes: list[str] = []
    extracts: list[Extract] = []
    try:
        for path in paths:
            extracts += _from_file(path, kind, options, default_timezone, bidding_zone, notes)
        return _combined(extracts, kind, options, notes)
    except ConflictError as error:
        sheet = f"name one sheet or file with {ask_for('sheet')}, or, " if len(extracts) > len(paths) else ""
        raise InputError(
            f"{error}; {sheet}if one corrects the other, keep one with {ask_for('overlap')}: first or last"
        ) from None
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
    """Extract the kind from each sheet or member of a file, using the first table in it that holds that kind."""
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
    """The tables in each text. Summaries by day or month are left out, unless the file has nothing finer."""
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


def _combined(extracts: list[Extract], kind: Kind, options: ReadOptions, notes: list[str]) -> Reading:
    for each in extracts:
        notes += [f"{each.samples.sources[0]}: {note}" if len(extracts) > 1 else note for note in each.notes]
    parts = []
    for are_readings, run in groupby(extracts, lambda each: each.are_readings):
        # Meter readings are joined first, so that the rise from one file's last row to the next one's first counts.
        samples = joined([each.samples for each in run])
        parts.append(rises_between(in_order(samples, notes, options.overlap), notes) if are_readings else samples)
    samples = joined(parts)
    samples = within_range(replace(samples, values=0.0 - samples.values) if options.negate else samples, kind, notes)
    if options.scale != 1:
        notes.append(f"Every value is multiplied by {options.scale:g}, as asked.")
        samples = replace(samples, values=samples.values * options.scale)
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
        series=(_as_hourly_series if kind == "fcr-price" else as_series)(samples, notes, options.overlap),
        unit=MEASURES[kind].unit,
        column="; ".join(dict.fromkeys(each.column for each in extracts)),
        source_unit="; ".join(dict.fromkeys(each.unit for each in extracts)),
        timezone="; ".join(dict.fromkeys(each.zone for each in extracts)),
        notes=tuple(dict.fromkeys(notes)),
        height_m=next(iter(heights), None),
        is_net=any(each.is_net for each in extracts),
    )


def _as_hourly_series(blocks: Samples, notes: list[str], overlap: Overlap | None) -> Series:
    """Make a series in which each hour holds the price of its FCR block, since blocks differ in length."""
    series = as_series(in_order(blocks, notes, overlap), notes=[])
    return Series(series.start, HOUR_S, np.repeat(series.values, series.step_s // HOUR_S))
