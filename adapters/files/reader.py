"""Read a time series from files."""

import csv
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from adapters.errors import InputError
from adapters.files.options import Kind, ReadOptions
from adapters.files.reading import NoSuchColumnError, Reading
from schedules.series import Series, overlay

_UNITS = {"price": "eur_per_mwh", "wind": "m_per_s", "irradiance": "w_per_m2", "demand": "kw", "generation": "kw"}
_NO_OPTIONS = ReadOptions()


def read_series(
    paths: Sequence[Path], kind: Kind, options: ReadOptions = _NO_OPTIONS, *, default_timezone: str | None = None
) -> Reading:
    parts = []
    for path in paths:
        try:
            header, *rows = csv.reader(path.read_text("utf-8").splitlines())
            names = [name for name in header if name.endswith(options.column or _UNITS[kind])]
            if not names:
                raise NoSuchColumnError(f"{path}: no {kind} column")
            times = np.array([row[0][:19] for row in rows], "datetime64[s]").astype(np.int64)
            step_s = int(np.diff(times).min())
            values = np.full((times[-1] - times[0]) // step_s + 1, np.nan)
            values[(times - times[0]) // step_s] = [float(row[header.index(names[0])] or "nan") for row in rows]
        except (OSError, ValueError, IndexError) as error:
            raise InputError(f"{path}: {error}") from error
        parts.append(Series(int(times[0]), step_s, values))
    return Reading(overlay(parts), _UNITS[kind], names[0], _UNITS[kind], "UTC", (), 10.0 if kind == "wind" else None)
