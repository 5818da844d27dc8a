"""Rows that are placed in UTC and keep their line numbers for messages, and how they are joined into a series."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from adapters.errors import InputError
from adapters.files import limits
from adapters.files.options import Overlap
from adapters.files.tables.cells import Cells, Ints, Mask
from adapters.files.tables.table import on_lines
from schedules.time.series import Floats, Series, iso_utc


class RowError(InputError):
    """A row does not fit with another one. `lines` are the line numbers of both."""

    def __init__(self, message: str, lines: Sequence[int] = ()) -> None:
        super().__init__(message)
        self.lines = lines


class ConflictError(RowError):
    """Two rows give different values for one time."""


@dataclass(frozen=True)
class Samples:
    """Rows placed in time, as parallel arrays. A duration is zero while it is not known."""

    instants: Ints
    durations_s: Ints
    values: Floats
    lines: Ints
    sources: Cells

    def __getitem__(self, rows: Ints | Mask | slice) -> "Samples":
        return Samples(*(array[rows] for array in vars(self).values()))

    def place(self, row: int) -> str:
        """The file and the line of a row."""
        return f"{self.sources[row]}, line {self.lines[row]}"

    def error(self, message: str, row: int) -> RowError:
        """An error about a row, as compared with the row before it."""
        return RowError(f"{self.place(row)}: {message}", self.lines[max(row - 1, 0) : row + 1].tolist())


def joined(parts: Sequence[Samples]) -> Samples:
    """The rows of all parts, one part after the other."""
    arrays = zip(*(vars(part).values() for part in parts), strict=True)
    return parts[0] if len(parts) == 1 else Samples(*map(np.concatenate, arrays))


def in_order(samples: Samples, notes: list[str], overlap: Overlap | None = None) -> Samples:
    """Sort the rows oldest first, and keep one for each instant.

    Rows that disagree raise ConflictError, unless `overlap` says which of them to keep.
    """
    if (np.diff(samples.instants) > 0).all():
        return samples
    samples = samples[::-1] if overlap == "last" else samples
    longest_first = () if overlap else (-samples.durations_s,)
    samples = samples[np.lexsort((*longest_first, np.isnan(samples.values), samples.instants))]
    repeats = np.flatnonzero(np.diff(samples.instants) == 0) + 1
    _check_repeats(samples, repeats, np.searchsorted(samples.instants, samples.instants[repeats]), notes, overlap)
    return samples[np.delete(np.arange(len(samples.instants)), repeats)]


def as_series(samples: Samples, notes: list[str], overlap: Overlap | None = None) -> Series:
    """Make a series at the finest step among the rows. A longer row holds its value over the steps that it covers."""
    samples = samples[::-1] if overlap == "last" else samples
    start = int(samples.instants.min())
    step_s = int(np.gcd(np.gcd.reduce(samples.durations_s), np.gcd.reduce(samples.instants - start)))
    firsts, lengths = (samples.instants - start) // step_s, samples.durations_s // step_s
    if step_s < min(shortest_s := int(samples.durations_s.min()), 300):
        off = (samples.instants - samples.instants[0]) % shortest_s + samples.durations_s % shortest_s > 0
        raise samples.error(f"this row is off the others' step of {shortest_s / 60:g} minutes", int(off.argmax()))
    count = max(int((firsts + lengths).max()), int(lengths.sum()))
    limits.check(samples.place(int(firsts.argmax())), count, limits.MAX_STEPS, "steps, so check this row's date")
    rows = np.repeat(np.arange(len(firsts)), lengths)
    steps = firsts[rows] + np.arange(len(rows)) - np.repeat(np.cumsum(lengths) - lengths, lengths)
    owners = np.full(steps.max() + 1, len(firsts))
    np.minimum.at(owners, steps, rows)
    overlaps = owners[steps] != rows
    _check_repeats(samples, rows[overlaps], owners[steps[overlaps]], notes, overlap)
    if (coarse := lengths > 1).any():
        first, after = samples.instants[coarse].min(), (samples.instants + samples.durations_s)[coarse].max()
        span = f"Rows between {iso_utc(int(first))} and {iso_utc(int(after))}"
        notes.append(f"{span} have a longer step; their values are held on steps of {step_s / 60:g} minutes.")
    return Series(start, step_s, np.append(samples.values, np.nan)[owners])


def _check_repeats(samples: Samples, repeats: Ints, kept: Ints, notes: list[str], overlap: Overlap | None) -> None:
    """Compare each repeated row with the row that is kept, allowing for the rounding in a change of unit."""
    values = samples.values
    differs = abs(values[repeats] - values[kept]) > 1e-12 * abs(values[repeats])
    if differs.any():
        row, other = repeats[differs][0], kept[differs][0]
        elsewhere = samples.place(other).removeprefix(f"{samples.sources[row]}, ")
        time = iso_utc(int(max(samples.instants[row], samples.instants[other])))
        both = f"{values[row]:.10g} here and {values[other]:.10g} on {elsewhere}"
        conflict = f"{samples.place(row)}: conflicting values for {time}: {both}"
        if overlap is None:
            raise ConflictError(conflict, samples.lines[[row, other]].tolist())
        count = len(np.unique(repeats[differs]))
        notes.append(f"Where rows disagree, the {overlap} is kept. Rows dropped: {count}, such as {conflict}.")
    if not differs.all():
        notes.append(f"Dropped repeated rows, on {on_lines(np.unique(samples.lines[repeats[~differs]]))}.")
