"""Split a table into channels: the parts, such as import and export, that together make up the series.

A table may have a column for each channel, or stack the channels in one column and label each row.
"""

from dataclasses import dataclass

import numpy as np

from adapters.files.options import POWERS, Kind, ReadOptions, ask_for
from adapters.files.tables.cells import Ints, factorise
from adapters.files.tables.table import Column, Table
from adapters.files.times.steps import with_closing_midnights
from adapters.files.times.time_columns import Times, read_times, time_columns
from adapters.files.values.columns import choose_columns, read_sum, wind_components
from adapters.files.values.labels import code_columns, label_columns, rows_of_only_series, selected_rows
from adapters.files.values.unit_columns import UnitColumns, unit_columns_of
from adapters.files.values.vocabulary import EXPORT, NAMES
from adapters.files.words import best_matches, listed, says


@dataclass(frozen=True)
class Channel:
    """The rows of one column that are added to the series, or with a sign of -1 are subtracted from it."""

    name: str
    table: Table
    times: Times
    column: Column
    sign: int
    is_sign_given: bool
    """Whether the user wrote the sign, in a sum of columns."""
    is_component: bool
    """Whether this is the u or the v of a wind."""
    unit_columns: UnitColumns
    labels: list[Column]
    """The columns in which the option `select` looks for a label."""


def channels_in(table: Table, kind: Kind, options: ReadOptions) -> list[Channel]:
    """Choose the columns and rows that make up the series. Those that are added come first."""
    times, about_time = read_times(table, options), time_columns(table)
    others = [column for column in table.columns if column.number not in about_time]
    select, wanted = _select_and_column(others, options)
    components = wind_components(table, others, wanted) if kind == "wind" else []
    given_sum = [] if components else read_sum(others, kind, wanted)
    signs = dict(components or given_sum or choose_columns(table, others, kind, wanted))
    units = {column: unit_columns_of(table, others, column, kind, bool(options.unit)) for column in signs}
    rest = [column for column in others if column not in signs]
    labels, first = label_columns(rest), next(iter(signs))
    selectable = labels + code_columns(rest)
    if select:
        rows = selected_rows(table, selectable, select)
        table, times = table.only(rows), times.only(rows)
    if (fitting := units[first].fitting_rows(table, kind)) is not None:
        table, times = table.only(fitting), times.only(fitting)
    registers = _registers(table, _within(table, labels), kind, bool(select)) if len(signs) == 1 else {}
    parts = [(label, table.only(rows), times.only(rows), sign) for label, (rows, sign) in registers.items()]
    channels = []
    for name, part, part_times, part_sign in parts or [("", table, times, 1)]:
        single = rows_of_only_series(part, part_times, _within(part, labels), _within(part, [first])[0], select)
        if single is not None:
            part, part_times = part.only(single), part_times.only(single)
        part_times = with_closing_midnights(part, part_times)
        channels += [
            Channel(
                name=name or column.name,
                table=part,
                times=part_times,
                column=_within(part, [column])[0],
                sign=sign * part_sign,
                is_sign_given=bool(given_sum),
                is_component=bool(components),
                unit_columns=units[column],
                labels=_within(part, selectable),
            )
            for column, sign in signs.items()
        ]
    return sorted(channels, key=lambda channel: -channel.sign)


def _within(part: Table, columns: list[Column]) -> list[Column]:
    """The same columns, in a table that holds only some of the rows."""
    by_number = {column.number: column for column in part.columns}
    return [by_number[column.number] for column in columns]


def _select_and_column(columns: list[Column], options: ReadOptions) -> tuple[str | None, str | None]:
    """The options `select` and `column`. A `column` that names a label and no column is taken as `select`."""
    if options.column and not options.select and not best_matches(options.column, [each.name for each in columns]):
        texts = (text for column in label_columns(columns) for text in factorise(column.cells)[0])
        if best_matches(options.column, list(texts)) and all(options.column != str(each.number) for each in columns):
            return options.column, None
    return options.select, options.column


def _registers(table: Table, labels: list[Column], kind: Kind, selected: bool) -> dict[str, tuple[Ints, int]]:
    """The rows and the sign of each register, where a label says which way the energy went."""
    if kind not in POWERS:
        return {}
    for column in labels:
        names, numbers = factorise(column.cells)
        signs = [-1 if says(EXPORT, name) else int(says(NAMES["demand"], name)) for name in names[:20]]
        if not any(signs) or says("status|statut|descri|omschrijving|remark|comment|note", column.meaning):
            continue
        if not selected and (kind == "generation" or len(names) > 20 or not all(signs) or max(signs) < 0):
            raise table.error(f"the rows are of {listed(names)}; choose those of the {kind} with {ask_for('select')}")
        if all(signs) and len(names) <= 20:
            signs = signs if len(set(signs)) > 1 else [1] * len(signs)
            return {name: (np.flatnonzero(numbers == number), signs[number]) for number, name in enumerate(names)}
    return {}
