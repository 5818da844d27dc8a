"""Books what was measured. A community's SoC moves by the power delivered for it; the market's is the remainder."""

from collections.abc import Mapping

from schedules.battery import BATTERY, MARKET
from schedules.books.balances import Balances, Order
from schedules.books.entries import Entries, Entry, Transfer
from schedules.merge import share_delivery
from schedules.plan import Position
from schedules.series import HOUR_S, Instant
from schedules.site import Site

RECALIBRATION = "recalibration"
OPENING = "opening"
RESIZE = "resize"


class Ledger:
    def __init__(self, site: Site, opening: Balances, longest_gap_s: float) -> None:
        """Nothing is booked for a gap between ticks above `longest_gap_s`: what happened in it was not measured."""
        self._site, self._longest_gap_s = site, longest_gap_s
        self._battery_soc_kwh, self._is_open = opening.battery_soc_kwh, opening.is_open
        self._soc_kwh = dict.fromkeys(site.partitions, 0.0) | dict(opening.community_soc_kwh)
        self._day_start, self._used_kwh = opening.day_start, dict(opening.used_throughput_kwh)
        self._readings_time, self._readings_kw = opening.readings_time, opening.readings_kw
        self.order: Order | None = opening.order
        self._entries: Entries = {}
        self._transfers: list[Transfer] = []

    @property
    def market_soc_kwh(self) -> float:
        return (self._battery_soc_kwh or 0.0) - sum(self._soc_kwh.values())

    def position(self, community: str) -> Position:
        return Position(self._soc_kwh[community], self._used_kwh.get(community, 0.0))

    def close_tick(self) -> tuple[Balances, Entries, list[Transfer]]:
        """The balances, and all that was booked since the last call. They belong in one transaction."""
        entries, transfers, self._entries, self._transfers = self._entries, self._transfers, {}, []
        balances = Balances(
            self._battery_soc_kwh,
            dict(self._soc_kwh),
            self._day_start,
            dict(self._used_kwh),
            self.order,
            self._readings_time,
            self._readings_kw,
            self._is_open,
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
        if self.order and set(self.order.granted_kw) != {MARKET, *partitions}:
            self.order = None

    def book_meters(self, now: Instant, readings_kw: Mapping[str, tuple[float, float]]) -> None:
        """Book the last readings up to now, and hold these."""
        for start, seconds in self._steps(self._readings_time, now):
            for name, (demand_kw, generation_kw) in self._readings_kw.items():
                entry = self._entry(name, start)
                entry.demand_kwh += demand_kw * seconds / HOUR_S
                entry.generation_kwh += generation_kw * seconds / HOUR_S
                entry.metered_s += seconds
        self._readings_time, self._readings_kw = now, readings_kw

    def book_battery(self, now: Instant, power_kw: float, soc_kwh: float, available: bool) -> dict[str, float]:
        """Book the order up to now at the measured power, and give each partition's part of that power."""
        order = self.order or Order(now, now, dict.fromkeys((MARKET, *self._soc_kwh), 0.0), {}, False)
        if not available:
            order = order.undelivered()
        steps = self._steps(order.time, now)
        delivered_kw = share_delivery(order.granted_kw, power_kw)
        if steps:
            self._keep_within_ledgers(delivered_kw, (now - order.time) / HOUR_S)
        self._battery_soc_kwh = soc_kwh
        for start, seconds in steps:
            self._turn_day(start)
            for name, partition_kw in (*delivered_kw.items(), (BATTERY, power_kw)):
                entry = self._book_power(name, start, partition_kw, seconds / HOUR_S)
                entry.planned_kwh += order.planned_kw.get(name, 0.0) * seconds / HOUR_S
                entry.available_s += seconds * (order.serves_communities if name in self._soc_kwh else available)
            self._entry(BATTERY, start).soc_kwh = soc_kwh
            self._entry(MARKET, start).soc_kwh = self.market_soc_kwh
        self._turn_day(now)
        self.order = None
        return delivered_kw

    @property
    def missing_kwh(self) -> float:
        """How much of the communities' energy the battery does not hold."""
        return min(-self.market_soc_kwh, sum(self._soc_kwh.values()))

    def cut_to_battery(self, now: Instant) -> dict[str, float]:
        """Cut the communities in proportion, and give what each lost."""
        share = self.missing_kwh / sum(self._soc_kwh.values())
        lost_kwh = {name: share * soc_kwh for name, soc_kwh in self._soc_kwh.items()}
        for name, energy_kwh in lost_kwh.items():
            self._transfer(now, name, -energy_kwh, RECALIBRATION)
        return lost_kwh

    def give_back(self, now: Instant, lost_kwh: Mapping[str, float], found_kwh: float) -> None:
        self._share_out(now, min(found_kwh, self.market_soc_kwh), lost_kwh, RECALIBRATION)

    def open(self, now: Instant) -> None:
        """Once: what the market's share cannot hold lies in the communities' room, and becomes theirs."""
        if not self._is_open:
            self._is_open = True
            claims_kwh = {name: partition.capacity_kwh for name, partition in self._site.partitions.items()}
            self._share_out(now, self.market_soc_kwh - self._site.market.capacity_kwh, claims_kwh, OPENING)

    def _share_out(self, now: Instant, energy_kwh: float, claims_kwh: Mapping[str, float], reason: str) -> None:
        """In proportion to the claims, and never more than a claim or than fits."""
        if energy_kwh > 1e-6 and (claimed_kwh := sum(claims_kwh.values())) > 0:
            for name, claim_kwh in claims_kwh.items():
                room_kwh = self._site.partitions[name].capacity_kwh - self._soc_kwh[name]
                self._transfer(now, name, min(claim_kwh * min(energy_kwh / claimed_kwh, 1.0), room_kwh), reason)

    def _keep_within_ledgers(self, delivered_kw: dict[str, float], hours: float) -> None:
        """A late tick lets a setpoint run on. What then no longer fits a community's ledger is the market's."""
        for name, partition in self._site.partitions.items():
            fitting_kw = partition.within_room_kw(delivered_kw[name], self._soc_kwh[name], hours)
            delivered_kw[MARKET] += delivered_kw[name] - fitting_kw
            delivered_kw[name] = fitting_kw

    def _book_power(self, name: str, start: int, power_kw: float, hours: float) -> Entry:
        entry, stored_kwh = self._entry(name, start), self._site.battery.stored_kwh(power_kw, hours)
        if power_kw > 0:
            entry.charge_kwh += power_kw * hours
        else:
            entry.discharge_kwh -= power_kw * hours
        self._used_kwh[name] = self._used_kwh.get(name, 0.0) + abs(stored_kwh)
        if name in self._soc_kwh:
            capacity_kwh = self._site.partitions[name].capacity_kwh
            entry.soc_kwh = self._soc_kwh[name] = min(max(self._soc_kwh[name] + stored_kwh, 0.0), capacity_kwh)
        return entry

    def _transfer(self, now: Instant, name: str, energy_kwh: float, reason: str) -> None:
        if energy_kwh:
            self._soc_kwh[name] += energy_kwh
            self._transfers.append(Transfer(now, name, energy_kwh, reason))

    def _turn_day(self, instant: Instant) -> None:
        day_start = self._site.grid.day_at(instant).start
        if day_start != self._day_start:
            self._day_start, self._used_kwh = day_start, {}

    def _steps(self, since: Instant, now: Instant) -> list[tuple[int, float]]:
        """The seconds that fall in each step."""
        if not 0 < now - since <= self._longest_gap_s:
            return []
        grid, steps = self._site.grid, []
        start = grid.step_start(since)
        while start < now:
            steps.append((start, min(now, start + grid.step_s) - max(since, start)))
            start += grid.step_s
        return steps

    def _entry(self, name: str, start: int) -> Entry:
        entry = self._entries.get((name, start))
        if entry is None:
            entry = self._entries[name, start] = Entry(start)
        return entry
