"""Decides when a fault has begun or ended, so that a brief one wakes nobody and a flapping one does not flood."""

from collections.abc import Sequence
from dataclasses import dataclass

FORGETTING_RATE = 0.25  # so a flapping fault is reported if it stands for more than a fifth of the time
RELAPSE_S = 1800.0


@dataclass(frozen=True)
class Alert:
    """A fault. `key` identifies it while it stands, and `advice` is the first thing to do."""

    key: str
    title: str
    text: str
    advice: str


@dataclass(frozen=True)
class Notice:
    """The news that a fault stands or has ended. `time` is when it was first or last seen, in seconds since 1970."""

    alert: Alert
    time: float
    has_ended: bool = False


@dataclass
class _Fault:
    alert: Alert
    first_seen: float
    last_seen: float
    stood_s: float = 0.0
    gone_s: float = 0.0
    is_reported: bool = False


class FaultWatch:
    """Reports a fault once it has stood for `after_s`, and its end once it has been gone for as long.

    A fault that is reported again within RELAPSE_S of its end must stay away for RELAPSE_S to end again.
    """

    def __init__(self, after_s: float) -> None:
        self._after_s = after_s
        self._faults: dict[str, _Fault] = {}
        self._ended_ago_s: dict[str, float] = {}

    def advance(self, now: float, step_s: float, standing: Sequence[Alert]) -> list[Notice]:
        """Take the faults that stand `step_s` after the last call, and give what is new. `now` only dates the news."""
        alerts = {alert.key: alert for alert in standing}
        self._ended_ago_s = {
            key: ago_s + step_s for key, ago_s in self._ended_ago_s.items() if ago_s < RELAPSE_S or key in self._faults
        }
        notices = []
        for key in {**self._faults, **alerts}:
            if key in alerts:
                is_new = key not in self._faults
                fault = self._faults.setdefault(key, _Fault(alerts[key], now, now))
                fault.alert, fault.last_seen, fault.gone_s = alerts[key], now, 0.0
                fault.stood_s += 0.0 if is_new else step_s
                if not fault.is_reported and fault.stood_s >= self._after_s:
                    fault.is_reported = True
                    notices.append(Notice(fault.alert, fault.first_seen))
                continue
            fault = self._faults[key]
            fault.gone_s += step_s
            fault.stood_s = max(0.0, fault.stood_s - step_s * FORGETTING_RATE)
            if not fault.is_reported:
                if not fault.stood_s and fault.gone_s >= self._after_s:
                    del self._faults[key]
            elif fault.gone_s >= max(self._after_s, RELAPSE_S if key in self._ended_ago_s else 0.0):
                del self._faults[key]
                self._ended_ago_s[key] = 0.0
                notices.append(Notice(fault.alert, fault.last_seen, has_ended=True))
        return notices
