"""A battery, its connection and the communities that rent from it."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from math import inf

from schedules.site.battery import Battery
from schedules.site.connection import Connection, Limit
from schedules.site.generators import Generators
from schedules.site.operator import OperatorTerms
from schedules.site.tariffs import Tariff
from schedules.time.calendar import Calendar

GREEDY = "greedy"
"""The controller that stores any surplus and covers any deficit. It needs no plan."""


@dataclass(frozen=True)
class Terms:
    """All that turns a community's energy into money."""

    capacity_kwh: float
    tariff: Tariff
    rent_eur_per_kwh_year: float = 0.0
    export_limit_kw: float = inf
    curtails_at_negative_price: bool = True
    is_pooled: bool = False
    """Whether the operator owes it the service of a partition, and may trade with the cells meanwhile."""


@dataclass(frozen=True)
class Community:
    """A party that rents a partition, with its terms, its controller's name and its turbine or solar array."""

    name: str
    terms: Terms
    controller: str
    generators: Generators = field(default_factory=Generators)
    l1_eur_per_kw: float = 1e-7
    l2_eur_per_kwh: float = 0.12


@dataclass(frozen=True)
class Site:
    """Everything about one battery that plans and books depend on."""

    calendar: Calendar
    battery: Battery
    communities: tuple[Community, ...] = ()
    connection: Connection = field(default_factory=Connection)
    initial_soc: float = 0.0
    market_end_soc: tuple[float, float] = (0.0, 1.0)
    """The least and the most of its share that the market holds at a day's end."""
    wear_eur_per_kwh: float = 0.0
    cycle_life: tuple[tuple[float, float], ...] = ()
    operator: OperatorTerms = field(default_factory=OperatorTerms)
    looks_ahead: bool = False
    """Whether the market's plan for a day also values the day after it."""
    unavailable_kwh: float = 0.0
    """Capacity that is out of service for now. The market does without it."""

    def with_import_limit(self, import_limit_kw: float) -> "Site":
        """This site on a connection of another size, which is then also its contracted power."""
        standing, tariff = self.connection.standing._replace(import_kw=import_limit_kw), self.operator.grid_tariff
        operator = replace(self.operator, grid_tariff=tariff and replace(tariff, contracted_kw=import_limit_kw))
        return replace(self, connection=replace(self.connection, standing=standing), operator=operator)

    @property
    def highest_import_kw(self) -> float:
        """The most that the battery's rating and the standing limit allow."""
        return min(self.battery.max_charge_kw, self.connection.standing.import_kw)

    @property
    def forecasts_prices(self) -> bool:
        """Whether the market decides anything before the day-ahead prices are out."""
        return self.operator.bids or self.operator.fcr is not None or self.looks_ahead

    @cached_property
    def rented_power(self) -> Limit:
        """The full power of all the communities together, charging and discharging."""
        rented = self.battery.partition(self.rented_kwh)
        return Limit(rented.max_charge_kw, rented.power_kw)

    @cached_property
    def rented_kwh(self) -> float:
        return sum(community.terms.capacity_kwh for community in self.communities)

    @cached_property
    def market(self) -> Battery:
        """The market's own share: whatever is not rented."""
        return self.battery.partition(max(self.battery.capacity_kwh - self.rented_kwh, 0.0))

    @cached_property
    def pooled(self) -> tuple[str, ...]:
        """The names of the communities whose capacity the market may use."""
        return tuple(each.name for each in self.communities if each.terms.is_pooled)

    @cached_property
    def reserved_kwh(self) -> float:
        return sum(each.terms.capacity_kwh for each in self.communities if not each.terms.is_pooled)

    @cached_property
    def pool(self) -> Battery:
        """What the market trades with: its own share, and all pooled capacity."""
        pool = self.battery.partition(max(self.battery.capacity_kwh - self.reserved_kwh, 0.0))
        return replace(pool, capacity_kwh=max(pool.capacity_kwh - self.unavailable_kwh, 0.0))

    @cached_property
    def available_battery(self) -> Battery:
        """The whole battery, less the capacity that is out of service."""
        return replace(self.battery, capacity_kwh=self.battery.capacity_kwh - self.unavailable_kwh)

    @cached_property
    def partitions(self) -> dict[str, Battery]:
        """The communities' partitions, by name."""
        return {each.name: self.battery.partition(each.terms.capacity_kwh) for each in self.communities}
