"""Times in which the battery is out of service."""

from typing import NamedTuple

from schedules.time.series import Instant


class Outage(NamedTuple):
    """A stretch of time in which the battery serves nobody: a stop, or maintenance."""

    start: Instant
    end: Instant
    is_full_charge: bool = False
    """Whether the whole battery must be full throughout, as for balancing its cells."""

    def overlaps(self, start: Instant, end: Instant) -> bool:
        return self.start < end and start < self.end
