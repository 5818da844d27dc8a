"""What is wrong now. A fault is noted when it begins and when it ends, however long it lasts."""

from dataclasses import dataclass

from schedules.series import Instant
from service.dispatch.journal import Journal

WARNING = "warning"


@dataclass(frozen=True)
class Fault:
    text: str
    blocks: bool
    """Whether the service is unable to do its job while this lasts."""


class Health:
    """Each key is reported from one thread only. Any thread may read."""

    def __init__(self, journal: Journal) -> None:
        self._journal = journal
        self._faults: dict[str, Fault] = {}

    def report(self, now: Instant, key: str, text: str | None, blocks: bool = False) -> None:
        """None says that all is well under this key."""
        if text is not None:
            is_new = key not in self._faults
            self._faults[key] = Fault(text, blocks)
            if is_new:
                self._journal.noted(now, WARNING, text)
        elif key in self._faults:
            self._journal.noted(now, "cleared", self._faults.pop(key).text)

    def faults(self) -> dict[str, Fault]:
        return self._faults.copy()
