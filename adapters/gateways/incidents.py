"""Things that go wrong with a simulated plant for a while, as they do with real ones."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal, Protocol

from pydantic import Field

from adapters.errors import DeviceError
from adapters.gateways.gateway import BatteryStatus, Gateway, Setpoint
from adapters.section import Section
from schedules.time.series import Instant

_WATCHDOG_S = 300


class Incident(Section):
    """Something that goes wrong with the simulated plant for a while. The dispatcher is not told."""

    what: Literal["own-program", "calibration", "frozen", "stuck-soc", "flapping-soc", "link-down", "container-out"] = (
        Field(
            description="`own-program` lasts until control is taken again, and `calibration` regardless. Also "
            "`frozen`, `stuck-soc`, `flapping-soc`, `container-out`, and `link-down`, in which a setpoint runs 300 s."
        )
    )
    after_seconds: float = Field(0.0, ge=0, description="When it begins, counted from the start.")
    seconds: float = Field(gt=0, description="How long it lasts at most.")
    power_kw: float = Field(0.0, description="What its own program or its calibration does.")
    share: float = Field(0.5, gt=0, lt=1, description="The part of the battery that is out.")


class SimulatedBattery(Gateway, Protocol):
    """A gateway whose cells are a number in memory."""

    soc_kwh: float


class GatewayWithIncidents:
    """Stands between the dispatcher and a simulated battery, and acts out incidents."""

    def __init__(self, battery: SimulatedBattery, full_scale_kwh: float, incidents: Sequence[Incident] = ()) -> None:
        self.battery, self.incidents = battery, list(incidents)
        self.started_at: Instant | None = None
        self._full_scale_kwh = full_scale_kwh
        self._shown: BatteryStatus | None = None
        self._out_kwh: float | None = None
        """The energy in the container that is out."""

    def read(self, now: Instant) -> BatteryStatus:
        going_on = self._going_on(now)
        if "link-down" in going_on:
            raise DeviceError("the simulated link is down")
        status = self._with_container(self.battery.read(now), going_on.get("container-out"))
        if (shown := self._shown) and "frozen" in going_on:
            status = replace(shown, time=now)
        elif shown and "stuck-soc" in going_on:
            status.soc_kwh = shown.soc_kwh
        elif shown and shown.soc_kwh and "flapping-soc" in going_on:
            status.soc_kwh = 0.0
        self._shown = status
        return status

    def write(self, setpoint: Setpoint, now: Instant) -> None:
        going_on = self._going_on(now)
        if "link-down" in going_on:
            raise DeviceError("the simulated link is down")
        if setpoint.take_control and "own-program" in going_on:
            self.incidents.remove(going_on.pop("own-program"))
        if own := going_on.get("own-program") or going_on.get("calibration"):
            setpoint = Setpoint(own.power_kw, now + _WATCHDOG_S)
        elif any(each.what == "link-down" for each in self.incidents):
            setpoint = replace(setpoint, valid_until=now + _WATCHDOG_S)
        if (shown := self._shown) and shown.capacity_kwh is not None and shown.soc_kwh >= shown.capacity_kwh:
            setpoint = replace(setpoint, power_kw=min(setpoint.power_kw, 0.0))
        self.battery.write(setpoint, now)

    def close(self, *, hand_back: bool = True) -> None:
        """Nothing is held open."""

    def _going_on(self, now: Instant) -> dict[str, Incident]:
        self.started_at = now if self.started_at is None else self.started_at
        age_s = now - self.started_at
        return {each.what: each for each in self.incidents if 0 <= age_s - each.after_seconds < each.seconds}

    def _with_container(self, status: BatteryStatus, outage: Incident | None) -> BatteryStatus:
        """Take a container's energy out of the battery while it is away, and put it back afterwards."""
        change_kwh = 0.0
        if outage and self._out_kwh is None:
            self._out_kwh = outage.share * self.battery.soc_kwh
            change_kwh = -self._out_kwh
        elif not outage and self._out_kwh is not None:
            change_kwh, self._out_kwh = min(self._out_kwh, self._full_scale_kwh - status.soc_kwh), None
        self.battery.soc_kwh += change_kwh
        capacity_kwh = (1 - outage.share) * self._full_scale_kwh if outage else None
        return replace(status, soc_kwh=status.soc_kwh + change_kwh, capacity_kwh=capacity_kwh)
