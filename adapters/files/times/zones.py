"""Time zones that convert whole arrays of times, and the zone that a file states in a header or a title."""

import re
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import UTC, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

import numpy as np

from adapters.files.options import zone_name
from adapters.files.tables.cells import Ints
from adapters.files.tables.table import Table
from adapters.files.times.spellings import ABBREVIATION_HOURS
from adapters.files.words import folded, says
from schedules.time.series import DAY_S, HOUR_S

ZONE_WORDS = r"time ?zone|tijdzone|zeitzone|fuseau|^tz$"
_ABOUT_TIMES = rf"{ZONE_WORDS}|\b(time(stamp)?s|tijden|zeiten|zeitangaben|dates|hours)\b|\btime (is )?in\b"
_REGIONS = {
    "cet|cest|mez|mesz": ("CET/CEST", "Europe/Brussels"),
    "eet|eest|oez|oesz": ("EET/EEST", "Europe/Helsinki"),
    "wet|bst": ("WET/WEST", "Europe/Lisbon"),
}
_IANA = r"(?i)\b(africa|america|asia|atlantic|australia|europe|indian|pacific|etc)/[a-z_/-]+([+-]?\d+)?"


@dataclass(frozen=True)
class Zone:
    """A time zone, under the name that the user is shown."""

    name: str
    rules: tzinfo
    alternative: "Zone | None" = None
    """Another zone that the same words may mean: people write "CET" and "GMT+1" with and without summer time."""
    is_exact: bool = False
    """Whether a program wrote this as the UTC offset of every row, which leaves no zone to choose."""

    def offset_s(self, instants: Ints) -> Ints:
        """How far the zone's clock is ahead of UTC at each instant."""
        if (fixed := self.rules.utcoffset(None)) is not None:
            return np.full(len(instants), int(fixed.total_seconds()))
        import pandas as pd

        local = pd.DatetimeIndex(instants.astype("datetime64[s]"), tz="UTC").tz_convert(self.rules)
        return local.tz_localize(None).to_numpy("datetime64[s]").astype(np.int64) - instants

    def instants(self, wall_s: Ints) -> tuple[Ints, Ints]:
        """Each wall time as an instant, by the offset before and by that after the nearest change of the clock.

        They are equal at ordinary times. The first is earlier in the hour that occurs twice, and later in the hour
        that does not exist.
        """
        old, new = (wall_s - self.offset_s(wall_s + shift_s) for shift_s in (-DAY_S, DAY_S))
        near = np.flatnonzero(old != new)
        old_fits, new_fits = (each[near] + self.offset_s(each[near]) == wall_s[near] for each in (old, new))
        only_old, only_new = near[old_fits & ~new_fits], near[new_fits & ~old_fits]
        new[only_old], old[only_new] = old[only_old], new[only_new]
        return old, new


def named_zone(name: str) -> Zone:
    return Zone(name, ZoneInfo(name))


def fixed_zone(offset_s: int, alternative: Zone | None = None) -> Zone:
    rules = timezone(timedelta(seconds=offset_s)) if offset_s else UTC
    return Zone(rules.tzname(None), rules, alternative)


def zone_in(text: str) -> Zone | None:
    """The zone that a text names: by its IANA name, as an offset, or by an abbreviation."""
    if match := re.search(_IANA, text):
        with suppress(ValueError):
            return named_zone(zone_name(match[0]))
    text = folded(text)
    if match := re.search(r"\b(?:utc|gmt) ?([-+]) ?(1[0-4]|0?\d)(?::?([0-5]\d))?\b", text):
        offset_s = int(f"{match[1]}1") * (int(match[2]) * HOUR_S + int(match[3] or 0) * 60)
        return fixed_zone(offset_s, named_zone("Europe/Brussels") if offset_s in (HOUR_S, 2 * HOUR_S) else None)
    for abbreviations, (name, region) in _REGIONS.items():
        if found := re.findall(rf"\b({abbreviations})\b", text):
            alone = len(found) == 1 and "/" not in text.replace("dd/mm", "") and not text.startswith("mtu")
            return Zone(name, ZoneInfo(region), fixed_zone(ABBREVIATION_HOURS[found[0]] * HOUR_S) if alone else None)
    return fixed_zone(0) if re.search(r"(utc|\bgmt|\but|\bzulu)\b", text) else None


def stated_zone(table: Table, header: str) -> Zone | None:
    """The zone in the header of the times, or else in a line above the table."""
    if zone := zone_in(header) or _open_meteo_offset(table):
        return zone
    for row in reversed(table.preamble):
        line = " ".join(row)
        is_print_date = re.search(r"\d:\d\d:\d\d|\d{4}.{0,9}\d:\d\d", line) and not says(ZONE_WORDS, line)
        if says(r"\b[cew]et/[cew]est\b", line) or (says(_ABOUT_TIMES, line) and not is_print_date):
            # As in "time in UTC, local_time in Europe/Berlin".
            own = re.search(rf"(?i)(?<!\w){re.escape(header)} in (\S+)", line)
            if zone := (own and zone_in(own[1])) or zone_in(line):
                return zone
    return None


def _open_meteo_offset(table: Table) -> Zone | None:
    """The UTC offset above Open-Meteo's table. It holds for all rows, even if the named zone has summer time."""
    for position, row in enumerate(table.preamble):
        names = [folded(cell) for cell in row]
        if "utc offset seconds" in names:
            places = table.preamble[position + 1 :]
            cells = (place[names.index("utc offset seconds")] for place in places)
            offsets = {int(match[1]) for cell in cells if (match := re.fullmatch(r"(-?[0-5]?\d{1,4})([.,]0+)?", cell))}
            if len(offsets) == 1:
                zone = zone_in(" ".join(places[0]))
                alternative = zone if zone and isinstance(zone.rules, ZoneInfo) else None
                return replace(fixed_zone(offsets.pop(), alternative), is_exact=True)
    return None
