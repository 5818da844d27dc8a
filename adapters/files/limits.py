"""Limits on the size of a file. Ten years of minute data are 5.3 million rows and about 200 MB."""

from adapters.errors import InputError

MAX_BYTES = 2**30
MAX_ROWS = 20_000_000
MAX_COLUMNS = 2_000
MAX_CELLS = 200_000_000
MAX_STEPS = 50_000_000
MAX_MEMBERS = 5_000
MAX_STRAY_ROWS = 100_000
MAX_TABLES = 200
ADVICE = "Export a shorter period, fewer columns or a longer step; several files can be given as one series"


def check(source: str, amount: int, limit: int, what: str) -> None:
    """Raise InputError, with advice, if the amount is beyond the limit."""
    if amount > limit:
        raise InputError(f"{source}: too large: the limit is {limit:,} {what}. {ADVICE}")
