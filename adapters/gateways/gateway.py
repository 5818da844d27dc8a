"""What the dispatcher asks of the battery's controller. Power is positive when charging."""

from dataclasses import dataclass
from typing import Protocol

from pydantic import Field

from adapters.section import Section
from schedules.battery import Battery
from schedules.series import Instant


class GatewaySection(Section):
    """The keys that every kind of gateway takes."""

    dry_run: bool = Field(default=False, description="Read and plan, but write nothing to the battery.")
    setpoint_ttl_seconds: float = Field(
        default=60, gt=0, le=900, description="How long a setpoint holds before the battery idles by itself."
    )
    timeout_seconds: float = Field(default=2, gt=0, description="The longest that one read or one write may take.")
    stale_after_seconds: float = Field(default=30, gt=0, description="The age at which a status is no longer trusted.")


@dataclass(frozen=True, slots=True)
class BatteryStatus:
    time: Instant
    soc_kwh: float
    power_kw: float
    available: bool = True
    max_charge_kw: float | None = None
    max_discharge_kw: float | None = None


@dataclass(frozen=True, slots=True)
class Setpoint:
    power_kw: float
    valid_until: Instant


@dataclass(frozen=True)
class GatewayContext:
    """What a gateway may need to know of the site when it is opened."""

    battery: Battery
    initial_soc_kwh: float
    timeout_s: float
    read_only: bool = False


class Gateway(Protocol):
    def read(self, now: Instant) -> BatteryStatus:
        """The latest status, within the timeout. Raises DeviceError."""

    def write(self, setpoint: Setpoint, now: Instant) -> None:
        """Send a setpoint now or never, within the timeout. Raises DeviceError."""

    def close(self) -> None: ...
