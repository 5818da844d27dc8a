"""Write series as plain CSV in UTC, which the reader can read with no options."""

import csv
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from adapters.files.tables.cells import Ints
from schedules.time.series import Floats


def write_series(path: Path, start: int, step_s: int, columns: Mapping[str, Floats]) -> None:
    """Write columns of equal length under their names, with the start of each step."""
    write_rows(path, start + step_s * np.arange(len(next(iter(columns.values())))), columns)


def write_rows(path: Path, instants: Ints, columns: Mapping[str, Floats]) -> None:
    """Write a row for each instant, with an empty cell for a gap. The file appears whole or not at all."""
    table = np.array(list(columns.values())).T.round(6) + 0.0
    times = np.datetime_as_string(instants.astype("datetime64[s]"), timezone="UTC")
    unfinished = path.with_suffix(".part")
    with unfinished.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["time", *columns])
        for time, row in zip(times, table, strict=True):
            writer.writerow([time, *(value if value == value else "" for value in row.tolist())])
    unfinished.replace(path)
