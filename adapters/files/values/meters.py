"""Turn a meter's registers into power: import less export, from rising readings or from the energy in each step."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from adapters.errors import InputError
from adapters.files.options import ask_for
from adapters.files.samples import Samples, joined
from adapters.files.tables.cells import where_shape
from adapters.files.tables.table import on_lines
from adapters.files.times.steps import with_durations
from adapters.files.values.channels import Channel
from adapters.files.values.numbers import is_negative, read_numbers
from adapters.files.values.vocabulary import EXPORT, NAMES, NET, NOTHING_USED, READINGS
from adapters.files.words import says
from schedules.time.series import HOUR_S, Floats, iso_utc

_ENOUGH_RISES = 16


def checked_against_readings(channel: Channel, amounts: Floats, decimal: str | None) -> tuple[Floats, str | None]:
    """Compare the energy in each step with the other columns. Return it, and "start" or "end" if they show that.

    An empty cell is zero beside an unchanged reading, or a status that says so. Where each amount is the rise of a
    reading up to its row, the times are ends, and where it is the rise from its row, starts.
    """
    table, empty, unused = channel.table, np.isnan(amounts), np.zeros(len(amounts), bool)
    stamp = None
    newest_first = channel.times.stamps.wall_s[0] > channel.times.stamps.wall_s[-1]
    for column in table.columns if (np.diff(amounts[~empty]) < 0).any() or empty.any() else ():
        unused[empty] |= where_shape(column.cells[empty], lambda status: says(NOTHING_USED, status))
        with suppress(InputError):  # the column holds no numbers
            rises = np.diff(read_numbers(table, column, decimal)) * (-1 if newest_first else 1)
            sides = (np.append(np.nan, rises), np.append(rises, np.nan))
            for side, rise in zip(("start", "end") if newest_first else ("end", "start"), sides, strict=True):
                if _are_rises(amounts, rise):
                    stamp, unused = side, unused | (empty & (rise == 0))
    if unused.any():
        table.note(f"Empty cells count as zero where the file shows no use, on {on_lines(table.lines[unused])}.")
    return np.where(unused, 0, amounts), stamp


def _are_rises(amounts: Floats, rises: Floats) -> bool:
    """Whether nearly all amounts equal the rises, in Wh or kWh. Amounts that hardly vary would fit either side."""
    both = (amounts > 0) & ~np.isnan(rises)
    if len(np.unique(amounts[both])) < 3 or np.mean(np.diff(amounts[both]) == 0) > 0.8:
        return False
    return any(np.isclose(amounts[both], rises[both] * scale, rtol=0.002).mean() > 0.9 for scale in (1, 1e3, 1e-3))


def are_readings(registers: Sequence[Samples], header: str, given: str | None) -> bool:
    """Whether energy is a meter's readings. Amounts per step fall about as often as they rise; readings do not fall."""
    filled = [register[~np.isnan(register.values)] for register in registers]
    filled = [register for register in filled if len(register.values)]
    readings = given == "readings" if given else _look_like_readings(filled, header)
    for register in filled if readings else ():
        if len(falls := np.flatnonzero(np.diff(register.values) < 0)):
            before, after = register.values[falls[0] : falls[0] + 2]
            advice = f"correct the row, or if these are amounts per step, say so with {ask_for('energy')}: per-step"
            problem = f"the meter reading falls from {before:.10g} to {after:.10g} kWh"
            raise register.error(f"{problem}; {advice}", falls[0] + 1)
    return readings


def _look_like_readings(registers: Sequence[Samples], header: str) -> bool:
    changes = np.concatenate([np.diff(register.values) for register in registers])
    rises, falls = int((changes > 0).sum()), int((changes < 0).sum())
    level = max(float(np.median(register.values)) for register in registers)
    rises_are_tiny = rises > 0 and np.median(changes[changes > 0]) < level / 1000
    if falls:
        return rises > 8 * falls and (rises >= _ENOUGH_RISES or bool(rises_are_tiny))
    if says(READINGS, header) or rises_are_tiny or rises >= _ENOUGH_RISES:
        return True
    if not rises:
        return False
    problem = "the energy never falls, so it can be meter readings or the amount in each step"
    raise registers[0].error(f"{problem}; say which with {ask_for('energy')}: readings or per-step", 0)


def net_of(parts: Sequence[Samples], channels: Sequence[Channel], readings: bool, notes: list[str]) -> Samples:
    """The signed sum of the channels, whose rows are each in order. It is missing where a part is."""
    rows = parts[0]
    if not all(np.array_equal(part.instants, rows.instants) for part in parts):
        rows = joined(parts)
        rows = rows[np.unique(rows.instants, return_index=True)[1]]
    aligned = np.full((len(parts), len(rows.instants)), np.nan)
    for values, part, channel in zip(aligned, parts, channels, strict=True):
        has_own_sign = channel.sign < 0 and not channel.is_sign_given and is_negative(part.values)
        values[np.searchsorted(rows.instants, part.instants)] = part.values * (1 if has_own_sign else channel.sign)
    signs = np.array([channel.sign for channel in channels])
    ways = np.array([_sum(aligned[signs == sign]) for sign in (1, -1) if sign in signs])
    if len(ways) == 2 and not np.isnan(ways.sum(axis=0)).all():
        first_import, first_export = np.isnan(ways).argmin(axis=1)
        if first_export > first_import:
            ways[1, :first_export] = ways[1, first_export] if readings else 0
            since = iso_utc(int(rows.instants[first_export]))
            notes.append(f"The export register starts later than the import, at {since}; before that it is zero.")
    return replace(rows, values=_sum(ways) + 0.0)


def _sum(aligned: Floats) -> Floats:
    """Add registers. An empty one makes a gap, unless they take turns as day and night registers do."""
    filled = (~np.isnan(aligned)).sum(axis=0)
    return np.where(filled >= (1 if filled.max() <= 1 else len(aligned)), np.nansum(aligned, axis=0), np.nan)


def is_net(parts: Sequence[Samples], channels: Sequence[Channel]) -> bool:
    """Whether demand has had export or generation taken off it, and no generation added back."""
    signs = set()
    for part, channel in zip(parts, channels, strict=True):
        name = f"{channel.name} {channel.column.meaning}"
        if len(channels) > 1 and says(f"{EXPORT}|{NAMES['generation']}", name):
            signs.add(-channel.sign if channel.is_sign_given and is_negative(part.values) else channel.sign)
        elif says(NET, name):
            signs.add(-1)
    return signs == {-1}


def rises_between(readings: Samples, notes: list[str]) -> Samples:
    """The mean power from each of the sorted readings to the next. A missing reading leaves a gap on both sides."""
    readings = with_durations(replace(readings, durations_s=np.zeros_like(readings.durations_s)), False, notes)
    adjoins = np.diff(readings.instants) == readings.durations_s[:-1]
    notes.append("The values are meter readings; each step gets the rise from its own row to the next.")
    return as_means(replace(readings[:-1], values=np.where(adjoins, np.diff(readings.values), np.nan)))


def as_means(amounts: Samples) -> Samples:
    """Turn the amount in each step, such as kWh, into the mean over that step, such as kW."""
    return replace(amounts, values=amounts.values * (HOUR_S / amounts.durations_s))
