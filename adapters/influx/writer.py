"""Takes points from the dispatcher at once, and gets them to InfluxDB when it can."""

import threading
import time
from collections import deque
from collections.abc import Iterable
from contextlib import suppress

from adapters.errors import StoreError
from adapters.influx.client import BATCH_POINTS, InfluxClient, PointsRefusedError
from adapters.influx.point import Point, line_of
from adapters.influx.spool import Spool

MEMORY_POINTS = 100_000
SENDING_S = 5.0


class InfluxWriter:
    """Delivers points to InfluxDB in order: from memory to a spool on disk, and from there to the server.

    A line leaves the spool only once the server has it. One sent twice, after a kill, overwrites itself.
    """

    def __init__(self, client: InfluxClient, spool: Spool, max_backlog_points: int) -> None:
        self._client = client
        self._spool = spool
        self._max_backlog_points = max_backlog_points
        self._memory_points = min(MEMORY_POINTS, max_backlog_points)
        self._added: deque[Point] = deque(maxlen=self._memory_points)
        self._encoding = 0
        self._unspooled: list[bytes] = []
        self._adding = threading.Lock()  # never held across I/O
        self._flushing = threading.Lock()
        self._is_closed = False
        self._batch_points = BATCH_POINTS
        self._overflowed = self._trimmed = self._refused = 0
        self._fault: str | None = None
        self._last_refusal: str | None = None

    @property
    def backlog(self) -> int:
        """Points that wait, in memory and on disk."""
        return len(self._added) + self._encoding + len(self._unspooled) + len(self._spool)

    @property
    def dropped(self) -> int:
        """Points given up for lack of room since the start."""
        return self._overflowed + self._trimmed + self._spool.lost

    @property
    def refused(self) -> int:
        """Points that could not be encoded, or that the server would not take, since the start."""
        return self._refused

    @property
    def last_refusal(self) -> str | None:
        return self._last_refusal

    @property
    def fault(self) -> str | None:
        """What kept the last flush from the disk or the server."""
        return self._fault

    def add(self, points: Iterable[Point]) -> None:
        """Take points into memory. It never waits for the disk or the server, and never raises."""
        with suppress(Exception):  # the tick goes on, even if its generator of points breaks
            for point in points:
                with self._adding:
                    self._overflowed += len(self._added) == self._memory_points
                    self._added.append(point)

    def flush(self) -> None:
        """Save new points to disk, and send for a few seconds at most, so that a long backlog delays no saving."""
        with self._flushing:
            if self._is_closed:
                return
            faults = []
            for stage in (self._store, self._send):
                try:
                    stage()
                except StoreError as error:
                    faults.append(str(error))
                except Exception as error:
                    faults.append(f"writing to InfluxDB failed unexpectedly ({type(error).__name__})")
            self._fault = "; ".join(dict.fromkeys(faults)) or None

    def close(self) -> None:
        """Spool what is in memory, and send nothing."""
        self._is_closed = True
        with self._flushing:
            try:
                self._store()
            except StoreError as error:
                self._fault = str(error)
            self._spool.close()
            self._client.close()

    def _store(self) -> None:
        with self._adding:
            self._encoding = len(self._added)
            points, self._added = self._added, deque(maxlen=self._memory_points)
        self._unspooled += filter(None, map(self._encode, points))
        self._encoding = 0
        try:
            self._spool.append(self._unspooled)
            self._unspooled = []
        finally:
            self._trim()

    def _encode(self, point: Point) -> bytes:
        try:
            return line_of(point)
        except (AttributeError, OverflowError, TypeError, ValueError) as error:
            self._refuse(f"a point cannot be encoded: {error}")
            return b""

    def _trim(self) -> None:
        in_memory = max(0, len(self._unspooled) - self._memory_points)
        del self._unspooled[:in_memory]
        on_disk = max(0, len(self._spool) + len(self._unspooled) - self._max_backlog_points)
        self._spool.remove(on_disk)
        self._trimmed += in_memory + on_disk

    def _send(self) -> None:
        deadline = time.monotonic() + SENDING_S
        while time.monotonic() < deadline and not self._is_closed:
            if len(self._spool) and (lines := self._spool.oldest(self._batch_points)):
                self._spool.remove(self._send_batch(lines))
            elif self._unspooled:  # the disk is full, but the server may be well
                del self._unspooled[: self._send_batch(self._unspooled[: self._batch_points])]
            else:
                return

    def _send_batch(self, lines: list[bytes]) -> int:
        """Send lines, and give how many may leave the queue.

        After a refusal, batches halve until the bad point is alone and can be dropped, and then grow back.
        """
        try:
            self._client.write(lines)
        except PointsRefusedError as error:
            self._batch_points = max(1, len(lines) // 2)
            if len(lines) > 1:
                return 0
            self._refuse(str(error))
        else:
            self._batch_points = min(2 * self._batch_points, BATCH_POINTS)
        return len(lines)

    def _refuse(self, reason: str) -> None:
        self._refused += 1
        self._last_refusal = reason
