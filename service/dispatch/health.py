"""What is wrong now, and for how long each thing has been wrong."""

from dataclasses import dataclass, replace
from enum import StrEnum, auto

from schedules.time.series import Instant
from service.dispatch.journal import Journal

WARNING = "warning"


class FaultKind(StrEnum):
    """Each kind of thing that can be wrong. /readyz and a backtest's `faults` show these names in lower case."""

    # The plant
    GATEWAY = auto()
    SETPOINT = auto()
    BATTERY = auto()
    CAPACITY = auto()
    TRACKING = auto()
    OWN_PROGRAM = auto()
    WRONG_SIGN = auto()
    STOP_NOT_OBEYED = auto()
    LIMIT = auto()
    SOC = auto()
    SOC_UNSTEADY = auto()
    SOC_DISAGREES = auto()
    RECALIBRATION = auto()
    # Meters
    METER = auto()
    BATTERY_IN_METER = auto()
    SIMULATED = auto()
    # Plans and bids
    PRICES = auto()
    SOLVER = auto()
    PLAN = auto()
    SLOW_PLAN = auto()
    FALLBACK = auto()
    BID = auto()
    NO_BID_TODAY = auto()
    CONFLICT = auto()
    FCR_OFFER = auto()
    FCR_NOT_HELD = auto()
    # Feeds
    PRICE_FEED = auto()
    PRICE_TERMS = auto()
    PAST_PRICES = auto()
    IMBALANCE_FEED = auto()
    FCR_FEED = auto()
    WEATHER_FEED = auto()
    # The operator and the service
    OVERRIDE = auto()
    OVERRIDE_CUT = auto()
    DRY_RUN = auto()
    TOKEN = auto()
    STARTING = auto()
    TICKS = auto()
    JOB = auto()
    STORE = auto()
    CLOSING = auto()
    INFLUX = auto()

    def key(self, subject: str = "") -> str:
        """The name of one fault of this kind, such as `meter:village`."""
        return f"{self}:{subject}" if subject else self


@dataclass(frozen=True)
class Fault:
    """One thing that is wrong, in words for the operator."""

    kind: FaultKind
    text: str
    blocks: bool = False
    """Whether the service is unable to do its job while this lasts."""
    subject: str = ""
    """The partition or the job that it concerns, if it concerns only one."""


@dataclass(frozen=True)
class FaultRecord:
    """How often and how long one fault has stood, with the words of its first time."""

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

    def report(self, now: Instant, kind: FaultKind, text: str | None, blocks: bool = False, subject: str = "") -> None:
        """Raise or renew a fault. A text of None ends it."""
        if text is None and not self._faults:
            return
        key = kind.key(subject)
        if text is not None:
            if key not in self._faults:
                self._begun[key] = FaultRecord(text, now)
                self._journal.noted(now, WARNING, text)
            self._faults[key] = Fault(kind, text, blocks, subject)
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
