"""A battery on Modbus TCP whose registers the settings describe."""

import tomllib
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import Field, model_validator

from adapters.gateways.gateway import Gateway, GatewayContext, GatewaySection
from adapters.gateways.modbus.register_map import RegisterMap
from adapters.links.settings import ModbusSection
from schedules.site.battery import Battery

MAP_FILES = {path.stem: path for path in sorted(Path(__file__).with_name("maps").glob("*.toml"))}


class ModbusGatewaySettings(ModbusSection, GatewaySection):
    """A battery on Modbus TCP with a watchdog, described by a map of its registers."""

    kind: Literal["modbus"] = Field(default="modbus", description="A register map over Modbus TCP.")
    map: str | None = Field(
        default=None,
        description=f"A shipped map: {', '.join(f'`{name}`' for name in MAP_FILES)}. Keys given here override it.",
    )
    watchdog_seconds: float | None = Field(
        default=None,
        gt=0,
        le=3600,
        description="The device idles this long after the last write. Without it, only a dry run is allowed.",
    )
    write_function: Literal[6, 16] | None = Field(
        default=None,
        description="The Modbus function for a register of one word. By default 16, or 6 where only that works.",
    )
    registers: RegisterMap = Field(description="Where the device holds each value, unless `map` says so.")

    @model_validator(mode="before")
    @classmethod
    def _with_shipped_map(cls, table: Any) -> Any:
        if not isinstance(table, dict) or not isinstance(name := table.get("map"), str):
            return table
        if (path := MAP_FILES.get(name.strip().lower())) is None:
            raise ValueError(f"map {name!r} is not one of {', '.join(MAP_FILES)}")
        return _overlaid(tomllib.loads(path.read_text(encoding="utf-8")), table)

    @model_validator(mode="after")
    def _is_driven_only_under_a_watchdog(self) -> Self:
        if self.watchdog_seconds is None and not self.dry_run:
            raise ValueError(
                "watchdog_seconds is missing. Without a watchdog a setpoint would never end, so the device can only "
                "be watched: give the time after which it idles by itself, or set dry_run = true"
            )
        if self.registers.setpoint is None and not self.dry_run:
            raise ValueError("registers.setpoint is missing, so the device can only be watched: set dry_run = true")
        if (register := self.registers.watchdog) and self.watchdog_seconds:
            raw = self.watchdog_seconds / register.scale
            if not register.holds(raw) or register.words(raw) == register.words(0):
                raise ValueError(f"watchdog_seconds does not fit registers.watchdog, a {register.type}, at its scale")
        return self

    @property
    def fixed_expiry_s(self) -> float | None:
        return self.watchdog_seconds

    @property
    def after_watchdog(self) -> str:
        return (
            f"When its watchdog lapses, {self.watchdog_seconds or 0:g} s after the last write, the device may leave "
            "remote control and run its own program."
        )

    def check_fits(self, battery: Battery) -> None:
        self.registers.check_fits(battery)

    def check_takes_fcr(self, max_kw: float) -> None:
        self.registers.check_takes_fcr(max_kw)

    def open(self, context: GatewayContext) -> Gateway:
        from adapters.gateways.modbus.driver import ModbusGateway

        return ModbusGateway(self, context)


def _overlaid(shipped: Any, own: Any) -> Any:
    """Merge the user's keys into a shipped map, at every depth. The user's win."""
    if not (isinstance(shipped, dict) and isinstance(own, dict)):
        return own
    return shipped | {key: _overlaid(shipped.get(key), value) for key, value in own.items()}
