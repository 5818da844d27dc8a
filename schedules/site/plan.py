"""What a partition is to do: a plan, and the schedule that holds its current plans."""

from dataclasses import dataclass
from functools import cached_property
from math import inf
from typing import NamedTuple, Protocol

from schedules.site.battery import Battery
from schedules.time.series import HOUR_S, Floats, Instant


class PartitionState(NamedTuple):
    """Where a partition stands: its SoC, and what today has taken from its cycle budget."""

    soc_kwh: float
    used_throughput_kwh: float = 0.0


class MeterPolicy(Protocol):
    """A rule that turns each reading of a community's meter into a power."""

    def request_kw(
        self, now: Instant, hours: float, at: PartitionState, demand_kw: float, generation_kw: float
    ) -> float:
        """The power for the next `hours`, given the meter's reading."""


@dataclass(frozen=True, eq=False)
class Plan:
    """Power for consecutive steps, and the SoC at the end of each.

    With a policy, the partition follows its meter, and these arrays are only what is expected to happen.
    """

    start: int
    step_s: int
    start_soc_kwh: float
    power_kw: Floats
    soc_kwh: Floats
    warnings: tuple[str, ...] = ()
    policy: MeterPolicy | None = None
    peak_cap_kw: float = inf
    """For the market: it yields so that the battery's mean import over a step stays below this."""

    @cached_property
    def end(self) -> int:
        return self.start + len(self.power_kw) * self.step_s

    def power_at_kw(self, instant: Instant) -> float:
        return self.power_kw.item(int((instant - self.start) // self.step_s))

    def copy_into(self, values: Floats, start: int, into: Floats) -> None:
        """Write this plan's powers or SoCs over the steps that it covers of `into`, which begins at `start`."""
        first = (self.start - start) // self.step_s
        if -len(values) < first < len(into):
            into[max(first, 0) : first + len(values)] = values[max(-first, 0) : len(into) - first]

    def soc_at_kwh(self, partition: Battery, instant: Instant) -> float:
        """The SoC that the plan expects at a moment within it."""
        step = int((instant - self.start) // self.step_s)
        hours_left = (self.start + (step + 1) * self.step_s - instant) / HOUR_S
        return self.soc_kwh.item(step) - partition.stored_kwh(self.power_kw.item(step), hours_left)


RETRY_S = 60
"""How long after a failure a plan is tried again."""


@dataclass(frozen=True, eq=False)
class Planned:
    """A new plan, with what it rests on."""

    partition: str
    controller: str
    made_at: Instant
    plan: Plan
    forecast_kw: tuple[Floats, Floats] | None = None
    """For a community: the demand and the generation that it was planned on."""
    basis: str = ""
    """Differs whenever the prices or settings behind a market plan do."""
    is_bid: bool = False


class Schedule:
    """A partition's plans, newest first. One thread may change it while another reads: the tuple is only replaced."""

    def __init__(self, plans: tuple[Plan, ...] = ()) -> None:
        self.plans = plans

    def at(self, instant: Instant) -> Plan | None:
        for plan in self.plans:
            if plan.start <= instant < plan.end:
                return plan
        return None

    def power_at_kw(self, instant: Instant) -> float:
        """The planned power; 0 where there is no plan."""
        plan = self.at(instant)
        return plan.power_at_kw(instant) if plan else 0.0

    def add(self, plan: Plan, now: Instant) -> None:
        self.plans = (plan, *(held for held in self.plans if held.end > now))

    def power_kw(self, start: int, into: Floats) -> Floats:
        """Write the planned power over the steps of `into` that a plan covers."""
        for plan in reversed(self.plans):
            plan.copy_into(plan.power_kw, start, into)
        return into
