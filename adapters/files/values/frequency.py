"""The grid's frequency, which files give either in full or as its deviation from 50 Hz."""

import numpy as np

from adapters.files.tables.table import Column, Table, on_lines
from adapters.files.values.vocabulary import DEVIATION
from adapters.files.words import says
from schedules.time.series import Floats

NOMINAL_HZ = 50.0
_LARGEST_DEVIATION_HZ = 2.5


def full_frequency_hz(table: Table, column: Column, values_hz: Floats) -> Floats:
    """Add 50 Hz to deviations. In a full frequency, zero is a logger's mark for a missing value."""
    if says(DEVIATION, column.meaning) or 0 < np.nanmax(abs(values_hz)) < _LARGEST_DEVIATION_HZ:
        table.note("The values are taken as deviations from 50 Hz.")
        return values_hz + NOMINAL_HZ
    if (zeros := values_hz == 0).any():
        table.note(f"0 Hz is taken as a mark for a missing value, on {on_lines(table.lines[zeros])}.")
    return np.where(zeros, np.nan, values_hz)
