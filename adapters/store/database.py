"""Opening the store's file."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from adapters.errors import StoreError
from adapters.store.schema import FORMAT_VERSION, MIGRATIONS

FILE_NAME = "stackwatt.sqlite"
_BUSY_TIMEOUT_S = 1.0


@contextmanager
def store_errors(path: Path) -> Iterator[None]:
    try:
        yield
    except (sqlite3.Error, OSError) as error:
        raise StoreError(f"{path}: {getattr(error, 'strerror', None) or error}") from None


def connect(path: Path, read_only: bool) -> sqlite3.Connection:
    """A writer brings an older format up to date. A newer one is refused untouched."""
    uri = f"{path.resolve().as_uri()}?mode={'ro' if read_only else 'rwc'}"
    database = sqlite3.connect(uri, _BUSY_TIMEOUT_S, isolation_level=None, check_same_thread=False, uri=True)
    try:
        (version,) = database.execute("PRAGMA user_version").fetchone()
        if version > FORMAT_VERSION:
            raise StoreError(
                f"{path} has format version {version}, newer than this release's {FORMAT_VERSION}: upgrade"
            )
        if read_only and version < FORMAT_VERSION:
            raise StoreError(
                f"{path} has format version {version}: start `stackwatt serve` once to bring it up to date"
            )
        if not read_only:
            database.execute("PRAGMA journal_mode = WAL")
            database.execute("PRAGMA synchronous = FULL")
            for reached, script in enumerate(MIGRATIONS[version:], start=version + 1):
                database.executescript(f"BEGIN IMMEDIATE; {script}; PRAGMA user_version = {reached}; COMMIT")
    except BaseException:
        database.close()
        raise
    return database
