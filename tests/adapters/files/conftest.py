import pytest

from adapters.files.options import ReadOptions
from adapters.files.reader import read_series
from tests.support.readings import Seen


@pytest.fixture
def read(tmp_path):
    """Save each text or bytes as a file, and read them all as one series."""

    def read(content, kind="price", *, name="data.csv", site=None, **options):
        paths = []
        for number, each in enumerate(content if isinstance(content, list) else [content]):
            paths.append(tmp_path / f"{number or ''}{name}")
            paths[-1].write_bytes(each.encode() if isinstance(each, str) else each)
        return read_series(paths, kind, ReadOptions(**options), default_timezone=site)

    return read


@pytest.fixture
def hourly():
    """A file with a row for each hour from 2024-01-15T00:00Z."""

    def hourly(header, values, separator=","):
        rows = (f"2024-01-{15 + n // 24}T{n % 24:02}:00Z{separator}{value}\n" for n, value in enumerate(values))
        return f"time{separator}{header}\n" + "".join(rows)

    return hourly


@pytest.fixture
def seen():
    """Turn a reading into a `Seen`, with its values rounded to six decimals."""

    def seen(reading):
        summary = reading.summary()
        values = [round(value, 6) if value == value else None for value in reading.series.values.tolist()]
        return Seen(summary["first_utc"][:16], summary["step_minutes"], values)

    return seen
