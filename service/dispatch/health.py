"""What is wrong now, and for how long each thing has been wrong."""

from dataclasses import dataclass, replace

from schedules.time.series import Instant
from service.dispatch.journal import Journal

WARNING = "warning"


@dataclass(frozen=True)
class Fault:
    """One thing that is wrong, in words for the operator."""

    text: str
    blocks: bool
    """Whether the service is unable to do its job while this lasts."""


@dataclass(frozen=True)
class FaultRecord:
    """All the spells of one kind of fault, with the words of the first."""

    text: str
    first_at: Instant
    spells: int = 0
    seconds: float = 0.0


class Health:
    """The faults that stand, by key. Each is noted in the journal when it begins and when it ends.

    Each key is reported from one thread only. Any thread may read.
    """

    def __init__(self, journal: Journal) -> None:
        self._journal = journal
        self._faults: dict[str, Fault] = {}
        self._begun: dict[str, FaultRecord] = {}
        self._records: dict[str, FaultRecord] = {}

    def report(self, now: Instant, key: str, text: str | None, blocks: bool = False) -> None:
        """None says that all is well under this key."""
        if text is not None:
            if key not in self._faults:
                self._begun[key] = FaultRecord(text, now)
                self._journal.noted(now, WARNING, text)
            self._faults[key] = Fault(text, blocks)
        elif key in self._faults:
            self._add_spell(self._records, key, now)
            self._journal.noted(now, "cleared", self._faults.pop(key).text)

    def faults(self) -> dict[str, Fault]:
        return self._faults.copy()

    def records(self, now: Instant) -> dict[str, FaultRecord]:
        """For each key, how long its fault has lasted up to now, in all its spells."""
        records = self._records.copy()
        for key in self.faults():
            self._add_spell(records, key, now)
        return records

    def _add_spell(self, records: dict[str, FaultRecord], key: str, until: Instant) -> None:
        if (seconds := until - self._begun[key].first_at) > 0:
            record = records.get(key) or self._begun[key]
            records[key] = replace(record, spells=record.spells + 1, seconds=record.seconds + seconds)
