"""Whole commands, timed as a user would run them."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

REFERENCE_DIR = Path(os.environ.get("STACKWATT_REFERENCE_DIR", "../shared")).resolve()
DATA_DIR = REFERENCE_DIR / "data"
STACKWATT = Path(sys.executable).with_name("stackwatt")
HERE = Path(__file__).parent
ADAPTIVE, GREEDY = (f"--set=communities.village.controller={name}" for name in ("adaptive", "greedy"))
REAL_2023 = [
    f"--config={REFERENCE_DIR / 'site.toml'}",
    *(
        f"--{name.replace('_', '-')}={DATA_DIR}/{name}_2023.csv"
        for name in ("prices", "weather", "demand", "wind_forecast")
    ),
]
BIDS_AND_GRID_TARIFF = (
    "--set=market.trading=bid",
    "--set=grid.tariff.fixed_eur_per_year=11016",
    "--set=grid.tariff.contracted_eur_per_kw_year=35.04",
    "--set=grid.tariff.peak_eur_per_kw_month=4.06",
)


class Timed(NamedTuple):
    """What one run of a command took, and what it printed."""

    seconds: float
    peak_mb: float
    """Of the largest process."""
    output: str


def median(runs: Sequence[Timed]) -> Timed:
    """The run with the median time."""
    return sorted(runs)[len(runs) // 2]


def timed(*command: object, repeats: int = 1, **popen_options: Any) -> Timed:
    """Run a command several times, and give the median run. A command that fails ends the benchmark."""
    return median([_once([str(word) for word in command], popen_options) for _ in range(repeats)])


def _once(command: list[str], popen_options: dict[str, Any]) -> Timed:
    with tempfile.TemporaryFile("w+") as output:
        started = time.perf_counter()
        _, status, usage = os.wait4(subprocess.Popen(command, stdout=output, **popen_options).pid, 0)
        seconds = time.perf_counter() - started
        if status:
            sys.exit(f"failed: {' '.join(command)}")
        output.seek(0)
        return Timed(seconds, usage.ru_maxrss / 1024, output.read())
