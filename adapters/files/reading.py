"""The result of reading files: the series, and a record of how it was read."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from adapters.errors import InputError
from adapters.files.tables.cells import Ints
from adapters.files.times.fcr_blocks import by_block
from adapters.files.values.units import MEASURES
from schedules.time.auction import BLOCK_HOURS
from schedules.time.series import HOUR_S, Series, iso_utc


class NoSuchColumnError(InputError):
    """The file holds no values of the kind that was asked for."""


class NoValuesError(NoSuchColumnError):
    """The file has a column for the kind that was asked for, but it is empty."""


@dataclass(frozen=True)
class Reading:
    """A series in the standard unit of its kind. Gaps are NaN. `notes` lists what was assumed or left out."""

    series: Series
    unit: str
    column: str
    source_unit: str
    timezone: str
    notes: tuple[str, ...] = ()
    height_m: float | None = None
    is_net: bool = False
    """Whether the series is a meter's import less its export."""

    def summary(self) -> dict[str, Any]:
        """What `data inspect` shows. It counts the steps, or FCR blocks, that have a value. Times are starts."""
        series = self.series
        step_s, values = series.step_s, series.values
        edges: Ints | range = range(series.start, series.end + 1, step_s)
        if self.unit == MEASURES["fcr-price"].unit:
            step_s, (edges, values) = BLOCK_HOURS * HOUR_S, by_block(series)
        gaps, present = replace(series, values=values).gaps(), values[~np.isnan(values)]

        def time(step: int) -> str:
            return iso_utc(int(edges[step]))

        return {
            "count": len(present),
            "step_minutes": step_s / 60 if step_s % 60 else step_s // 60,
            "first_utc": time(0),
            "last_utc": time(len(values) - 1),
            "unit": self.unit,
            "mean": float(present.mean()),
            "min": float(present.min()),
            "max": float(present.max()),
            "gaps": [{"from_utc": time(start), "to_utc": time(end), "steps": end - start} for start, end in gaps],
            "column": self.column,
            "source_unit": self.source_unit,
            "timezone": self.timezone,
            "notes": list(self.notes),
        }
