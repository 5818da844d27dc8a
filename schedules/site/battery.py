"""A battery, or a partition of one. Power is in kW at the AC terminal, positive when charging."""

from dataclasses import dataclass, replace
from functools import cached_property
from math import inf

MARKET = "market"
BATTERY = "battery"
NEARLY_FULL, NEARLY_EMPTY = 0.8, 0.15
"""Beyond these shares of its capacity, a healthy battery may take or give less than its rated power."""
_VERIFIABLE_SHARE = 0.05  # of the rated power


@dataclass(frozen=True)
class Battery:
    """The ratings of a battery or a partition, and how its plant follows a setpoint. docs/settings.md has each."""

    capacity_kwh: float
    power_kw: float
    charge_efficiency: float = 0.90
    discharge_efficiency: float = 0.97
    max_cycles_per_day: float = 1.3
    charge_power_kw: float | None = None
    reserve_kwh: float = 0.0
    """A gateway reports the SoC with this in it. Everywhere else, a SoC counts from the reserve up."""
    nameplate_kwh: float | None = None
    ramp_kw_per_minute: float = inf
    delay_seconds: float = 0.0
    min_power_kw: float = 0.0
    power_tolerance: float = 0.02

    @cached_property
    def max_charge_kw(self) -> float:
        return self.power_kw if self.charge_power_kw is None else self.charge_power_kw

    @property
    def highest_kw(self) -> float:
        """The larger of the charging and the discharging power."""
        return max(self.power_kw, self.max_charge_kw)

    @property
    def full_scale_kwh(self) -> float:
        """What a reported SoC of 100% stands for."""
        return self.nameplate_kwh or self.reserve_kwh + self.capacity_kwh

    @property
    def tolerance_kw(self) -> float:
        """An error in the power within this is never a fault, and never a community's."""
        return self.power_tolerance * self.power_kw

    @cached_property
    def min_verifiable_kw(self) -> float:
        """The least power that any working plant follows, and that noise cannot hide."""
        return max(_VERIFIABLE_SHARE * self.power_kw, 2.5 * self.tolerance_kw, self.min_power_kw)

    def usable_kwh(self, available_kwh: float | None) -> float:
        """The capacity above the reserve, when the plant reports that only this much of its full scale is available."""
        if available_kwh is None:
            return self.capacity_kwh
        top_kwh = (self.reserve_kwh + self.capacity_kwh) * min(available_kwh / self.full_scale_kwh, 1.0)
        return max(top_kwh - self.reserve_kwh, 0.0)

    def partition(self, capacity_kwh: float) -> "Battery":
        """A partition's power is its share of the capacity times the battery's power."""
        return replace(
            self,
            capacity_kwh=capacity_kwh,
            power_kw=self.power_kw * capacity_kwh / self.capacity_kwh,
            charge_power_kw=self.charge_power_kw and self.charge_power_kw * capacity_kwh / self.capacity_kwh,
        )

    @cached_property
    def daily_throughput_kwh(self) -> float:
        """The cycle cap, as energy into plus energy out of storage."""
        return 2 * self.capacity_kwh * self.max_cycles_per_day

    def stored_kwh(self, power_kw: float, hours: float) -> float:
        """The change in SoC that this power makes."""
        return power_kw * hours * (self.charge_efficiency if power_kw > 0 else 1 / self.discharge_efficiency)

    def power_to_store_kw(self, stored_kwh: float, hours: float) -> float:
        """The power that makes this change in SoC."""
        return stored_kwh / hours * (1 / self.charge_efficiency if stored_kwh > 0 else self.discharge_efficiency)

    def soc_range_kwh(self, power_kw: float, hours: float) -> tuple[float, float]:
        """The lowest and the highest SoC from which this power can be given for so long, each way."""
        return -self.stored_kwh(-power_kw, hours), self.capacity_kwh - self.stored_kwh(power_kw, hours)

    def within_room_kw(self, power_kw: float, soc_kwh: float, hours: float) -> float:
        """Cut a power so that it neither overfills nor overdraws the store."""
        if power_kw > 0:
            most_kw = (self.capacity_kwh - soc_kwh) / hours / self.charge_efficiency
            return power_kw if power_kw <= most_kw else max(most_kw, 0.0)
        most_kw = soc_kwh / hours * self.discharge_efficiency
        return power_kw if -power_kw <= most_kw else -max(most_kw, 0.0)

    def feasible_kw(self, power_kw: float, soc_kwh: float, hours: float) -> float:
        """Cut a power to the rating and to the store."""
        if not -self.power_kw <= power_kw <= self.max_charge_kw:
            power_kw = self.max_charge_kw if power_kw > 0 else -self.power_kw
        return self.within_room_kw(power_kw, soc_kwh, hours)
