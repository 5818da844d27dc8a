"""Files that another program keeps up to date."""

import time
from collections.abc import Callable, Hashable, Sequence
from pathlib import Path
from typing import Generic, TypeVar

from adapters.errors import FeedError, InputError

Content = TypeVar("Content")
SETTLE_S = 0.1


class WatchedFiles(Generic[Content]):
    """Caches the result of `read`, and calls it again only when one of the files has changed."""

    def __init__(self, paths: Sequence[Path], read: Callable[[], Content]) -> None:
        self._paths, self._read = paths, read
        self._names = ", ".join(map(str, paths))
        self._last_read: tuple[Hashable, Content] | None = None

    def content(self) -> Content:
        """The result of `read`. Raises FeedError if a file is missing, unreadable or still being written."""
        try:
            version = self._version()
            if self._last_read is None or self._last_read[0] != version:
                content = self._read()
                time.sleep(SETTLE_S)  # a half-written number still parses, so wait and see if the file changes
                if self._version() != version:
                    raise FeedError(f"{self._names} is still being written")
                self._last_read = (version, content)
        except InputError as error:
            raise FeedError(str(error)) from None
        except OSError as error:
            raise FeedError(f"{error.filename or self._names}: {error.strerror}") from None
        return self._last_read[1]

    def version(self) -> Hashable:
        """A value that changes whenever one of the files does."""
        try:
            return self._version()
        except OSError:
            return None

    def _version(self) -> Hashable:
        statuses = (path.stat() for path in self._paths)
        return tuple((each.st_ino, each.st_size, each.st_mtime_ns, each.st_ctime_ns) for each in statuses)
