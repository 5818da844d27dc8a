"""What the dispatcher asks of the battery's controller. Power is positive when charging."""

from dataclasses import dataclass
from typing import Protocol

from pydantic import Field

from adapters.section import Section
from schedules.site.battery import Battery
from schedules.time.series import Instant, Series


class GatewaySection(Section):
    """The keys that every kind of gateway takes."""

    dry_run: bool = Field(default=False, description="Read and plan, but write nothing to the battery.")
    setpoint_ttl_seconds: float = Field(
        default=60, gt=0, le=900, description="How long a setpoint holds before the battery idles by itself."
    )
    timeout_seconds: float = Field(default=2, gt=0, description="The longest that one read or one write may take.")
    stale_after_seconds: float = Field(default=30, gt=0, description="The age at which a status is no longer trusted.")

    @property
    def fixed_expiry_s(self) -> float | None:
        """How long after the last write the device idles, if it cannot be told each setpoint's own expiry."""
        return None

    @property
    def after_watchdog(self) -> str:
        """A sentence for the log on what this kind of device may do once nothing renews its setpoint."""
        return "The battery must idle once its last setpoint has expired."

    def check_fits(self, battery: Battery) -> None:
        """Raise ValueError if this gateway, as it is described, could not carry this battery's values."""

    def check_takes_fcr(self, max_kw: float) -> None:
        """Raise ValueError if this gateway cannot send an FCR power of up to `max_kw`."""


@dataclass(slots=True)
class BatteryStatus:
    """What a battery reports of itself. The SoC has the reserve in it, and may lie outside 0 to 100%."""

    time: Instant
    soc_kwh: float
    power_kw: float
    available: bool = True
    max_charge_kw: float | None = None
    max_discharge_kw: float | None = None
    capacity_kwh: float | None = None
    """The capacity that is available now, with the reserve in it, like `Battery.full_scale_kwh`."""
    frequency_hz: float | None = None
    fcr_response_kw: float | None = None
    """The part of `power_kw` that answers the frequency."""
    state: str | None = None
    """The device's own state as it was read, for messages."""


@dataclass(slots=True)
class Setpoint:
    """A power for the battery to deliver, and the moment at which it must idle unless it is told more."""

    power_kw: float
    valid_until: Instant
    fcr_kw: float = 0.0
    """The FCR power with which the plant answers the frequency, on top of `power_kw` and until the same moment."""
    take_control: bool = False
    """Take control of the device again with this write, even if the gateway believes that it has it."""

    @property
    def is_idle(self) -> bool:
        return not (self.power_kw or self.fcr_kw)


@dataclass(frozen=True)
class GatewayContext:
    """What a gateway may need to know of the site when it is opened."""

    battery: Battery
    initial_soc_kwh: float
    timeout_s: float
    read_only: bool = False
    sells_fcr: bool = False
    frequency_hz: Series | None = None
    """What a simulated plant answers."""


def grid_frequency_hz(reported_hz: float | None) -> float | None:
    """The reported frequency if a live 50 Hz grid can have it. An inverter that is off, for one, reports 0."""
    return reported_hz if reported_hz is not None and 45 <= reported_hz <= 55 else None


class Gateway(Protocol):
    """The battery's own controller, which reports a status and takes setpoints."""

    def read(self, now: Instant) -> BatteryStatus:
        """The latest status, within the timeout. Raises DeviceError."""

    def write(self, setpoint: Setpoint, now: Instant) -> None:
        """Send a setpoint now or never, within the timeout.

        Raises WriteInDoubtError if it may have reached the battery, and DeviceError if it surely has not.
        """

    def close(self, *, hand_back: bool = True) -> None:
        """Leave a battery that was written to at 0 kW with no FCR, and hang up. Never raises.

        With `hand_back` the device may then run its own program. Without it, it stays under remote control.
        """
