"""A battery in memory: perfect by default, and with a real plant's flaws where its settings give them."""

from collections import deque
from math import inf
from random import Random
from typing import Literal

from pydantic import Field

from adapters.gateways.frequency import GridFrequency
from adapters.gateways.gateway import BatteryStatus, Gateway, GatewayContext, GatewaySection, Setpoint
from adapters.gateways.incidents import GatewayWithIncidents, Incident
from adapters.section import Section
from schedules.site.battery import Battery
from schedules.time.series import HOUR_S, Instant

_SLICE_S = 5.0  # how finely a ramp or a taper is followed
_TRICKLE_SHARE = 0.05  # of the rated power: what a tapering battery still takes when it is almost full


class PlantFlaws(Section):
    """How a simulated plant departs from a perfect one. The dispatcher is told none of it."""

    ramp_kw_per_minute: float | None = Field(None, gt=0, description="How fast its power changes.")
    delay_seconds: float = Field(0.0, ge=0, le=900, description="How late it acts on a setpoint.")
    deadband_kw: float = Field(0.0, ge=0, description="It ignores a smaller setpoint.")
    noise_kw: float = Field(0.0, ge=0, description="The standard deviation of the noise on its measured power.")
    auxiliary_kw: float = Field(0.0, ge=0, description="A load, such as cooling, that is inside its measured power.")
    taper_from_soc: float | None = Field(
        None, gt=0, lt=1, description="Above this share of its capacity, its charging power falls towards a trickle."
    )
    soc_resolution: float = Field(0.0, ge=0, le=0.1, description="Its SoC comes in steps of this share, such as 0.01.")
    true_capacity_kwh: float | None = Field(None, gt=0, description="What it really holds above the reserve.")
    true_charge_efficiency: float | None = Field(None, ge=0.1, le=1, description="Its real charge efficiency.")
    true_discharge_efficiency: float | None = Field(None, ge=0.1, le=1, description="Its real discharge efficiency.")
    seed: int = Field(0, ge=0, description="Seeds the noise.")
    incidents: tuple[Incident, ...] = Field((), description="Things that go wrong for a while.")

    @property
    def flaws(self) -> dict[str, float]:
        """The flaws that are set. A perfect plant has none."""
        steady = self.model_dump(include=set(PlantFlaws.model_fields) - {"seed", "incidents"}, exclude_defaults=True)
        return steady | ({"incidents": len(self.incidents)} if self.incidents else {})


class SimulatedGatewaySettings(PlantFlaws, GatewaySection):
    """A battery in memory, for trials and backtests. It is perfect unless these keys give it flaws."""

    kind: Literal["simulated"] = Field(default="simulated", description="Selects the simulation.")

    def open(self, context: GatewayContext) -> Gateway:
        stated, soc_kwh = context.battery, context.initial_soc_kwh
        grid = GridFrequency(context.frequency_hz) if context.frequency_hz else None
        battery = FlawedGateway(stated, soc_kwh, self, grid) if self.flaws else SimulatedGateway(stated, soc_kwh, grid)
        return GatewayWithIncidents(battery, stated.full_scale_kwh, self.incidents) if self.incidents else battery


class SimulatedGateway:
    """A perfect battery. It reports its mean power since the last read, so that books kept from it are exact."""

    def __init__(self, battery: Battery, soc_kwh: float, grid: GridFrequency | None = None) -> None:
        self.battery, self.grid = battery, grid
        self.soc_kwh = soc_kwh
        """Above the reserve."""
        self._setpoint = Setpoint(0.0, 0.0)
        self._time: Instant | None = None
        self._unread_s = 0.0
        self._unread_kwh = self._unread_response_kwh = 0.0
        self._power_kw = self._response_kw = 0.0

    def read(self, now: Instant) -> BatteryStatus:
        self._run_until(now)
        if self._unread_s > 0:
            self._power_kw = self._unread_kwh * HOUR_S / self._unread_s
            self._response_kw = self._unread_response_kwh * HOUR_S / self._unread_s
            self._unread_s = self._unread_kwh = self._unread_response_kwh = 0.0
        status = BatteryStatus(now, self.battery.reserve_kwh + self.soc_kwh, self._power_kw)
        if self.grid:
            status.frequency_hz, status.fcr_response_kw = self.grid.at_hz(now), self._response_kw
        return status

    def write(self, setpoint: Setpoint, now: Instant) -> None:
        self._run_until(now)
        self._setpoint = setpoint

    def close(self, *, hand_back: bool = True) -> None:
        """Nothing is held open."""

    def _run_until(self, now: Instant) -> None:
        since, self._time = self._time, now
        if since is None or now <= since:
            return
        self._unread_s += now - since
        hours = (min(now, self._setpoint.valid_until) - since) / HOUR_S
        if hours > 0:
            power_kw = baseline_kw = self.battery.feasible_kw(self._setpoint.power_kw, self.soc_kwh, hours)
            if self.grid and self._setpoint.fcr_kw:
                response_kw = self._setpoint.fcr_kw * self.grid.mean_share(since, since + hours * HOUR_S)
                power_kw = self.battery.feasible_kw(baseline_kw + response_kw, self.soc_kwh, hours)
                self._unread_response_kwh += (power_kw - baseline_kw) * hours
            soc_kwh = self.soc_kwh + self.battery.stored_kwh(power_kw, hours)
            self.soc_kwh = min(max(soc_kwh, 0.0), self.battery.capacity_kwh)
            self._unread_kwh += power_kw * hours


class FlawedGateway:
    """A battery with a real plant's flaws. Like a real one, it reports its power of the moment."""

    def __init__(self, stated: Battery, soc_kwh: float, flaws: PlantFlaws, grid: GridFrequency | None = None) -> None:
        # Its own controller knows nothing of the reserve, so the cells here include it.
        self._cells = Battery(
            stated.reserve_kwh + (flaws.true_capacity_kwh or stated.capacity_kwh),
            stated.power_kw,
            flaws.true_charge_efficiency or stated.charge_efficiency,
            flaws.true_discharge_efficiency or stated.discharge_efficiency,
            charge_power_kw=stated.charge_power_kw,
        )
        self.soc_kwh = min(stated.reserve_kwh + soc_kwh, self._cells.capacity_kwh)
        self.power_kw = 0.0
        """What the inverter really does, without the FCR response, the auxiliary load and the noise."""
        self._flaws, self._random = flaws, Random(flaws.seed)
        self._soc_step_kwh = flaws.soc_resolution * stated.full_scale_kwh
        self._target_kw = self._response_kw = 0.0
        self._grid, self._setpoint = grid, Setpoint(0.0, 0.0)
        self._changes: deque[tuple[Instant, float]] = deque()
        """When the target changes next, and to what. The last is always the latest setpoint's expiry."""
        self._time: Instant | None = None

    def read(self, now: Instant) -> BatteryStatus:
        self._run_until(now)
        step_kwh = self._soc_step_kwh
        soc_kwh = round(self.soc_kwh / step_kwh) * step_kwh if step_kwh else self.soc_kwh
        error_kw = self._flaws.auxiliary_kw + self._random.gauss(0.0, self._flaws.noise_kw)
        hz = self._grid.at_hz(now - 1e-3) if self._grid else None
        return BatteryStatus(now, soc_kwh, self.power_kw + self._response_kw + error_kw, frequency_hz=hz)

    def write(self, setpoint: Setpoint, now: Instant) -> None:
        self._run_until(now)
        delay_s, self._setpoint = self._flaws.delay_seconds, setpoint
        while self._changes and self._changes[-1][0] >= now + delay_s:
            self._changes.pop()
        is_followed = abs(setpoint.power_kw) >= self._flaws.deadband_kw
        self._changes.append((now + delay_s, setpoint.power_kw if is_followed else 0.0))
        self._changes.append((setpoint.valid_until + delay_s, 0.0))

    def close(self, *, hand_back: bool = True) -> None:
        """Nothing is held open."""

    def _run_until(self, now: Instant) -> None:
        time = now if self._time is None else self._time
        self._time = now
        while time < now:
            while self._changes and self._changes[0][0] <= time:
                self._target_kw = self._changes.popleft()[1]
            until = min(now, self._changes[0][0] if self._changes else inf)
            if self.power_kw != self._target_kw:
                until = min(until, time + _SLICE_S)
            fcr_kw = self._setpoint.fcr_kw if time < self._setpoint.valid_until else 0.0
            # Its own controller answers the frequency, with no delay and no ramp.
            self._run_for(until - time, fcr_kw * self._grid.mean_share(time, until) if self._grid and fcr_kw else 0.0)
            time = until

    def _run_for(self, seconds: float, response_kw: float) -> None:
        cells, hours = self._cells, seconds / HOUR_S
        reach_kw = (self._flaws.ramp_kw_per_minute or inf) * seconds / 60
        change_kw = min(max(self._target_kw - self.power_kw, -reach_kw), reach_kw)
        ramped_kw = self.power_kw + change_kw
        mean_kw = ramped_kw - change_kw * (abs(change_kw) / reach_kw) / 2  # it ramps first, and then holds
        mean_kw = cells.feasible_kw(min(mean_kw + response_kw, self._taper_kw()), self.soc_kwh, hours)
        self.soc_kwh += cells.stored_kwh(mean_kw, hours)
        self.power_kw = cells.feasible_kw(min(ramped_kw, self._taper_kw()), self.soc_kwh, 1 / HOUR_S)
        total_kw = cells.feasible_kw(min(self.power_kw + response_kw, self._taper_kw()), self.soc_kwh, 1 / HOUR_S)
        self._response_kw = total_kw - self.power_kw

    def _taper_kw(self) -> float:
        if self._flaws.taper_from_soc is None:
            return inf
        room_share = (1 - self.soc_kwh / self._cells.capacity_kwh) / (1 - self._flaws.taper_from_soc)
        return self._cells.max_charge_kw * max(room_share, _TRICKLE_SHARE)
