"""The blocks in which FCR is sold: six a day from midnight Central European time, of 3 or 5 hours at a clock change."""

from dataclasses import replace
from datetime import date

import numpy as np

from adapters.errors import InputError
from adapters.files.options import ask_for
from adapters.files.samples import ConflictError, Samples, in_order
from adapters.files.tables.cells import Ints
from schedules.time.auction import BLOCK_HOURS, auction_calendar, fcr_blocks
from schedules.time.series import DAY_S, HOUR_S, Floats, Series

FIRST_DAY_OF_BLOCKS = date(2020, 7, 1)


def block_edges(start: int, end: int) -> Ints:
    """The instants at which blocks start, from the last one at or before `start` to the first at or after `end`."""
    days = auction_calendar(HOUR_S).days(start, end + DAY_S + HOUR_S)
    edges = np.array([block_start for day in days for block_start, _ in fcr_blocks(day)], dtype=np.int64)
    return edges[np.searchsorted(edges, start, "right") - 1 : np.searchsorted(edges, end) + 1]


def by_block(hourly: Series) -> tuple[Ints, Floats]:
    """The edges of the blocks that an hourly series of FCR prices overlaps, and each block's price."""
    edges = block_edges(hourly.start, hourly.end)
    return edges, hourly.values[np.maximum(edges[:-1] - hourly.start, 0) // HOUR_S]


def one_row_per_block(samples: Samples, are_ends: bool, may_repeat: bool) -> Samples:
    """Give each of the sorted rows the start and length of its block.

    Several rows in one block may each hold its whole price or a share of it, so they are refused unless `may_repeat`.
    """
    inside = samples.instants - are_ends
    edges = block_edges(int(inside[0]), int(inside[-1]) + 1)
    blocks = np.searchsorted(edges, inside, "right") - 1
    starts, ends = edges[blocks], edges[blocks + 1]
    if len(too_long := np.flatnonzero(samples.instants + samples.durations_s > ends)):
        raise samples.error("this interval is not within one four-hour block of the FCR auction", too_long[0])
    if len(blocks) > 2 and np.diff(blocks).min() >= 24 // BLOCK_HOURS:
        raise samples.error("the rows are days apart, but an FCR price is that of one four-hour block", 1)
    has_repeats = bool((np.diff(blocks) == 0).any())
    off_edge = np.flatnonzero(samples.instants != (ends if are_ends else starts))
    if len(off_edge) and not has_repeats:
        problem = "no FCR block starts or ends at this time: blocks start at 00:00, 04:00, ... Central European time"
        raise samples.error(f"{problem}; check {ask_for('timezone')}", off_edge[0])
    if has_repeats and not may_repeat:
        advice = f"set {ask_for('unit')} to EUR/MW if each repeats the whole block's price, or else to EUR/MW/h"
        raise samples.error(f"an FCR block has several rows; {advice}", off_edge[0])
    try:
        return in_order(replace(samples, instants=starts, durations_s=ends - starts), notes=[])
    except ConflictError as error:
        raise InputError(f"{error}; all rows in one FCR block must hold the same price") from None
