"""What to make of a measured SoC that is below the reserved communities' ledgers.

Where it got there by power that flowed, or by slow drift, the market owes the energy and buys it back. Only a jump,
such as a recalibration, shows that the energy was never there. Then the communities are cut.
"""

from math import inf

from adapters.gateways.gateway import BatteryStatus
from schedules.books.balances import Balances
from schedules.books.ledger import Ledger
from schedules.site.battery import Battery
from schedules.time.series import HOUR_S, Instant
from service.dispatch.health import Health

_ASSUMED_RESOLUTION, _COARSEST_RESOLUTION = 0.01, 0.05
_EFFICIENCY_MARGIN = 1.25
_CONFIRMING_REPORTS = 3
_REVERSIBLE_S = HOUR_S


class SocDrift:
    """Tells a jump in the SoC from what the measured power explains, and cuts or restores ledgers for it."""

    def __init__(self, battery: Battery, tolerance: float, ledger: Ledger, health: Health, opening: Balances) -> None:
        self._battery, self._ledger, self._health = battery, ledger, health
        self._tolerance_kwh = tolerance * battery.capacity_kwh
        self._resolution_kwh: float | None = None
        self._last: BatteryStatus | None = None
        if ledger.battery_soc_kwh is not None:
            running_kw = sum(opening.order.granted_kw.values()) if opening.order else 0.0
            self._last = BatteryStatus(opening.readings_time, ledger.battery_soc_kwh, running_kw)
        self._discharged_since_soc_changed_kwh = 0.0
        """What was drawn since the SoC last changed. A coarse or slow SoC shows it all at once."""
        self._lost_kwh = 0.0
        self._short_reports = 0
        self._cut_kwh: dict[str, float] = {}
        self._cut_at = -inf

    @property
    def is_in_doubt(self) -> bool:
        """The SoC has jumped below the communities' ledgers, and the battery has yet to say so again."""
        return self._short_reports > 0

    def reconcile(self, now: Instant, status: BatteryStatus, asked_kw: float) -> None:
        """For the status of an available battery, once it is booked. One that is starting up may report anything."""
        last, self._last = self._last, status
        if last is None:
            return
        fall_kwh = self._unexplained_fall_kwh(status, last, asked_kw)
        if not (fall_kwh or self._lost_kwh or self._cut_kwh):
            return
        if self._cut_kwh:
            self._undo_cut(now, status, last)
        self._lost_kwh = min(self._lost_kwh + fall_kwh, self._ledger.missing_kwh)
        if self._lost_kwh <= self._noise_kwh:
            self._short_reports = 0
        elif status.time != last.time:
            self._short_reports += 1
        if self._short_reports >= _CONFIRMING_REPORTS:
            self._cut(now)

    @property
    def _noise_kwh(self) -> float:
        return self._tolerance_kwh + (self._resolution_kwh or _ASSUMED_RESOLUTION * self._battery.full_scale_kwh)

    def _unexplained_fall_kwh(self, status: BatteryStatus, last: BatteryStatus, asked_kw: float) -> float:
        """The fall in the SoC since the last status, if no power that may have flowed explains it; otherwise 0."""
        battery, hours = self._battery, abs(status.time - last.time) / HOUR_S
        drawn_kw = -min(status.power_kw, last.power_kw, asked_kw, 0.0)
        self._discharged_since_soc_changed_kwh += _EFFICIENCY_MARGIN * drawn_kw * hours / battery.discharge_efficiency
        fall_kwh = last.soc_kwh - status.soc_kwh
        if not fall_kwh:
            return 0.0
        explained_kwh, self._discharged_since_soc_changed_kwh = (
            self._discharged_since_soc_changed_kwh + battery.tolerance_kw * hours,
            0.0,
        )
        if fall_kwh > explained_kwh + self._noise_kwh:
            return fall_kwh
        if abs(fall_kwh) < (self._resolution_kwh or _COARSEST_RESOLUTION * battery.full_scale_kwh * 1.001):
            self._resolution_kwh = abs(fall_kwh)
        return 0.0

    def _cut(self, now: Instant) -> None:
        text = f"The battery held {self._lost_kwh:.1f} kWh less than the communities' ledgers, so those were cut."
        self._health.report(now, "recalibration", text)
        for name, energy_kwh in self._ledger.cut(now, self._lost_kwh).items():
            self._cut_kwh[name] = self._cut_kwh.get(name, 0.0) + energy_kwh
        self._lost_kwh, self._short_reports, self._cut_at = 0.0, 0, now

    def _undo_cut(self, now: Instant, status: BatteryStatus, last: BatteryStatus) -> None:
        """Where the SoC soon jumps back, the energy was there all along."""
        hours = (status.time - last.time) / HOUR_S
        charged_kwh = self._battery.stored_kwh(max(status.power_kw, last.power_kw), hours)
        jump_kwh = status.soc_kwh - last.soc_kwh - charged_kwh
        is_back = jump_kwh > self._noise_kwh
        if is_back:
            self._ledger.give_back(now, self._cut_kwh, jump_kwh)
        if is_back or abs(now - self._cut_at) > _REVERSIBLE_S:
            self._cut_kwh = {}
            self._health.report(now, "recalibration", None)
