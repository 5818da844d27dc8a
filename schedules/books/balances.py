"""Where the ledger stands after a tick: all that a plan, the API or a restart needs of it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from schedules.battery import MARKET
from schedules.plan import Position
from schedules.series import HOUR_S, Instant
from schedules.site import Site


@dataclass(frozen=True, slots=True)
class Order:
    """What the partitions were granted from `time` on. It is booked once the power has been measured."""

    time: Instant
    valid_until: Instant
    granted_kw: Mapping[str, float]
    planned_kw: Mapping[str, float]
    serves_communities: bool

    def undelivered(self) -> "Order":
        return replace(self, granted_kw=dict.fromkeys(self.granted_kw, 0.0), serves_communities=False)


@dataclass(frozen=True, slots=True)
class Balances:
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

    @classmethod
    def initial(cls, site: Site) -> "Balances":
        """The start of a backtest or a simulation."""
        soc_kwh = {name: site.initial_soc * partition.capacity_kwh for name, partition in site.partitions.items()}
        return cls(site.initial_soc * site.battery.capacity_kwh, soc_kwh, is_open=True)

    def soc_kwh(self, partition: str) -> float:
        """The market holds whatever the communities do not."""
        if partition == MARKET:
            return (self.battery_soc_kwh or 0.0) - sum(self.community_soc_kwh.values())
        return self.community_soc_kwh[partition]

    def positions(self, site: Site, now: Instant) -> dict[str, Position]:
        """Where each partition stands now, if the order that is not booked yet is being delivered."""
        battery, order = site.battery, self.order
        hours = max(min(now, order.valid_until) - order.time, 0.0) / HOUR_S if order else 0.0
        granted_kw = order.granted_kw if order else {}
        stored_kwh = {name: battery.stored_kwh(granted_kw.get(name, 0.0), hours) for name in self.community_soc_kwh}
        stored_kwh[MARKET] = battery.stored_kwh(sum(granted_kw.values()), hours) - sum(stored_kwh.values())
        same_day = site.grid.day_at(now).start == self.day_start
        return {
            name: Position(
                self.soc_kwh(name) + change_kwh,
                self.used_throughput_kwh.get(name, 0.0) + abs(change_kwh) if same_day else 0.0,
            )
            for name, change_kwh in stored_kwh.items()
        }
