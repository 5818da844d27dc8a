"""A timer that ends a setpoint when it expires, for a device that takes no expiry time."""

import threading
from collections.abc import Callable
from contextlib import AbstractContextManager
from math import inf
from time import monotonic

from adapters.errors import DeviceError

RETRY_S = 1.0


class ExpiryTimer:
    """Calls `idle` when a moment on the monotonic clock has come, and again until it raises no DeviceError.

    `idle` runs under `lock`. Hold the same lock from sending a new setpoint until `set` has been called for it.
    """

    def __init__(self, idle: Callable[[], None], lock: AbstractContextManager[object]) -> None:
        self.due_s = inf
        self._idle, self._lock = idle, lock
        self._timer: threading.Timer | None = None

    def set(self, due_s: float) -> None:
        """Replace the moment. Infinity cancels it."""
        if self._timer:
            self._timer.cancel()
        self.due_s, self._timer = due_s, None
        if due_s < inf:
            self._timer = threading.Timer(due_s - monotonic(), self._expire)
            self._timer.daemon = True
            self._timer.start()

    def _expire(self) -> None:
        with self._lock:
            if threading.current_thread() is not self._timer:
                return  # a newer setpoint came while this waited for the lock
            try:
                self._idle()
            except DeviceError:
                self.set(monotonic() + RETRY_S)
            else:
                self.set(inf)
