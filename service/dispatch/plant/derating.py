"""The power limits and the capacity that the battery reports, as far as plans should allow for them."""

from math import inf

from adapters.gateways.gateway import BatteryStatus
from schedules.site.battery import NEARLY_EMPTY, NEARLY_FULL, Battery
from schedules.site.connection import Limit
from schedules.time.series import Instant

_LASTING_S = 300
_CHANGE_SHARE = 0.05  # of the rated power
_CAPACITY_CHANGE_SHARE = 0.02


class _LastingLimit:
    """One direction's limit: the highest that was reported while it stayed clear of the one that plans use."""

    def __init__(self, rated_kw: float, least_kw: float) -> None:
        self.limit_kw = inf
        self._rated_kw, self._least_kw = rated_kw, least_kw
        self._since: Instant | None = None
        self._highest_kw = 0.0

    def update(self, now: Instant, reported_kw: float | None, is_near_end: bool) -> None:
        reported_kw = self._rated_kw if reported_kw is None else min(reported_kw, self._rated_kw)
        change_kw, clear_kw = reported_kw - min(self.limit_kw, self._rated_kw), _CHANGE_SHARE * self._rated_kw
        is_outage = reported_kw < self._least_kw
        if abs(change_kw) <= clear_kw or (change_kw < 0 and (is_near_end or is_outage)):
            self._since = None
        elif self._since is None or now < self._since:
            self._since, self._highest_kw = now, reported_kw
        else:
            self._highest_kw = max(self._highest_kw, reported_kw)
            if now - self._since >= _LASTING_S:
                self.limit_kw = self._highest_kw if self._highest_kw < self._rated_kw - clear_kw else inf
                self._since = None


class Derating:
    """Follows the battery's reported limits, so that the market's plans allow for one that lasts."""

    def __init__(self, battery: Battery) -> None:
        self.limit = Limit()
        self.unavailable_kwh = 0.0
        """The capacity that the battery reports as missing, in steps that are worth a new plan."""
        self._battery = battery
        self._charge = _LastingLimit(battery.max_charge_kw, battery.min_verifiable_kw)
        self._discharge = _LastingLimit(battery.power_kw, battery.min_verifiable_kw)
        self._has_seen_limits = False

    def watch(self, now: Instant, status: BatteryStatus) -> None:
        capacity_kwh, usable_kwh = self._battery.capacity_kwh, self._battery.usable_kwh(status.capacity_kwh)
        missing_kwh, clear_kwh = capacity_kwh - usable_kwh, _CAPACITY_CHANGE_SHARE * capacity_kwh
        if missing_kwh <= clear_kwh or abs(missing_kwh - self.unavailable_kwh) > clear_kwh:
            self.unavailable_kwh = missing_kwh if missing_kwh > clear_kwh else 0.0
        self._has_seen_limits |= status.max_charge_kw is not None or status.max_discharge_kw is not None
        if self._has_seen_limits:
            # A limit near an end only says how full the battery is, and is gone once it has left that end.
            fullness = status.soc_kwh / (usable_kwh or capacity_kwh)
            self._charge.update(now, status.max_charge_kw, fullness > NEARLY_FULL)
            self._discharge.update(now, status.max_discharge_kw, fullness < NEARLY_EMPTY)
            self.limit = Limit(self._charge.limit_kw, self._discharge.limit_kw)
