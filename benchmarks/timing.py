"""Whole commands, timed as a user would run them."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

REFERENCE_DIR = Path(os.environ.get("STACKWATT_REFERENCE_DIR", "../shared"))
DATA_DIR = REFERENCE_DIR / "data"
STACKWATT = Path(sys.executable).with_name("stackwatt")
HERE = Path(__file__).parent
REAL_2023 = [
    f"--config={REFERENCE_DIR / 'site.toml'}",
    *(
        f"--{name.replace('_', '-')}={DATA_DIR}/{name}_2023.csv"
        for name in ("prices", "weather", "demand", "wind_forecast")
    ),
]


class Timed(NamedTuple):
    seconds: float
    peak_mb: float
    """Of the largest process."""
    output: str


def timed(*command: object, repeats: int = 1) -> Timed:
    """The run with the median time."""
    return sorted(_once([str(word) for word in command]) for _ in range(repeats))[repeats // 2]


def _once(command: list[str]) -> Timed:
    with tempfile.TemporaryFile("w+") as output:
        started = time.perf_counter()
        _, status, usage = os.wait4(subprocess.Popen(command, stdout=output).pid, 0)
        seconds = time.perf_counter() - started
        if status:
            sys.exit(f"failed: {' '.join(command)}")
        output.seek(0)
        return Timed(seconds, usage.ru_maxrss / 1024, output.read())
