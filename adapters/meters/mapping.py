"""Where a meter's own JSON holds each value, and the reading of such JSON."""

from collections.abc import Callable
from typing import Literal, Self

from pydantic import Field, model_validator

from adapters.links.document import Document, FieldPath, dotted
from adapters.meters.meter import MeterContext, MeterReading, MeterSection
from adapters.meters.quantities import QUANTITIES, MeterUnit, ReadingBuilder, check_quantities, is_counter
from adapters.section import Section
from schedules.time.series import Instant

YEAR_2000, YEAR_2200 = 946_684_800, 7_258_118_400

Decoder = Callable[[Document, Instant], MeterReading]


class MeterMapping(Section):
    """Where a meter's own JSON holds each value: keys joined by dots, or a list of keys."""

    net: FieldPath | None = Field(default=None, description="The field of the net power at the grid connection.")
    demand: FieldPath | None = Field(default=None, description="The field of the demand, in place of net.")
    imported: FieldPath | None = Field(default=None, description="The field of the import alone, in place of net.")
    exported: FieldPath | None = Field(default=None, description="The field of the export, which goes with imported.")
    generation: FieldPath | None = Field(default=None, description="The field of the generation, if there is one.")
    unit: MeterUnit = Field(
        description="The unit of those fields: `W`, `kW` or `MW`, or `Wh`, `kWh` or `MWh` for counters."
    )
    net_positive: Literal["import", "export"] = Field(default="import", description="What a positive net means.")
    demand_sign: Literal[1, -1] = Field(default=1, description="-1 if the meter gives demand as a negative number.")
    exported_sign: Literal[1, -1] = Field(default=1, description="-1 if it gives the export as a negative number.")
    generation_sign: Literal[1, -1] = Field(default=1, description="-1 if it gives generation as a negative number.")
    time: FieldPath | None = Field(
        default=None, description="The field of the time. Without it, a reading is as old as its arrival."
    )
    time_format: Literal["iso", "unix_s", "unix_ms"] = Field(
        default="iso", description="ISO 8601 with a zone, or seconds or milliseconds since 1970."
    )

    @property
    def paths(self) -> dict[str, FieldPath]:
        """The field of each quantity that the meter gives."""
        return {name: path for name in QUANTITIES if (path := getattr(self, name)) is not None}

    @model_validator(mode="after")
    def _gives_one_demand(self) -> Self:
        if any(path is not None and not path for path in (*self.paths.values(), self.time)):
            raise ValueError("a field's name cannot be empty")
        check_quantities(self.paths)
        if self.net is None and self.net_positive != "import":
            raise ValueError("net_positive applies to net: use demand_sign and generation_sign")
        if self.demand is None and self.demand_sign != 1:
            raise ValueError("demand_sign applies to demand: use net_positive")
        return self

    def values(self, document: Document) -> dict[str, float]:
        """Each quantity in a message, in the meter's unit, with the signs of this mapping applied."""
        signs = {
            "net": 1 if self.net_positive == "import" else -1,
            "demand": self.demand_sign,
            "exported": self.exported_sign,
            "generation": self.generation_sign,
        }
        return {name: signs.get(name, 1) * document.number(path, or_text=True) for name, path in self.paths.items()}

    def measured_at(self, document: Document, arrived_at: Instant) -> Instant:
        """The time in a message, or that of its arrival if the mapping names none."""
        if self.time is None:
            return arrived_at
        if self.time_format == "iso":
            return document.instant(self.time)
        instant = document.number(self.time, or_text=True) / (1000 if self.time_format == "unix_ms" else 1)
        if not YEAR_2000 <= instant < YEAR_2200:
            raise document.fault(self.time, "is no plausible time: check time_format and the meter's clock")
        return instant


class JsonMeterSection(MeterSection):
    """The keys of a meter that sends JSON."""

    mapping: MeterMapping | None = Field(
        default=None, description="For a meter whose JSON is not time, demand_kw and generation_kw."
    )

    @property
    def effective_mapping(self) -> MeterMapping:
        return self.mapping or MeterMapping(time="time", demand="demand_kw", generation="generation_kw", unit="kW")

    @property
    def has_counters(self) -> bool:
        return is_counter(self.effective_mapping.unit)

    @property
    def field_names(self) -> list[str]:
        return [dotted(path) for path in self.effective_mapping.paths.values()]

    def decoder(self, context: MeterContext) -> Decoder:
        """A function that turns this meter's messages, in order and each with its time of arrival, into readings."""
        mapping = self.effective_mapping
        builder = ReadingBuilder(dict.fromkeys(mapping.paths, mapping.unit), self, context.standby_kw)

        def decode(document: Document, arrived_at: Instant) -> MeterReading:
            return builder.build(
                mapping.measured_at(document, arrived_at),
                mapping.values(document),
                fault=lambda name, complaint: document.fault(mapping.paths[name], complaint),
            )

        return decode
