"""What came out of a file, and how it was taken."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from adapters.errors import InputError
from schedules.time.series import Series, iso_utc


class NoSuchColumnError(InputError):
    """The file holds no values of the kind that was asked for."""


@dataclass(frozen=True)
class Reading:
    """A series in the canonical unit of its kind. Gaps are NaN. `notes` tells all that was assumed or left out."""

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
        """What `data inspect` shows. The figures are over the steps that hold a value, and times are their starts."""
        series, gaps = self.series, self.series.gaps()
        present = series.values[~np.isnan(series.values)]

        def time(step: int) -> str:
            return iso_utc(series.start + step * series.step_s)

        return {
            "count": len(present),
            "step_minutes": series.step_s / 60 if series.step_s % 60 else series.step_s // 60,
            "first_utc": time(0),
            "last_utc": time(len(series.values) - 1),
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
