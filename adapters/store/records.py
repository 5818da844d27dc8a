"""What goes into the store and comes out of it."""

import json
from collections.abc import Iterable
from dataclasses import dataclass, field
from math import inf
from typing import Any, NamedTuple
from uuid import uuid4

from schedules.books.entries import Entries, Entry, Transfer
from schedules.time.series import Instant, Series

PRICES, BID, IMBALANCE_SHORT, IMBALANCE_LONG = "prices", "bid", "imbalance short", "imbalance long"
"""The subjects of the series that money rests on. A bid is in kW, and the prices are in EUR/MWh."""
FCR, FCR_PRICES, FCR_AWARD_PRICES = "fcr", "fcr prices", "fcr award prices"
"""Offers and awards in kW, a feed's prices in EUR per MW, and the prices of awards, which go before a feed's."""
MONEY_SUBJECTS = (PRICES, BID, IMBALANCE_SHORT, IMBALANCE_LONG, FCR, FCR_PRICES, FCR_AWARD_PRICES)
DRY_RUN_PREFIX = "dry run "
_SHARED_STATE = ("override", "limits", "maintenance", "halted", "bid again")  # these hold for a dry run too
_MOST_TICKS = 20_000  # while the store is down, old detail gives way; the books never do


class Agreement(NamedTuple):
    """All that must stay the same for a partition's entries to be read as one run of books."""

    step_s: int
    discharge_efficiency: float
    synthetic: bool
    terms: str
    """JSON: a community's terms, or the operator's for the market and the battery, where "" is the defaults."""
    timezone: str | None = None
    """None in a store of format 1, which did not record it."""


class Start(NamedTuple):
    """The first tick of a run, and the agreement for each partition from then on."""

    time: Instant
    agreements: dict[str, Agreement]


class StoredTenancy(NamedTuple):
    """A stretch of time in which a partition's agreement stayed the same. `until` is None while it runs."""

    id: int
    partition: str
    since: Instant
    until: Instant | None
    agreement: Agreement

    def overlaps(self, start: Instant, end: Instant) -> bool:
        return self.since < end and (self.until or inf) >= start


class PlanStep(NamedTuple):
    """What a partition's plan held for one step."""

    partition: str
    start: int
    step_s: int
    controller: str
    made_at: Instant
    basis: str
    power_kw: float
    soc_kwh: float
    demand_kw: float | None
    generation_kw: float | None


class Arrival(NamedTuple):
    """A series as it was fetched, made or entered."""

    subject: str
    source: str
    arrived_at: Instant
    series: Series
    note: str = ""
    """A warning that goes wherever it is shown."""


class TickRow(NamedTuple):
    """What one tick measured and sent, with each partition's part of it."""

    time: Instant
    soc_kwh: float | None
    power_kw: float | None
    setpoint_kw: float | None
    partitions: dict[str, dict[str, float]]


class Event(NamedTuple):
    """One line of the site's log, as the operator reads it."""

    time: Instant
    kind: str
    text: str


class FinalStatement(NamedTuple):
    """A statement that will never change, for a month or a year."""

    partition: str
    period: str
    start: int
    end: int
    document: dict[str, Any]
    billed: dict[str, float]
    """Its sums with the money in whole cents, from which the year is added up."""
    exact: dict[str, float]
    """Its sums before rounding, against which a later change is measured."""


class Amendment(NamedTuple):
    """The operator's word on a stretch of a meter's readings. The readings themselves stay in the store."""

    time: Instant
    community: str
    kind: str
    reason: str
    start: int
    end: int
    step_s: int
    demand_kw: list[float] | None = None
    generation_kw: list[float] | None = None


class Correction(NamedTuple):
    """A sum on the statement of the month that `time` falls in. It is positive where the partition gains."""

    time: Instant
    partition: str
    reason: str
    month: str | None
    """The final month that it puts right. None for a sum that the operator credited or charged."""
    amount_eur: float
    changes: dict[str, float]
    """How much each figure of that month has changed."""


class LateChange(NamedTuple):
    """Something that reached the store after the time that it concerns had a final statement."""

    start: Instant
    end: Instant
    reason: str
    """Empty for prices that fill a gap, which change nothing by themselves."""
    partition: str | None = None
    """The only partition that it concerns, if there is one."""


def state_key(key: str, dry_run: bool) -> str:
    """The name under which a run keeps a piece of state. A dry run keeps its own apart."""
    return DRY_RUN_PREFIX + key if dry_run and key not in _SHARED_STATE else key


@dataclass
class Batch:
    """All that a running site has to add to the store. It is written whole or not at all, and never twice."""

    id: str = field(default_factory=lambda: uuid4().hex)
    dry_run: bool = False
    start: Start | None = None
    state: dict[str, Any] = field(default_factory=dict)
    entries: Entries = field(default_factory=dict)
    transfers: list[Transfer] = field(default_factory=list)
    plan_steps: dict[tuple[str, int], PlanStep] = field(default_factory=dict)
    arrivals: list[Arrival] = field(default_factory=list)
    ticks: list[TickRow] = field(default_factory=list)
    events: list[Event] = field(default_factory=list)

    @property
    def is_empty(self) -> bool:
        return self == Batch(self.id, self.dry_run)

    @property
    def changes_the_past(self) -> bool:
        """Whether it may change the money of a period that was already over and booked."""
        has_prices = any(each.subject in MONEY_SUBJECTS for each in self.arrivals)
        return bool(has_prices or self.start or self.transfers or any(e.estimated_s for e in self.entries.values()))

    def add_entries(self, entries: Entries) -> None:
        for key, entry in entries.items():
            self.entries.setdefault(key, Entry(entry.start)).add(entry)

    def add_plan(self, steps: Iterable[PlanStep]) -> None:
        self.plan_steps.update({(step.partition, step.start): step for step in steps})

    def extend(self, later: "Batch") -> None:
        self.start = self.start or later.start
        self.state |= later.state
        self.add_entries(later.entries)
        self.transfers += later.transfers
        self.plan_steps |= later.plan_steps
        self.arrivals += later.arrivals
        self.ticks = (self.ticks + later.ticks)[-_MOST_TICKS:]
        self.events += later.events


def series_row(arrival: Arrival, dry_run: bool) -> tuple[object, ...]:
    """An arrival as a row of the table `series`. A dry run shares the weather, and nothing that money rests on."""
    subject, source, arrived_at, series, note = arrival
    numbers = json.dumps([value if value == value else None for value in series.values.tolist()])
    is_apart = dry_run and subject in MONEY_SUBJECTS
    return subject, source, arrived_at, series.start, series.end, series.step_s, numbers, is_apart, note
