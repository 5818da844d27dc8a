"""A series from the file reader, in a form that a test can compare."""

from typing import NamedTuple


class Seen(NamedTuple):
    """The start of a series to the minute, its step, and its values with None in the gaps."""

    first_utc: str
    step_minutes: float
    values: list[float | None]
