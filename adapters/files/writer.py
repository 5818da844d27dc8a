"""Series as plain CSV in UTC, which the reader takes back with no options."""

import csv
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from schedules.time.series import Floats


def write_series(path: Path, start: int, step_s: int, columns: Mapping[str, Floats]) -> None:
    """Write columns of equal length under their names, with the start of each step. A gap is an empty cell."""
    table = np.array(list(columns.values())).T.round(6) + 0.0
    times = np.datetime_as_string((start + step_s * np.arange(len(table))).astype("datetime64[s]"), timezone="UTC")
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["time", *columns])
        for time, row in zip(times, table, strict=True):
            writer.writerow([time, *(value if value == value else "" for value in row.tolist())])
