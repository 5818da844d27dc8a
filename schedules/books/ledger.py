"""Books each tick. A community's SoC moves by the power booked to it, and the market's is the remainder."""

from collections.abc import Mapping
from dataclasses import replace
from math import ceil
from typing import NamedTuple

from schedules.books.balances import Balances, Order
from schedules.books.entries import Entries, Entry, Estimate, Transfer
from schedules.setpoint.merge import Delivery, share_delivery
from schedules.site.battery import BATTERY, MARKET
from schedules.site.plan import PartitionState
from schedules.site.site import Site
from schedules.time.calendar import Calendar
from schedules.time.series import HOUR_S, QUARTER_S, Instant

OPENING = "opening"
RESIZE = "resize"
_FLOAT_NOISE_KW = 1e-6


class FcrResponse(NamedTuple):
    """How the plant has answered the frequency since the last tick."""

    power_kw: float = 0.0
    is_given: bool = True
    """False once it has lastingly failed to answer."""


NO_RESPONSE = FcrResponse()


class Ledger:
    """The running account of whose energy is in the battery. It turns each tick into entries for the books."""

    def __init__(self, site: Site, opening: Balances, longest_gap_s: float, operator_step_s: int = QUARTER_S) -> None:
        """Nothing is booked for a gap between ticks above `longest_gap_s`: what happened in it was not measured.

        Communities are booked by the site's step, and the market and the battery by `operator_step_s`.
        """
        self._operator_calendar = replace(site.calendar, step_s=operator_step_s)
        self._site, self._longest_gap_s = site, longest_gap_s
        self.battery_soc_kwh, self._is_open = opening.soc_above_kwh(site.battery.reserve_kwh), opening.is_open
        self._soc_kwh = dict.fromkeys(site.partitions, 0.0) | dict(opening.community_soc_kwh)
        self._day_start, self._used_kwh = opening.day_start, dict(opening.used_throughput_kwh)
        day = site.calendar.day_at(opening.day_start)
        self._day_end = day.end if day.start == opening.day_start else 0  # after a change of zone it is no day's start
        self._readings_time, self._readings_kw = opening.readings_time, opening.readings_kw
        self.peak, self._displaced_kwh = opening.peak, opening.displaced_kwh
        self.baseline_peak = (opening.baseline_peak or opening.peak) if site.operator.fcr else None
        self._entries: Entries = {}
        self._transfers: list[Transfer] = []

    @property
    def market_soc_kwh(self) -> float:
        return (self.battery_soc_kwh or 0.0) - sum(self._soc_kwh.values())

    @property
    def pool_soc_kwh(self) -> float:
        """The measured SoC less the reserved ledgers: what the market has to trade with."""
        soc_kwh = self.market_soc_kwh
        for name in self._site.pooled:
            soc_kwh += self._soc_kwh[name]
        return soc_kwh

    def state_of(self, community: str) -> PartitionState:
        return PartitionState(self._soc_kwh[community], self._used_kwh.get(community, 0.0))

    def import_room_kw(self, now: Instant, cap_kw: float) -> float:
        """The import from now on that keeps the running quarter-hour's mean, without any FCR response, within a cap."""
        return (self.baseline_peak or self.peak).room_kw(self._operator_calendar, now, cap_kw)

    def close_tick(self, order: Order | None) -> tuple[Balances, Entries, list[Transfer]]:
        """The balances, and all that was booked since the last call. They belong in one transaction."""
        entries, transfers, self._entries, self._transfers = self._entries, self._transfers, {}, []
        balances = Balances(
            self.battery_soc_kwh,
            dict(self._soc_kwh),
            self._day_start,
            dict(self._used_kwh),
            order,
            self._readings_time,
            self._readings_kw,
            self._is_open,
            self._site.battery.reserve_kwh,
            self.peak,
            self._displaced_kwh,
            self.baseline_peak,
        )
        return balances, entries, transfers

    def fit_to_site(self, now: Instant) -> None:
        """After a change of settings, the operator takes over the energy that a community no longer has room for."""
        partitions = self._site.partitions
        for name, soc_kwh in list(self._soc_kwh.items()):
            room_kwh = partitions[name].capacity_kwh if name in partitions else 0.0
            if soc_kwh > room_kwh:
                self._transfer(now, name, room_kwh - soc_kwh, RESIZE)
            if name not in partitions:
                del self._soc_kwh[name]
        self._readings_kw = {name: reading for name, reading in self._readings_kw.items() if name in partitions}

    def book_meters(self, now: Instant, readings_kw: Mapping[str, tuple[float, float]]) -> None:
        """Book the previous meter readings up to now, and keep the new ones for the next tick."""
        for start, seconds in self._steps(self._readings_time, now):
            for name, (demand_kw, generation_kw) in self._readings_kw.items():
                entry = self._entry(name, start)
                entry.demand_kwh += demand_kw * seconds / HOUR_S
                entry.generation_kwh += generation_kw * seconds / HOUR_S
                entry.metered_s += seconds
        self._readings_time, self._readings_kw = now, readings_kw

    def book_battery(
        self,
        now: Instant,
        order: Order | None,
        power_kw: float,
        soc_kwh: float,
        delivery: Delivery,
        response: FcrResponse = NO_RESPONSE,
    ) -> dict[str, float]:
        """Book the order up to now at the measured power, and give each partition's part of that power."""
        order = order or Order(now, now, dict.fromkeys((MARKET, *self._soc_kwh), 0.0), {}, False)
        if delivery.serves_nobody:
            order = order.undelivered()
        granted_kw, held_share = order.granted_kw, 1.0
        if now > order.valid_until and now > order.time:
            held_share = max(order.valid_until - order.time, 0.0) / (now - order.time)
            granted_kw = {name: held_share * each_kw for name, each_kw in granted_kw.items()}
        delivered_kw = share_delivery(self._site, granted_kw, power_kw - response.power_kw, delivery)
        delivered_kw[MARKET] += response.power_kw
        fcr_held_kw = held_share * order.fcr_held_kw if response.is_given and delivery is Delivery.FOLLOWING else 0.0
        unserved = order.unserved
        if delivery is Delivery.SHORT:
            cut = (name for name in self._soc_kwh if abs(delivered_kw[name] - granted_kw[name]) > _FLOAT_NOISE_KW)
            unserved = (*unserved, *cut)
        self.battery_soc_kwh = soc_kwh
        if steps := self._steps(order.time, now):
            self._keep_within_ledgers(delivered_kw, (now - order.time) / HOUR_S)
            self._count_displacement(order, (now - order.time) / HOUR_S)
        for start, seconds in steps:
            self._turn_day(start)
            hours, served_s = seconds / HOUR_S, seconds * held_share * order.serves_communities
            for name in self._soc_kwh:
                entry = self._book_community(name, start, delivered_kw[name], order, hours)
                entry.available_s += 0.0 if name in unserved else served_s
            market = self._book_power(MARKET, start, delivered_kw[MARKET], hours)
            market.planned_kwh += order.planned_kw.get(MARKET, 0.0) * hours
            battery = self._book_power(BATTERY, start, power_kw, hours)
            market.soc_kwh, battery.soc_kwh = self.market_soc_kwh, soc_kwh
            if not delivery.serves_nobody:
                market.available_s += seconds
                battery.available_s += seconds
            if fcr_held_kw or response.power_kw:
                market.fcr_held_kwh += fcr_held_kw * hours
                market.fcr_response_kwh += response.power_kw * hours
                battery.fcr_response_kwh += response.power_kw * hours
            self._count_import(start, power_kw, hours, response.power_kw)
        self._turn_day(now)
        return delivered_kw

    def book_estimate(self, estimate: Estimate) -> None:
        """Book energy that was not measured. It is the market's, like any other error of the plant."""
        stale_kw = estimate.in_place_of_kw
        for start, seconds in self._split(estimate.since, estimate.until):
            for name in (MARKET, BATTERY):
                entry = self._book_power(name, start, estimate.power_kw, seconds / HOUR_S)
                entry.estimated_s += seconds
                if stale_kw:
                    entry.charge_kwh -= max(stale_kw, 0.0) * seconds / HOUR_S
                    entry.discharge_kwh -= max(-stale_kw, 0.0) * seconds / HOUR_S
            if stale_kw is None:
                self._count_import(start, estimate.power_kw, seconds / HOUR_S)

    def open(self, now: Instant) -> None:
        """At the first dispatch, give the communities the energy that does not fit in the market's share."""
        if self._is_open:
            return
        self._is_open, site = True, self._site
        excess_kwh = self.market_soc_kwh - site.market.capacity_kwh
        if excess_kwh > 1e-6 and site.rented_kwh > 0:
            for name, partition in site.partitions.items():
                share_kwh = partition.capacity_kwh * excess_kwh / site.rented_kwh
                self._transfer(now, name, min(share_kwh, partition.capacity_kwh - self._soc_kwh[name]), OPENING)

    def _count_import(self, start: int, power_kw: float, hours: float, response_kw: float = 0.0) -> None:
        if self.baseline_peak:
            import_kwh = max(power_kw - response_kw, 0.0) * hours
            self.baseline_peak = self.baseline_peak.with_import(self._operator_calendar, start, import_kwh)
        if power_kw > 0 or start >= self.peak.until:
            self.peak = self.peak.with_import(self._operator_calendar, start, max(power_kw, 0.0) * hours)

    def _keep_within_ledgers(self, delivered_kw: dict[str, float], hours: float) -> None:
        """Book to the market whatever would overfill or overdraw a community's ledger, as after a late tick."""
        for name, partition in self._site.partitions.items():
            if delivered_kw[name]:
                fitting_kw = partition.within_room_kw(delivered_kw[name], self._soc_kwh[name], hours)
                delivered_kw[MARKET] += delivered_kw[name] - fitting_kw
                delivered_kw[name] = fitting_kw

    def _count_displacement(self, order: Order, hours: float) -> None:
        """Add up how far reserved communities have moved the market's SoC off its plan.

        They take its power at a limit, and spare it losses where their powers cancel.
        """
        battery, granted_kw = self._site.battery, order.granted_kw
        ledgers_kwh = most_kwh = 0.0
        for name in self._soc_kwh:
            if granted_kw[name] and name not in self._site.pooled:
                ledgers_kwh += battery.stored_kwh(granted_kw[name], hours)
                most_kwh += abs(granted_kw[name]) * hours / battery.discharge_efficiency
        if most_kwh:
            granted_kwh = battery.stored_kwh(sum(granted_kw.values()), hours) - ledgers_kwh
            planned_kwh = battery.stored_kwh(order.planned_kw.get(MARKET, 0.0), hours)
            self._displaced_kwh += min(abs(granted_kwh - planned_kwh), most_kwh)

    def _book_community(self, name: str, start: int, power_kw: float, order: Order, hours: float) -> Entry:
        entry = self._book_power(name, start, power_kw, hours)
        entry.planned_kwh += order.planned_kw.get(name, 0.0) * hours
        if power_kw:
            partition = self._site.partitions[name]
            soc_kwh = self._soc_kwh[name] + partition.stored_kwh(power_kw, hours)
            self._soc_kwh[name] = min(max(soc_kwh, 0.0), partition.capacity_kwh)
            entry.covered_kwh += min(order.covered_kw.get(name, 0.0), abs(power_kw)) * hours
        entry.soc_kwh = self._soc_kwh[name]
        return entry

    def _book_power(self, name: str, start: int, power_kw: float, hours: float) -> Entry:
        entry = self._entry(name, start)
        if power_kw:
            if power_kw > 0:
                entry.charge_kwh += power_kw * hours
            else:
                entry.discharge_kwh -= power_kw * hours
            throughput_kwh = abs(self._site.battery.stored_kwh(power_kw, hours))
            self._used_kwh[name] = self._used_kwh.get(name, 0.0) + throughput_kwh
        return entry

    def _transfer(self, now: Instant, name: str, energy_kwh: float, reason: str) -> None:
        if energy_kwh:
            self._soc_kwh[name] += energy_kwh
            self._transfers.append(Transfer(now, name, energy_kwh, reason))

    def _turn_day(self, instant: Instant) -> None:
        if not self._day_start <= instant < self._day_end:
            day = self._site.calendar.day_at(instant)
            self._day_start, self._day_end, self._used_kwh = day.start, day.end, {}

    def _steps(self, since: Instant, now: Instant) -> list[tuple[int, float]]:
        return self._split(since, now) if 0 < now - since <= self._longest_gap_s else []

    def _split(self, since: Instant, now: Instant) -> list[tuple[int, float]]:
        """The seconds of a stretch that fall in each of the operator's steps."""
        step_s, start = self._operator_calendar.step_s, self._step_start(self._operator_calendar, since)
        if now <= start + step_s:
            return [(start, now - since)]
        return [(each, min(now, each + step_s) - max(since, each)) for each in range(start, ceil(now), step_s)]

    def _step_start(self, calendar: Calendar, instant: Instant) -> int:
        if not self._day_start <= instant < self._day_end:
            return calendar.step_start(instant)
        return self._day_start + int((instant - self._day_start) // calendar.step_s) * calendar.step_s

    def _entry(self, name: str, start: int) -> Entry:
        if self._site.calendar.step_s != self._operator_calendar.step_s and name in self._soc_kwh:
            start = self._step_start(self._site.calendar, start)
        entry = self._entries.get((name, start))
        if entry is None:
            entry = self._entries[name, start] = Entry(start)
        return entry
