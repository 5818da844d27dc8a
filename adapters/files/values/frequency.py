"""The grid's frequency, which files give either in full or as its deviation from 50 Hz."""

from dataclasses import replace

import numpy as np

from adapters.files.samples import Samples
from adapters.files.tables.table import Column, on_lines
from adapters.files.values.vocabulary import DEVIATION
from adapters.files.words import says
from schedules.site.fcr import NOMINAL_HZ

_LARGEST_DEVIATION_HZ = 2.5
_LONGEST_LOGGER_STEP_S = 60


def as_full_frequency(samples: Samples, column: Column, notes: list[str]) -> Samples:
    """Add 50 Hz to deviations. In a full frequency, zero is a logger's mark for a missing value."""
    values_hz = samples.values
    if says(DEVIATION, column.meaning) or 0 < np.nanmax(abs(values_hz), initial=0) < _LARGEST_DEVIATION_HZ:
        notes.append("The values are taken as deviations from 50 Hz.")
        return replace(samples, values=values_hz + NOMINAL_HZ)
    if (zeros := values_hz == 0).any():
        notes.append(f"0 Hz is taken as a mark for a missing value, on {on_lines(samples.lines[zeros])}.")
    return replace(samples, values=np.where(zeros, np.nan, values_hz))


def averaged_to_even_steps(samples: Samples, notes: list[str]) -> Samples:
    """Average a fast log that has several rows a second, or uneven times, over its usual step. Others stay the same."""
    distances_s = np.diff(np.sort(samples.instants)).astype(np.int64)
    if samples.durations_s.any() or not distances_s.any():
        return samples
    step_s = round(float(np.median(distances_s[distances_s > 0])))
    if step_s > _LONGEST_LOGGER_STEP_S or (distances_s.all() and not (distances_s % step_s).any()):
        return samples
    samples = samples[~np.isnan(samples.values)]
    steps, firsts, step_of_row = np.unique((samples.instants + step_s // 2) // step_s, True, True)
    means_hz = np.bincount(step_of_row, samples.values) / np.bincount(step_of_row)
    notes.append(f"The rows are not evenly spaced in whole seconds, so they are averaged over steps of {step_s} s.")
    return replace(samples[firsts], instants=steps * step_s, values=means_hz)
