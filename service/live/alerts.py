"""Wakes the operator without Prometheus: a message for each fault, and a heartbeat while the service is ready."""

from collections.abc import Callable, Iterator
from math import inf
from time import perf_counter
from typing import NamedTuple

from adapters.notify import Alert, Notifier
from schedules.time.series import HOUR_S
from service.dispatch.health import FaultKind
from service.live.snapshot import Snapshot

_HEARTBEAT_S = 60
_PRICES_DUE_S = 7 * HOUR_S
_NEEDS_NO_ACTION = (FaultKind.STARTING, FaultKind.DRY_RUN, FaultKind.FALLBACK)


class Rule(NamedTuple):
    """What an alert says, and the first thing to do. deploy/prometheus/alerts.yml has the same words."""

    summary: str
    advice: str
    kinds: tuple[FaultKind, ...] = ()


RULES = {
    "NotReady": Rule(
        "The service runs, but cannot do its job.",
        "Open its page, which names the fault. If the store cannot be written, free some disk before any restart.",
    ),
    "GatewaySilent": Rule(
        "The gateway gives no trusted status, or takes no setpoint.",
        "Run stackwatt check, which names the cause. Dispatch resumes by itself.",
        (FaultKind.GATEWAY, FaultKind.SETPOINT),
    ),
    "StopNotObeyed": Rule(
        "The battery runs on through a stop.",
        "Stop it on site or through its maker, and then find out what has taken control of it.",
        (FaultKind.STOP_NOT_OBEYED,),
    ),
    "BatteryNotFollowing": Rule(
        "The battery does not follow its setpoint.",
        "Look for derating, an alarm or local control at the battery. "
        "After a wrong sign, correct the gateway and press Resume.",
        (FaultKind.TRACKING, FaultKind.OWN_PROGRAM, FaultKind.WRONG_SIGN),
    ),
    "SocDoubtful": Rule(
        "The battery's SoC jumps, or disagrees with its power.",
        "Compare the page with the battery's own display, and look for frozen registers.",
        (FaultKind.SOC_UNSTEADY, FaultKind.SOC_DISAGREES),
    ),
    "GridLimitPassed": Rule(
        "The battery runs beyond a grid limit.",
        "Press Stop on the page if it goes on. Then set battery.ramp_kw_per_minute and battery.delay_seconds.",
        (FaultKind.LIMIT,),
    ),
    "BidMissing": Rule(
        "Tomorrow has no bid.",
        "Open the page, which says why, and act before the auction closes at 12:00 Central European time.",
        (FaultKind.BID,),
    ),
    "FcrNotHeld": Rule(
        "FCR that was sold is not held.",
        "Open the page, which says why, and tell your BSP.",
        (FaultKind.FCR_NOT_HELD,),
    ),
    "NoPricesForTomorrow": Rule(
        "It is past 17:00, and tomorrow has no prices.",
        "Run stackwatt check, which tries each feed. If only your feed is down, add a fallback and restart.",
    ),
    "MeterStale": Rule(
        "The meter of {partition} is stale, so its partition idles.",
        "Run stackwatt check, which names the cause.",
        (FaultKind.METER,),
    ),
    "BacklogGrowing": Rule(
        "Points pile up for InfluxDB.",
        "Open the page, which says whether InfluxDB is down or refuses the token.",
        (FaultKind.INFLUX,),
    ),
}
_OTHER = Rule("The service has a warning.", "Open its page, which shows what stands.")


def alerts_in(snapshot: Snapshot) -> Iterator[Alert]:
    """An alert for each fault that may need the operator."""
    for key, fault in snapshot.faults.items():
        if fault.kind not in _NEEDS_NO_ACTION:
            fallback = RULES["NotReady"] if fault.blocks else _OTHER
            rule = next((rule for rule in RULES.values() if fault.kind in rule.kinds), fallback)
            yield Alert(key, rule.summary.format(partition=fault.subject), fault.text, rule.advice)
    if 0 < snapshot.prices_until - snapshot.time < _PRICES_DUE_S:
        rule = RULES["NoPricesForTomorrow"]
        yield Alert("no prices for tomorrow", rule.summary, "The market cannot plan tomorrow.", rule.advice)


class Alerting:
    """The two jobs that use the notifier. Each runs on a thread of its own, so neither can delay a tick."""

    def __init__(self, notifier: Notifier, snapshot: Callable[[], Snapshot]) -> None:
        self._notifier, self._snapshot, self._beat_at = notifier, snapshot, -inf

    def notify(self) -> None:
        snapshot = self._snapshot()
        self._notifier.update(snapshot.time, list(alerts_in(snapshot)))

    def beat(self) -> None:
        """Call the heartbeat's address if a minute has passed and the service is ready."""
        if perf_counter() - self._beat_at >= _HEARTBEAT_S and self._snapshot().is_ready:
            self._beat_at = perf_counter()
            self._notifier.beat()
