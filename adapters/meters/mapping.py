"""How a meter's own JSON becomes demand and generation in kW."""

from collections.abc import Callable
from functools import partial
from math import inf
from typing import Literal, Self

from pydantic import Field, model_validator

from adapters.links.document import Document, FieldPath
from adapters.meters.meter import LEAST_STANDBY_KW, MeterContext, MeterReading, MeterSection
from adapters.section import Section
from schedules.time.series import Instant

UNITS_PER_KW = {"W": 1000.0, "kW": 1.0, "MW": 0.001}
DEMAND_NOISE_KW = 1.0  # a demand further below zero has the wrong sign
YEAR_2000, YEAR_2200 = 946_684_800, 7_258_118_400

Decoder = Callable[[Document, Instant], MeterReading]


class MeterMapping(Section):
    """Where a meter's own JSON holds each value: keys joined by dots, or a list of keys."""

    net: FieldPath | None = Field(default=None, description="The field of the net power at the grid connection.")
    demand: FieldPath | None = Field(default=None, description="The field of the demand, in place of net.")
    generation: FieldPath | None = Field(default=None, description="The field of the generation, if there is one.")
    unit: Literal["W", "kW", "MW"] = Field(description="The unit of those fields.")
    net_positive: Literal["import", "export"] = Field(default="import", description="What a positive net means.")
    demand_sign: Literal[1, -1] = Field(default=1, description="-1 if the meter gives demand as a negative number.")
    generation_sign: Literal[1, -1] = Field(default=1, description="-1 if it gives generation as a negative number.")
    time: FieldPath | None = Field(
        default=None, description="The field of the time. Without it, a reading is as old as its arrival."
    )
    time_format: Literal["iso", "unix_s", "unix_ms"] = Field(
        default="iso", description="ISO 8601 with a zone, or seconds or milliseconds since 1970."
    )

    @model_validator(mode="after")
    def _gives_one_demand(self) -> Self:
        if any(path is not None and not path for path in (self.net, self.demand, self.generation, self.time)):
            raise ValueError("a field's name cannot be empty")
        if (self.net is None) == (self.demand is None):
            raise ValueError("name the field of either net or demand")
        if self.net is None and self.net_positive != "import":
            raise ValueError("net_positive applies to net: use demand_sign and generation_sign")
        if self.demand is None and self.demand_sign != 1:
            raise ValueError("demand_sign applies to demand: use net_positive")
        return self

    def reading(
        self,
        document: Document,
        arrived_at: Instant,
        standby_kw: float = LEAST_STANDBY_KW,
        includes_battery: bool = False,
    ) -> MeterReading:
        """Read one message. The net is kept as measured, and only a battery behind the meter makes demand negative."""
        time = arrived_at if self.time is None else self._instant(document, self.time)
        generation_kw = self._one_way_kw(document, self.generation, self.generation_sign, standby_kw)
        if self.net is None:
            leeway_kw = inf if includes_battery else DEMAND_NOISE_KW
            demand_kw = self._one_way_kw(document, self.demand, self.demand_sign, leeway_kw)
        else:
            demand_kw = generation_kw + self._power_kw(document, self.net, 1 if self.net_positive == "import" else -1)
        if includes_battery or min(demand_kw, generation_kw) >= 0:
            return MeterReading(time, demand_kw + 0.0, generation_kw + 0.0)
        return MeterReading.of_net(time, demand_kw - generation_kw, generation_kw)

    def _power_kw(self, document: Document, path: FieldPath, sign: int) -> float:
        return sign * document.number(path) / UNITS_PER_KW[self.unit]

    def _one_way_kw(self, document: Document, path: FieldPath | None, sign: int, leeway_kw: float) -> float:
        if path is None:
            return 0.0
        if (power_kw := self._power_kw(document, path, sign)) < -leeway_kw:
            raise document.fault(path, "has the wrong sign: check the meter's mapping")
        return power_kw

    def _instant(self, document: Document, path: FieldPath) -> Instant:
        if self.time_format == "iso":
            return document.instant(path)
        instant = document.number(path) / (1000 if self.time_format == "unix_ms" else 1)
        if not YEAR_2000 <= instant < YEAR_2200:
            raise document.fault(path, "is no plausible time: check time_format and the meter's clock")
        return instant


class JsonMeterSection(MeterSection):
    """The keys of a meter that sends JSON."""

    mapping: MeterMapping | None = Field(
        default=None, description="For a meter whose JSON is not time, demand_kw and generation_kw."
    )

    def decoder(self, context: MeterContext) -> Decoder:
        """What turns this meter's messages, with the moments of their arrival, into readings."""
        return partial(
            self.effective_mapping().reading, standby_kw=context.standby_kw, includes_battery=self.includes_battery
        )

    def effective_mapping(self) -> MeterMapping:
        return self.mapping or MeterMapping(time="time", demand="demand_kw", generation="generation_kw", unit="kW")
