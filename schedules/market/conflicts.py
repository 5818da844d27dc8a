"""Finds where a stop, maintenance or a limit keeps the battery from delivering what was sold."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from math import inf
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from schedules.setpoint.full_charge import with_lead
from schedules.site.connection import Connection
from schedules.site.fcr import FcrTerms, SoldFcr
from schedules.site.maintenance import Outage
from schedules.site.site import Site
from schedules.time.auction import auction_day_at
from schedules.time.calendar import Calendar, Day
from schedules.time.series import QUARTER_S, Floats, Instant, Series

_NOISE_KW = 1e-3


class Restrictions(NamedTuple):
    """What may keep the battery from delivering: its limits, maintenance, and a stop until some moment."""

    connection: Connection
    maintenance: Sequence[Outage]
    stopped_until: Instant


def bid_conflict(site: Site, bid_kw: Series, now: Instant, restrictions: Restrictions) -> str | None:
    """A sentence on the part of a day's bid that is still to come and cannot be delivered, if there is one."""
    needed_kw = np.array([bid_kw.values, -bid_kw.values])
    calendar = replace(site.calendar, step_s=bid_kw.step_s)
    conflict = _conflict(site, calendar, bid_kw.start, needed_kw, now, restrictions)
    return conflict and f"The bid for {auction_day_at(bid_kw.start).date} cannot be delivered {conflict}."


def fcr_conflict(site: Site, sold: SoldFcr, day: Day, now: Instant, restrictions: Restrictions) -> str | None:
    """The same for the FCR that is sold on an auction day."""
    calendar = replace(site.calendar, step_s=QUARTER_S)
    sold_kw = sold.per_step_kw(day.start, QUARTER_S, calendar.steps_of(day))
    needed_kw = np.array([sold_kw, sold_kw]) * (site.operator.fcr or FcrTerms(0.0)).power_factor
    conflict = _conflict(site, calendar, day.start, needed_kw, now, restrictions)
    return conflict and f"The FCR for {day.date} cannot be held {conflict}."


def _conflict(
    site: Site, calendar: Calendar, start: int, needed_kw: Floats, now: Instant, restrictions: Restrictions
) -> str | None:
    """`needed_kw` has two rows: the import and the export that each step needs."""
    starts = start + calendar.step_s * np.arange(needed_kw.shape[1])
    ends = starts + calendar.step_s
    allowed_kw = np.array(restrictions.connection.per_step(calendar, start, len(starts)))

    def during(outages: Iterable[Outage]) -> NDArray[np.bool_]:
        is_out = np.zeros(len(starts), dtype=bool)
        for each in outages:
            is_out |= (each.start < ends) & (starts < each.end) & (needed_kw.max(axis=0) > _NOISE_KW)
        return is_out

    causes = {
        "a stop": during([Outage(-inf, restrictions.stopped_until)]),
        "maintenance": during(with_lead(site, each) for each in restrictions.maintenance),
        "a limit": (needed_kw > allowed_kw + _NOISE_KW).any(axis=0),
    }
    for cause, is_blocked in causes.items():
        if len(steps := np.flatnonzero(is_blocked & (ends > now))):
            first, last = (calendar.local(int(each)) for each in (starts[steps[0]], ends[steps[-1]]))
            return f"between {first:%H:%M} and {last:%H:%M}, because of {cause}"
    return None
