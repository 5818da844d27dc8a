"""Columns of labels, which tell apart the series that are stacked in one table: zones, stations or registers."""

from collections.abc import Sequence

import numpy as np

from adapters.files.options import ask_for
from adapters.files.reading import NoSuchColumnError
from adapters.files.tables.cells import Ints, factorise, where_shape
from adapters.files.tables.table import Column, Table
from adapters.files.times.time_columns import Times
from adapters.files.values.numbers import is_missing, is_number
from adapters.files.values.vocabulary import IDENTIFIER
from adapters.files.words import best_matches, folded, listed, quoted, says

_MAX_CODES = 20


def label_columns(columns: list[Column]) -> list[Column]:
    """The columns that hold text, or that are named as an identifier."""
    filled = [column for column in columns if column.sample]
    return [column for column in filled if says(IDENTIFIER, column.meaning) or not any(map(is_number, column.sample))]


def code_columns(columns: list[Column]) -> list[Column]:
    """The columns with only a few different whole numbers, which may be labels too."""
    whole = (column for column in columns if "".join(column.sample).isdigit() and len({*column.sample}) <= _MAX_CODES)
    return [column for column in whole if not says(IDENTIFIER, column.meaning)]


def selected_rows(table: Table, labels: list[Column], select: str) -> Ints:
    """The rows with the label `select`, or with each label in a text such as "52.25 and 5.0"."""
    factors = [factorise(column.cells) for column in labels]
    texts = [(side, number, text) for side, (names, _) in enumerate(factors) for number, text in enumerate(names)]
    is_one_label = bool(best_matches(select, [text for *_, text in texts]))
    kept = np.ones(len(table.lines), bool)
    for wanted in [select] if is_one_label else select.split(" and "):
        matches = [texts[index] for index in best_matches(wanted, [text for *_, text in texts])]
        if not matches:
            known = listed([text for *_, text in texts if text]) or "nothing, as the rows have no labels"
            raise NoSuchColumnError(f"{table.source}: no label {quoted(wanted)}; {ask_for('select')} can be {known}")
        side = matches[0][0]
        spellings = {_plain_label(text) for own_side, _, text in matches if own_side == side}
        matches = [each for each in texts if each[0] == side and _plain_label(each[2]) in spellings]
        texts = [each for each in texts if each[0] != side]
        table.note(f"Only the rows labelled {listed([text for *_, text in matches])} are read.")
        kept &= np.isin(factors[side][1], [number for _, number, _ in matches])
    if not kept.any():
        raise NoSuchColumnError(f"{table.source}: no row has all the labels {quoted(select)}")
    return np.flatnonzero(kept)


def _plain_label(text: str) -> str:
    """A label without the differences that typing makes: letter case, accents and a full stop."""
    return folded(text).rstrip(".")


def rows_of_only_series(
    table: Table, times: Times, labels: list[Column], values: Column, select: str | None
) -> Ints | None:
    """Where many times repeat under different labels, the rows of the one label that has values. Otherwise None.

    Raises InputError if several labels have values.
    """
    stamps = times.stamps.wall_s - times.stamps.offset_s
    if not labels or (np.diff(stamps) > 0).all():
        return None
    distinct, ranks = np.unique(stamps, return_inverse=True)
    for column in labels:
        names, numbers = factorise(column.cells)
        repeats = len(np.unique(ranks * len(names) + numbers)) - len(distinct)
        if repeats > max(len(stamps) / 10, 1) and len(names) <= len(stamps) / 2:
            filled = np.unique(numbers[~where_shape(values.cells, is_missing)])
            if len(filled) != 1:
                raise table.error(_ask_for_label(column, select))
            table.note(f"Only the rows labelled {quoted(names[filled[0]])} have values.")
            return np.flatnonzero(numbers == filled[0])
    return None


def advice_on_labels(table: Table, labels: list[Column], lines: Sequence[int], select: str | None) -> str | None:
    """If rows that do not fit together have different labels, a sentence that asks for one label."""
    rows = np.flatnonzero(np.isin(table.lines, lines))
    for column in labels:
        if len({*column.cells[rows].tolist()}) > 1 and len(factorise(column.cells)[0]) <= max(len(table.lines) / 2, 2):
            return _ask_for_label(column, select)
    return None


def _ask_for_label(column: Column, select: str | None) -> str:
    names = factorise(column.cells)[0]
    example = f", as in {quoted(f'{select} and {names[0]}')}" if select else ""
    problem = f"the rows differ in {quoted(column.name)}, which holds {listed(names)}"
    return f"{problem}; choose one series with {ask_for('select')}{example}"
