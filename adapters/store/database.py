"""Opening the store's file, and the lock that says which process owns it."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from adapters.errors import StoreError
from adapters.store.format_1 import set_dry_run_apart
from adapters.store.schema import FORMAT_VERSION, MIGRATIONS

FILE_NAME = "stackwatt.sqlite"
BUSY_TIMEOUT_S = 1.0
_LOCK_WAIT_S = 0.25  # a command that asks whether the service runs holds the lock for a moment


@contextmanager
def store_errors(path: Path) -> Iterator[None]:
    """Turn whatever SQLite or the disk raises into a StoreError that names the file."""
    try:
        yield
    except (sqlite3.Error, OSError) as error:
        raise StoreError(f"{path}: {getattr(error, 'strerror', None) or error}") from None


def has_store(state_dir: Path) -> bool:
    return (state_dir / FILE_NAME).is_file()


@contextmanager
def existing_store(state_dir: Path, mode: str, timeout_s: float = BUSY_TIMEOUT_S) -> Iterator[sqlite3.Connection]:
    """A connection to a store that the service has made, in whichever format it has."""
    path = state_dir / FILE_NAME
    if not has_store(state_dir):
        raise StoreError(f"{path} does not exist: the service has not run with this state_dir")
    with store_errors(path), closing(connect(path, mode, timeout_s)) as database:
        yield database


def connect(path: Path, mode: str, timeout_s: float = BUSY_TIMEOUT_S) -> sqlite3.Connection:
    """Open the file in one of SQLite's modes: ro, rw or rwc. A newer format is refused untouched."""
    uri = f"{path.resolve().as_uri()}?mode={mode}"
    database = sqlite3.connect(uri, timeout=timeout_s, isolation_level=None, check_same_thread=False, uri=True)
    try:
        if (version := _version(database)) > FORMAT_VERSION:
            raise StoreError(
                f"{path} has format version {version}, newer than this release's {FORMAT_VERSION}: upgrade"
            )
        database.execute("PRAGMA synchronous = FULL")
    except BaseException:
        database.close()
        raise
    return database


def is_outdated(database: sqlite3.Connection) -> bool:
    return _version(database) < FORMAT_VERSION


def migrate(database: sqlite3.Connection) -> None:
    """Bring an older format up to date, one whole step at a time."""
    version = _version(database)
    for reached, script in enumerate(MIGRATIONS[version:], start=version + 1):
        database.executescript(f"BEGIN IMMEDIATE; {script}; PRAGMA user_version = {reached}")
        if reached == 2:
            set_dry_run_apart(database)
        database.execute("COMMIT")


def _version(database: sqlite3.Connection) -> int:
    version: int = database.execute("PRAGMA user_version").fetchone()[0]
    return version


def site_lock(state_dir: Path) -> FileLock:
    """The lock that a service holds while it runs. Entering it raises filelock's Timeout if another has it."""
    return FileLock(state_dir / "stackwatt.lock", timeout=_LOCK_WAIT_S, thread_local=False)


def is_owned(state_dir: Path) -> bool:
    """Whether a service runs on this folder. Where that cannot be told, one may."""
    try:
        with site_lock(state_dir):
            return False
    except (Timeout, OSError):
        return True
