"""Rate limits of web services. They count by the caller's address, so the whole process shares one per host."""

import time
from functools import cache
from threading import Lock

from schedules.time.series import Instant

_MINUTE_S = 61.0  # with a second to spare, since a request is counted when it arrives


class Pace:
    """Tracks the recent requests to one host, and any pause that it asked for. Both lapse if the clock is set back."""

    def __init__(self) -> None:
        self._paused: tuple[Instant, Instant] = (0.0, 0.0)
        self._sent_at: list[float] = []
        self._lock = Lock()

    def pause(self, now: Instant, seconds: float) -> None:
        self._paused = (now, now + seconds)

    def pause_left_s(self, now: Instant) -> float:
        since, until = self._paused
        return until - now if since <= now < until else 0.0

    def take_turn(self, requests_per_minute: int | None) -> float:
        """Count a request and give 0, or give the seconds until there is room for it.

        This uses the machine's clock, because a caller that plans another day passes that day as its `now`.
        """
        if requests_per_minute is None:
            return 0.0
        with self._lock:
            now = time.time()
            self._sent_at = [sent for sent in self._sent_at if 0 <= now - sent < _MINUTE_S]
            if len(self._sent_at) >= requests_per_minute:
                return self._sent_at[0] + _MINUTE_S - now
            self._sent_at.append(now)
            return 0.0


@cache
def pace_of(host: str) -> Pace:
    """The one `Pace` that all clients of this host share."""
    return Pace()
