"""A battery in memory that obeys its limits, its losses and each setpoint's expiry."""

from typing import Literal

from pydantic import Field

from adapters.gateways.gateway import BatteryStatus, Gateway, GatewayContext, GatewaySection, Setpoint
from schedules.battery import Battery
from schedules.series import HOUR_S, Instant


class SimulatedGatewaySettings(GatewaySection):
    """A battery in memory, for trials."""

    kind: Literal["simulated"] = Field(default="simulated", description="Selects the simulation.")

    def open(self, context: GatewayContext) -> Gateway:
        return SimulatedGateway(context.battery, context.initial_soc_kwh)


class SimulatedGateway:
    """Reports its mean power since the last read, so that books kept from it are exact."""

    def __init__(self, battery: Battery, soc_kwh: float) -> None:
        self.battery = battery
        self.soc_kwh = soc_kwh
        self._setpoint = Setpoint(0.0, 0.0)
        self._time: Instant | None = None
        self._unread_s = 0.0
        self._unread_kwh = 0.0
        self._power_kw = 0.0

    def read(self, now: Instant) -> BatteryStatus:
        self._run_until(now)
        if self._unread_s > 0:
            self._power_kw = self._unread_kwh * HOUR_S / self._unread_s
            self._unread_s = self._unread_kwh = 0.0
        return BatteryStatus(now, self.soc_kwh, self._power_kw)

    def write(self, setpoint: Setpoint, now: Instant) -> None:
        self._run_until(now)
        self._setpoint = setpoint

    def close(self) -> None:
        """Nothing is held open."""

    def _run_until(self, now: Instant) -> None:
        since, self._time = self._time, now
        if since is None or now <= since:
            return
        self._unread_s += now - since
        hours = (min(now, self._setpoint.valid_until) - since) / HOUR_S
        if hours > 0:
            power_kw = self.battery.feasible_kw(self._setpoint.power_kw, self.soc_kwh, hours)
            soc_kwh = self.soc_kwh + self.battery.stored_kwh(power_kw, hours)
            self.soc_kwh = min(max(soc_kwh, 0.0), self.battery.capacity_kwh)
            self._unread_kwh += power_kw * hours
