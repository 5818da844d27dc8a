"""How the powers or energy counters that a meter gives become a community's demand and generation in kW."""

from collections.abc import Callable, Collection, Mapping
from math import inf
from typing import Literal

from adapters.errors import DeviceError, NotYetError
from adapters.links.units import PER_KILO
from adapters.meters.counter import EnergyCounter
from adapters.meters.meter import MeterReading, MeterSection
from schedules.time.series import Instant

QUANTITIES = ("net", "demand", "imported", "exported", "generation")
MeterUnit = Literal["W", "kW", "MW", "Wh", "kWh", "MWh"]
NOISE_KW = 1.0  # a demand, import or export further below zero has the wrong sign


def is_counter(unit: str) -> bool:
    return unit.endswith("Wh")


def check_quantities(names: Collection[str]) -> None:
    """Raise ValueError unless these quantities give the demand in exactly one way."""
    if set(names) - {"generation"} not in ({"net"}, {"demand"}, {"imported", "exported"}):
        raise ValueError("give either net or demand, or else both imported and exported")


class ReadingBuilder:
    """Makes one meter's readings from its values. `units` has the unit of each quantity that the meter gives."""

    def __init__(self, units: Mapping[str, str], section: MeterSection, standby_kw: float) -> None:
        self._units, self._section = units, section
        self._lowest_kw = dict.fromkeys(QUANTITIES, -NOISE_KW) | {"net": -inf, "generation": -standby_kw}
        if section.includes_battery:
            self._lowest_kw["demand"] = -inf
        self._counters: dict[str, EnergyCounter] = {}
        self._counting_since = self._last_time = -inf

    def build(
        self, time: Instant, values: Mapping[str, float], fault: Callable[[str, str], DeviceError]
    ) -> MeterReading:
        """The reading for these values, in the meter's own units. The net, positive for an import, is kept as measured.

        `fault` makes the error for a quantity and a complaint. Raises NotYetError until counters give a power.
        """
        values = {name: value / PER_KILO[self._units[name]] for name, value in values.items()}
        kw = dict.fromkeys(QUANTITIES, 0.0) | values | self._counted_kw(time, values)
        for name in values:
            if kw[name] < self._lowest_kw[name]:
                raise fault(name, "has the wrong sign: check the meter's mapping")
        generation_kw = kw["generation"]
        demand_kw = kw["demand"] if "demand" in values else generation_kw + kw["net"] + kw["imported"] - kw["exported"]
        if self._section.includes_battery or min(demand_kw, generation_kw) >= 0:
            return MeterReading(time, demand_kw + 0.0, generation_kw + 0.0)
        return MeterReading.of_net(time, demand_kw - generation_kw, generation_kw)

    def _counted_kw(self, time: Instant, values: Mapping[str, float]) -> dict[str, float]:
        """The power of each counter. One that stands still counts as 0 kW, once another moves or the wait is over."""
        stale_after_s = self._section.stale_after_seconds
        if not 0 <= time - self._last_time <= stale_after_s:  # the mean over a gap is not the present power
            self._counters = {name: EnergyCounter(name == "net") for name in values if is_counter(self._units[name])}
            self._counting_since = time
        if time != self._last_time:
            for name, counter in self._counters.items():
                counter.add(time, values[name])
        self._last_time = time
        powers_kw = {name: counter.power_kw for name, counter in self._counters.items()}
        if set(powers_kw.values()) == {None} and time - self._counting_since < stale_after_s:
            raise NotYetError(
                "its energy counter has not risen often enough yet to give a power, "
                "which takes three values at most stale_after_seconds apart"
            )
        return {name: power_kw or 0.0 for name, power_kw in powers_kw.items()}
