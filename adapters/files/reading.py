"""What came out of a file, and how it was taken."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from adapters.errors import InputError
from schedules.series import Series, iso_utc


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

    def summary(self) -> dict[str, Any]:
        """Count, mean, min and max are over the steps that hold a value. Times are the starts of steps."""
        series = self.series
        present = series.values[~np.isnan(series.values)]
        return {
            "count": len(present),
            "step_minutes": series.step_s / 60 if series.step_s % 60 else series.step_s // 60,
            "first_utc": iso_utc(series.start),
            "last_utc": iso_utc(series.end - series.step_s),
            "unit": self.unit,
            "mean": float(present.mean()),
            "min": float(present.min()),
            "max": float(present.max()),
            "gaps": _gaps(series),
            "column": self.column,
            "source_unit": self.source_unit,
            "timezone": self.timezone,
            "notes": list(self.notes),
        }


def _gaps(series: Series) -> list[dict[str, Any]]:
    """Each run of missing steps, from the start of its first to the end of its last."""
    return [
        {
            "from_utc": iso_utc(series.start + first * series.step_s),
            "to_utc": iso_utc(series.start + after * series.step_s),
            "steps": after - first,
        }
        for first, after in series.gaps()
    ]
