"""What the dispatcher knows at one moment, for others to read."""

from collections.abc import Mapping
from dataclasses import dataclass

from schedules.site.plan import Plan, Schedule
from schedules.site.site import Site
from schedules.time.series import Instant
from service.dispatch.health import Fault, FaultKind
from service.dispatch.inputs import Override
from service.dispatch.journal import Tick


@dataclass(frozen=True)
class DispatchState:
    """An unchanging view of the dispatcher. Nothing outside it reads the dispatcher's parts."""

    time: Instant
    site: Site
    faults: Mapping[str, Fault]
    tick: Tick | None
    """The last one."""
    override: Override | None
    """The one in force."""
    is_halted: bool
    has_planned: bool
    plans: Mapping[str, tuple[Plan, ...]]
    """Each partition's, newest first."""
    is_bid_missing: bool
    sold_fcr_kw: float
    peak_kw: float
    """The month's peak so far."""
    peak_cap_kw: float
    """The most that the market lets the battery import today."""
    tracking_error_kw: float | None
    tolerance_kw: float
    status_time: Instant | None
    reading_times: Mapping[str, Instant]
    """For each community, the time of its meter's last trusted reading."""

    @property
    def is_ready(self) -> bool:
        return not any(fault.blocks for fault in self.faults.values())

    def has(self, kind: FaultKind, subject: str = "") -> bool:
        return kind.key(subject) in self.faults

    def planned_kw(self, partition: str, instant: Instant) -> float:
        return Schedule(self.plans[partition]).power_at_kw(instant)
