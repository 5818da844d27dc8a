"""Choose the zone of a file's local times: the user's option, then what the file states, then a guess."""

from datetime import UTC, datetime
from enum import IntEnum

import numpy as np

from adapters.files.options import ask_for
from adapters.files.tables.cells import Ints, Mask
from adapters.files.tables.table import Table
from adapters.files.times.row_order import placed_by_order
from adapters.files.times.time_columns import Times
from adapters.files.times.timestamps import NO_OFFSET
from adapters.files.times.zones import Zone, fixed_zone, named_zone, stated_zone, zone_in
from schedules.time.series import HOUR_S


class _Fit(IntEnum):
    """What the rows around a change of the clock say about a zone."""

    CONTRADICTED = 0
    UNKNOWN = 1
    CONFIRMED = 2


def choose_zone(table: Table, times: Times, filled: Mask, given: str | None, site: str | None) -> Zone:
    """The zone of the times. `given` is the user's option. A guess is the publisher's usual zone, or else the site's.

    A time with a UTC offset is no local time, so it needs no zone.
    """
    wall_s, offset_s = times.stamps.wall_s, times.stamps.offset_s
    if (offset_s != NO_OFFSET).all():
        if given and (named_zone(given).offset_s(wall_s - offset_s) != offset_s).any():
            table.note(f"The times carry their own UTC offset, so the time zone {given} is not used.")
        return fixed_zone(int(offset_s[0])) if (offset_s == offset_s[0]).all() else Zone("offsets in the file", UTC)
    wall_s = wall_s[filled]
    stated, usual = _stated(table, times, wall_s), zone_in(times.meaning) if table.publisher else None
    if given and stated and (stated.is_exact or times.has_local_copy):
        if (stated.offset_s(wall_s) != named_zone(given).offset_s(wall_s)).any():
            table.note(f"The file gives its times in {stated.name} exactly, so the time zone {given} is not used.")
        return stated
    if given:
        return _given(table, named_zone(given), stated or usual, stated is not None, wall_s)
    if stated:
        return stated
    guess = usual or (named_zone(site) if site else None)
    advice = f"name the zone with {ask_for('timezone')}, such as"
    if guess is None:
        raise table.error(f"the times are local and the file states no time zone; {advice} Europe/Amsterdam or UTC")
    if times.midnight_s is not None:  # numbered steps show a short day only by where the next day starts
        wall_s = wall_s[wall_s < times.midnight_s.max()]
    if _fit(guess, wall_s) == _Fit.CONTRADICTED:
        problem = f"the file states no time zone, and its times ignore the summer time of {guess.name}"
        raise table.error(f"{problem}; {advice} {_zones_without_summer_time(guess, int(wall_s[0]))}")
    reason = table.as_usual if usual else "the zone of the site"
    table.note(f"The file states no time zone; its times are taken as {guess.name}, {reason}.")
    return guess


def _stated(table: Table, times: Times, wall_s: Ints) -> Zone | None:
    zone = stated_zone(table, times.header)
    if zone and zone.alternative and _fit(zone.alternative, wall_s) > _fit(zone, wall_s):
        table.note(
            f"The file says {zone.name}, but at the change of the clock its rows follow {zone.alternative.name}."
        )
        return zone.alternative
    return zone


def _given(table: Table, given: Zone, own: Zone | None, is_stated: bool, wall_s: Ints) -> Zone:
    """The user's zone, unless the rows themselves prove that they are in the file's own."""
    if own is None:
        return given
    if (own.offset_s(wall_s) == given.offset_s(wall_s)).all():
        return own
    if _fit(own, wall_s) > _fit(given, wall_s):
        table.note(f"At the change of the clock the rows follow {own.name}, so the time zone {given.name} is not used.")
        return own
    other = f"The file states {own.name}" if is_stated else f"Files of {table.publisher} are usually in {own.name}"
    table.note(f"{other}, but the times are taken as {given.name}, as asked.")
    return given


def _zones_without_summer_time(zone: Zone, wall_s: int) -> str:
    local = datetime.fromtimestamp(wall_s, zone.rules)
    offset, summer = local.utcoffset(), local.dst()
    hours = (offset - summer).total_seconds() / HOUR_S if offset is not None and summer is not None else 0
    return f"UTC, or Etc/GMT{-hours:+g} for winter time all year" if hours and not hours % 1 else "UTC"


def _fit(zone: Zone, wall_s: Ints) -> _Fit:
    """Whether the rows repeat and skip the hours that the zone's clock does."""
    if len(wall_s) < 2:
        return _Fit.UNKNOWN
    early, late = zone.instants(wall_s)
    doubled = wall_s[early < late]
    if len(doubled) and len(doubled) / len(np.unique(doubled)) > 1.5 * len(wall_s) / len(np.unique(wall_s)):
        return _Fit.CONFIRMED
    if (early > late).any():
        _, placed = placed_by_order(wall_s, early, early <= late, np.ones(len(wall_s), bool))
        if not len(skipped := wall_s[(early > late) & ~placed]):
            return _Fit.CONFIRMED
        # A single row at the very start of the skipped hour is the end of the last step before it.
        is_an_end = np.ptp(skipped) == 0 and np.median(np.diff(np.unique(wall_s))) < HOUR_S
        return _Fit.UNKNOWN if is_an_end else _Fit.CONTRADICTED
    just_before = early[zone.offset_s(early + HOUR_S) > zone.offset_s(early)]
    just_after = early[zone.offset_s(early) > zone.offset_s(early - 1)]
    skips_the_hour = any(((just_before < first) & (just_before >= first - HOUR_S)).any() for first in just_after)
    return _Fit.CONFIRMED if skips_the_hour else _Fit.UNKNOWN
