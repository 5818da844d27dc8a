"""The demo's time."""

import time

from schedules.time.series import Instant


class DemoClock:
    """A clock that runs `speed` times as fast as the wall clock."""

    def __init__(self, speed: float = 1.0) -> None:
        self.speed = speed
        self._started = time.time()

    def now(self) -> Instant:
        now = time.time()
        return now if self.speed == 1 else self._started + (now - self._started) * self.speed

    def restart(self) -> None:
        """Bring a fast clock back to the wall clock, so that a slow start does not count."""
        self._started = time.time()
