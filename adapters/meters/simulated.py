"""A meter that replays series."""

from math import isnan
from typing import Literal

from pydantic import Field

from adapters.errors import DeviceError
from adapters.meters.meter import Meter, MeterContext, MeterReading, MeterSection
from schedules.time.series import Instant, Series, iso_utc


class SimulatedMeterSettings(MeterSection):
    """Replays the community's history files where they cover the present, and synthetic data otherwise."""

    kind: Literal["simulated"] = Field(default="simulated", description="Selects the simulation.")

    def open(self, context: MeterContext) -> Meter:
        if context.demand_kw is None or context.generation_kw is None:
            raise ValueError("a simulated meter needs series to replay")
        return SimulatedMeter(context.demand_kw, context.generation_kw)


class SimulatedMeter:
    """A meter that gives the values of two series at the moment asked."""

    def __init__(self, demand_kw: Series, generation_kw: Series) -> None:
        self._demand_kw = demand_kw
        self._generation_kw = generation_kw

    def read(self, now: Instant) -> MeterReading:
        demand_kw, generation_kw = self._demand_kw.at(now), self._generation_kw.at(now)
        if isnan(demand_kw + generation_kw):
            raise DeviceError(f"the simulated meter has no data for {iso_utc(now)}")
        return MeterReading(now, demand_kw, generation_kw)

    def close(self) -> None:
        """Nothing is held open."""
