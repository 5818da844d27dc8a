"""Where the ledger stands after a tick: all that a plan, the API or a restart needs of it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

from schedules.books.peak import Peak
from schedules.site.battery import BATTERY, MARKET
from schedules.site.plan import PartitionState
from schedules.site.site import Site
from schedules.time.series import HOUR_S, Instant

# Neither class is ever changed once made. They are not frozen only because that is slow, and each tick makes both.


@dataclass(slots=True)
class Order:
    """What the partitions were granted from `time` on. It is booked once the power has been measured."""

    time: Instant
    valid_until: Instant
    granted_kw: Mapping[str, float]
    planned_kw: Mapping[str, float]
    serves_communities: bool
    unserved: Sequence[str] = ()
    """The communities that a limit kept from what they needed."""
    covered_kw: Mapping[str, float] = field(default_factory=dict)
    """For pooled communities: the part of the granted power that the market takes, as the cells cannot."""
    fcr_kw: float = 0.0
    """The FCR power with which the plant answers the frequency, on top of what was granted."""
    fcr_held_kw: float = 0.0
    """The FCR power that is sold, if all the power and energy for it are free. Otherwise 0."""
    may_steer: bool = True
    """False during a frequency excursion, when the baseline must not make up for the response."""

    @property
    def power_kw(self) -> float:
        return sum(self.granted_kw.values())

    def for_market_alone(self, partitions: Iterable[str]) -> "Order":
        """This order with all of its power on the market's account."""
        granted_kw = dict.fromkeys(partitions, 0.0) | {MARKET: self.power_kw}
        return replace(self.undelivered(), granted_kw=granted_kw)

    def undelivered(self) -> "Order":
        """This order, where it never reached the battery."""
        return replace(
            self,
            granted_kw=dict.fromkeys(self.granted_kw, 0.0),
            serves_communities=False,
            covered_kw={},
            fcr_kw=0.0,
            fcr_held_kw=0.0,
        )


@dataclass(slots=True)
class Balances:
    """The stored energy and the used cycle budget of each partition, and what is not booked yet."""

    battery_soc_kwh: float | None = None
    community_soc_kwh: Mapping[str, float] = field(default_factory=dict)
    day_start: int = 0
    used_throughput_kwh: Mapping[str, float] = field(default_factory=dict)
    order: Order | None = None
    readings_time: Instant = 0.0
    readings_kw: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    """Each meter's demand and generation, held until the next tick."""
    is_open: bool = False
    """Whether the energy that the battery held at its first dispatch has been shared out."""
    reserve_kwh: float = 0.0
    """The reserve that `battery_soc_kwh` lies above."""
    peak: Peak = field(default_factory=Peak)
    displaced_kwh: float = 0.0
    """A running total of how far sharing the battery with reserved communities has moved the market off its plans."""
    baseline_peak: Peak | None = None
    """The peak without the FCR response, at a site that sells FCR."""

    @classmethod
    def initial(cls, site: Site) -> "Balances":
        """The start of a backtest or a simulation."""
        soc_kwh = {name: site.initial_soc * partition.capacity_kwh for name, partition in site.partitions.items()}
        battery = site.battery
        return cls(site.initial_soc * battery.capacity_kwh, soc_kwh, is_open=True, reserve_kwh=battery.reserve_kwh)

    def soc_above_kwh(self, reserve_kwh: float) -> float | None:
        """The battery's SoC, counted from a reserve that may differ from the one that it was measured with."""
        return None if self.battery_soc_kwh is None else self.battery_soc_kwh + self.reserve_kwh - reserve_kwh

    def soc_kwh(self, partition: str) -> float:
        """A partition's stored energy. The market holds whatever the communities do not, which may be below 0."""
        if partition == MARKET:
            return (self.battery_soc_kwh or 0.0) - sum(self.community_soc_kwh.values())
        return self.community_soc_kwh[partition]

    def pool_soc_kwh(self, site: Site) -> float:
        """The measured SoC less the reserved ledgers: what the market has to trade with."""
        soc_kwh = self.battery_soc_kwh or 0.0
        for name, own_kwh in self.community_soc_kwh.items():
            if name not in site.pooled:
                soc_kwh -= own_kwh
        return soc_kwh

    def states(self, site: Site, now: Instant) -> dict[str, PartitionState]:
        """Where each partition stands now, if the order that is not booked yet is being delivered.

        The market's state is that of all it trades with, so it includes the pooled communities'.
        """
        battery, order = site.battery, self.order
        hours = max(min(now, order.valid_until) - order.time, 0.0) / HOUR_S if order else 0.0
        granted_kw = order.granted_kw if order else {}
        is_same_day = site.calendar.day_at(now).start == self.day_start
        used_kwh = self.used_throughput_kwh

        def moved(soc_kwh: float, used_kwh: float, change_kwh: float) -> PartitionState:
            return PartitionState(soc_kwh + change_kwh, used_kwh + abs(change_kwh) if is_same_day else 0.0)

        changes_kwh = {name: battery.stored_kwh(granted_kw.get(name, 0.0), hours) for name in self.community_soc_kwh}
        states = {
            name: moved(soc_kwh, used_kwh.get(name, 0.0), changes_kwh[name])
            for name, soc_kwh in self.community_soc_kwh.items()
        }
        reserved = [name for name in self.community_soc_kwh if name not in site.pooled]
        battery_change_kwh = battery.stored_kwh(sum(granted_kw.values()), hours)
        pool_change_kwh = battery_change_kwh - sum(changes_kwh[name] for name in reserved)
        if site.pooled:
            pool_used_kwh = max(used_kwh.get(BATTERY, 0.0) - sum(used_kwh.get(name, 0.0) for name in reserved), 0.0)
        else:
            pool_used_kwh = used_kwh.get(MARKET, 0.0)
        return states | {MARKET: moved(self.pool_soc_kwh(site), pool_used_kwh, pool_change_kwh)}
