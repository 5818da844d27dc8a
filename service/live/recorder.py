"""The live journal. A tick only adds to a list in memory; another thread logs it and writes it to the store."""

from collections import deque
from collections.abc import Callable, Mapping, Sequence
from threading import Lock
from typing import Any

import structlog

from adapters.store.encoding import encode_balances
from adapters.store.records import BID, FCR, Agreement, Arrival, Batch, Event, PlanStep, Start, TickRow
from adapters.store.writer import StoreWriter
from schedules.books.entries import Entries, Transfer
from schedules.site.battery import MARKET
from schedules.site.fcr import FcrSale
from schedules.site.plan import Planned
from schedules.time.auction import auction_day_at
from schedules.time.series import Instant, Series
from service.dispatch.health import WARNING
from service.dispatch.journal import Tick

_BATTERY_WAS_DOWN = "The battery was down when this was made: pass it on only if it will be back in time."

log = structlog.get_logger()


class Recorder:
    """Collects what a running site does, from any thread, and holds it until the store has taken it."""

    def __init__(self, dry_run: bool = False) -> None:
        self._dry_run = dry_run
        self._told: deque[Callable[[Batch], None]] = deque()
        self._tried: Batch | None = None
        self._waiting = Batch(dry_run=dry_run)
        self._opening: tuple[dict[str, Agreement], Mapping[str, Any]] | None = None
        self._lock, self._note = Lock(), ""

    def agree_at_first_tick(self, agreements: dict[str, Agreement], state: Mapping[str, Any]) -> None:
        """New terms go into the store together with the first tick, so a start that fails changes no contract."""
        self._opening = (agreements, state)

    def ticked(self, tick: Tick, entries: Entries, transfers: Sequence[Transfer]) -> None:
        opening, self._opening = self._opening, None
        self._note = "" if tick.status and tick.status.available and tick.setpoint_kw is not None else _BATTERY_WAS_DOWN

        def add(batch: Batch) -> None:
            if opening:
                agreements, state = opening
                batch.start = Start(tick.time, agreements)
                batch.state |= state
            _add_tick(batch, tick, entries, () if self._dry_run else transfers)

        self._told.append(add)

    def planned(self, planned: Planned) -> None:
        self._told.append(lambda batch: batch.add_plan(plan_steps(planned)))
        if planned.is_bid:
            bid_kw = Series(planned.plan.start, planned.plan.step_s, planned.plan.power_kw)
            self._submitted("bid", Arrival(BID, planned.basis, planned.made_at, bid_kw, self._note))

    def offered(self, sale: FcrSale) -> None:
        self._submitted("FCR offer", Arrival(FCR, sale.basis, sale.made_at, sale.power_kw, self._note))

    def noted(self, now: Instant, kind: str, text: str) -> None:
        self._told.append(lambda batch: batch.events.append(Event(now, kind, text)))

    def arrived(self, arrival: Arrival) -> None:
        self._told.append(lambda batch: batch.arrivals.append(arrival))

    def keep(self, key: str, value: Any) -> None:
        """Keep a piece of state for the next start."""
        self._told.append(lambda batch: batch.state.update({key: value}))

    def take(self) -> Batch:
        """All that was told since the last call."""
        news = Batch()
        for _ in range(len(self._told)):
            self._told.popleft()(news)
        return news

    def flush(self, store: StoreWriter, observer: Callable[[Batch], None]) -> None:
        """Show the observer what is new, and write all that waits. After a StoreError nothing is lost."""
        with self._lock:
            news = self.take()
            self._waiting.extend(news)
            for event in news.events:
                (log.warning if event.kind == WARNING else log.info)(event.kind, text=event.text)
            observer(news)
            if self._tried is not None:
                store.write(self._tried)  # unchanged, so that the store can tell if it has it already
            self._tried, self._waiting = self._waiting, Batch(dry_run=self._dry_run)
            if not self._tried.is_empty:
                store.write(self._tried)
            self._tried = None

    def _submitted(self, what: str, arrival: Arrival) -> None:
        made = f"The {what} for {auction_day_at(arrival.series.start).date} is made, on a {arrival.source}."
        self.arrived(arrival)
        self.noted(arrival.arrived_at, arrival.subject, made)
        if arrival.note:
            self.noted(arrival.arrived_at, WARNING, f"{made} {arrival.note}")

    def unwritten(self) -> list[Batch]:
        """The batches that the store has not confirmed, oldest first."""
        with self._lock:
            self._waiting.extend(self.take())
            return [batch for batch in (self._tried, self._waiting) if batch and not batch.is_empty]


def _add_tick(batch: Batch, tick: Tick, entries: Entries, transfers: Sequence[Transfer]) -> None:
    batch.state |= {
        "balances": encode_balances(tick.balances),
        "halted": tick.halted,
        "override": tick.override and {"power_kw": tick.override.power_kw, "until": tick.override.until},
    }
    batch.add_entries(entries)
    batch.transfers += transfers
    for each in transfers:
        text = f"The stored energy of {each.community} changed by {each.energy_kwh:+.3f} kWh ({each.reason})."
        batch.events.append(Event(tick.time, "transfer", text))
    soc_kwh, power_kw = (tick.status.soc_kwh, tick.status.power_kw) if tick.status else (None, None)
    batch.ticks.append(TickRow(tick.time, soc_kwh, power_kw, tick.setpoint_kw, _partitions(tick)))


def _partitions(tick: Tick) -> dict[str, dict[str, float]]:
    balances = tick.balances
    partitions: dict[str, dict[str, float]] = {name: {} for name in (MARKET, *balances.community_soc_kwh)}
    for name, power_kw in (tick.delivered_kw or {}).items():
        partitions[name] |= {"soc_kwh": balances.soc_kwh(name), "power_kw": power_kw}
        if balances.order and tick.setpoint_kw is not None:
            partitions[name]["setpoint_kw"] = balances.order.granted_kw[name]
    for name, (demand_kw, generation_kw) in balances.readings_kw.items():
        partitions[name] |= {"demand_kw": demand_kw, "generation_kw": generation_kw}
    return partitions


def plan_steps(planned: Planned) -> list[PlanStep]:
    """A plan as the store keeps it, with the forecast that it rests on."""
    plan = planned.plan
    forecast_kw = [each.tolist() for each in planned.forecast_kw or ()] or [[None] * len(plan.power_kw)] * 2
    columns = (plan.power_kw.tolist(), plan.soc_kwh.tolist(), *forecast_kw)
    return [
        PlanStep(
            planned.partition,
            plan.start + i * plan.step_s,
            plan.step_s,
            planned.controller,
            planned.made_at,
            planned.basis,
            *row,
        )
        for i, row in enumerate(zip(*columns, strict=True))
    ]
