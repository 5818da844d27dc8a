"""A meter on Modbus TCP whose registers the settings describe."""

from typing import TYPE_CHECKING, Literal, Self

from pydantic import Field, model_validator

from adapters.errors import DeviceError
from adapters.links.registers import MeasuredRegister, check_no_overlap
from adapters.links.settings import ModbusSection
from adapters.meters.meter import Meter, MeterContext, MeterReading, MeterSection
from adapters.meters.quantities import MeterUnit, ReadingBuilder, check_quantities, is_counter
from adapters.section import Section
from schedules.time.series import Instant

if TYPE_CHECKING:
    from adapters.links.modbus import ModbusLink


class MeterRegister(MeasuredRegister):
    """A power, or an energy counter."""

    unit: MeterUnit = Field(description="`W`, `kW` or `MW`, or `Wh`, `kWh` or `MWh` for a counter.")


class NetRegister(MeterRegister):
    """A power or an energy counter that runs either way."""

    positive: Literal["import", "export"] = Field(
        default="import", description="What a positive value means: `import` or `export`."
    )

    @property
    def sign(self) -> int:
        return 1 if self.positive == "import" else -1


class OneWayRegister(MeterRegister):
    """A power or an energy counter that runs one way."""

    sign: Literal[1, -1] = Field(default=1, description="-1 if the meter gives it as a negative number.")


class MeterRegisters(Section):
    """Where a Modbus meter holds each value."""

    net: NetRegister | None = Field(default=None, description="The net at the grid connection.")
    demand: OneWayRegister | None = Field(default=None, description="The demand, in place of net.")
    imported: OneWayRegister | None = Field(default=None, description="The import alone, in place of net.")
    exported: OneWayRegister | None = Field(default=None, description="The export, which goes with imported.")
    generation: OneWayRegister | None = Field(default=None, description="The generation, if the meter has it.")

    @property
    def by_quantity(self) -> dict[str, NetRegister | OneWayRegister]:
        return {name: register for name, register in self if register is not None}

    @model_validator(mode="after")
    def _gives_one_demand(self) -> Self:
        check_quantities(self.by_quantity)
        check_no_overlap(self.by_quantity.items(), may_share=False)
        return self


class ModbusMeterSettings(ModbusSection, MeterSection):
    """A meter on Modbus TCP, described by a map of its registers. Nothing is written to it."""

    kind: Literal["modbus"] = Field(default="modbus", description="A register map over Modbus TCP.")
    registers: MeterRegisters = Field(description="Where the meter holds each value.")

    @property
    def has_counters(self) -> bool:
        return any(is_counter(register.unit) for register in self.registers.by_quantity.values())

    def open(self, context: MeterContext) -> Meter:
        from adapters.links.modbus import ModbusLink

        return ModbusMeter(ModbusLink(self.host, self.port, self.device_id), self, context)


class ModbusMeter:
    """A meter whose registers are read for each reading. They carry no time, so a reading is dated by the read."""

    def __init__(self, link: "ModbusLink", settings: ModbusMeterSettings, context: MeterContext) -> None:
        self._link, self._timeout_s = link, context.timeout_s
        self._registers = settings.registers.by_quantity
        units = {name: register.unit for name, register in self._registers.items()}
        self._builder = ReadingBuilder(units, settings, context.standby_kw)

    def read(self, now: Instant) -> MeterReading:
        with self._link.exchange(self._timeout_s):
            values = {name: each.sign * each.require(self._link, name) for name, each in self._registers.items()}
        return self._builder.build(now, values, self._fault)

    def close(self) -> None:
        self._link.close()

    def _fault(self, name: str, complaint: str) -> DeviceError:
        return DeviceError(f"{self._link.name}: registers.{name} {complaint}")
