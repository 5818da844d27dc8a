"""What the dispatcher asks of the battery's controller. Power is positive when charging."""

from dataclasses import dataclass
from typing import Protocol

from schedules.battery import Battery
from schedules.series import Instant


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
