"""Reads the battery, and keeps all that is known of how it behaves."""

from dataclasses import replace

from adapters.errors import DeviceError
from adapters.gateways.gateway import BatteryStatus, Gateway
from schedules.site.connection import Connection
from schedules.site.site import Site
from schedules.time.series import Instant
from service.dispatch.health import Health
from service.dispatch.inputs import Rules
from service.dispatch.plant.deadband import Deadband
from service.dispatch.plant.derating import Derating
from service.dispatch.plant.ramp import RampWatch
from service.dispatch.plant.tracking import Tracking
from service.dispatch.plausibility import check_status

_SOC_MARGIN = 0.01


class PlantWatch:
    """The measuring side of the dispatcher: it gives a status that can be trusted, and learns from each."""

    def __init__(self, site: Site, rules: Rules, gateway: Gateway, health: Health, halted: bool) -> None:
        self.tracking = Tracking(site.battery, rules.wrong_sign_s, health, halted)
        self.ramp = RampWatch(site.battery, self.tracking.tolerance_kw)
        self.deadband = Deadband(site.battery, rules.tick_s)
        self.derating = Derating(site.battery)
        self.status_time: Instant | None = None
        self._site, self._stale_after_s, self._gateway, self._health = site, rules.stale_after_s, gateway, health

    def read(self, now: Instant) -> BatteryStatus | None:
        """The battery's status, with its SoC counted from the reserve up. None where it cannot be trusted."""
        battery, report = self._site.battery, self._health.report
        try:
            status = self._gateway.read(now)
            # A plant on its way down passes a thousand times a small setpoint, which is then no sign of a wrong unit.
            setpoint_kw = 0.0 if self.tracking.is_in_reach(status.power_kw) else self.tracking.sent.power_kw
            check_status(status, battery, setpoint_kw, now, self._stale_after_s)
        except DeviceError as error:
            report(now, "gateway", f"No setpoint is sent, because of the gateway: {error}", blocks=True)
            return None
        self.status_time = status.time
        report(now, "gateway", None)
        report(now, "battery", None if status.available else "The battery is unavailable.", blocks=True)
        status = self._above_reserve(status)
        is_inside = -_SOC_MARGIN <= status.soc_kwh / battery.capacity_kwh <= 1 + _SOC_MARGIN
        report(now, "soc", None if is_inside or not status.available else self._soc_warning(status))
        return status

    def read_unchecked(self, now: Instant) -> BatteryStatus:
        """The same, from a simulation that cannot fail."""
        self.status_time = now
        return self._above_reserve(self._gateway.read(now))

    def learn(self, now: Instant, status: BatteryStatus, connection: Connection) -> None:
        """Compare a status with the setpoint that was in force for it."""
        tracking = self.tracking
        tracking.watch(now, status)
        error_kw = tracking.error_kw
        self.deadband.watch(now, None if error_kw is None else status.power_kw - tracking.offset_kw)
        self.ramp.watch(status.time, status.power_kw, error_kw or 0.0)
        if status.available:
            self.derating.watch(now, status)
        # Setpoints keep every limit, so only a plant that is off its setpoint can pass one.
        is_off = error_kw is None or abs(error_kw) > tracking.tolerance_kw
        self._health.report(now, "limit", self._limit_warning(now, status, connection) if is_off else None)

    def _above_reserve(self, status: BatteryStatus) -> BatteryStatus:
        reserve_kwh = self._site.battery.reserve_kwh
        return replace(status, soc_kwh=status.soc_kwh - reserve_kwh) if reserve_kwh else status

    def _soc_warning(self, status: BatteryStatus) -> str:
        battery = self._site.battery
        reported = f"The battery reports {status.soc_kwh + battery.reserve_kwh:,.0f} kWh"
        if status.soc_kwh > 0:
            full_kwh = battery.reserve_kwh + battery.capacity_kwh
            return f"{reported}, above the {full_kwh:,.0f} kWh of the settings, so it may only discharge."
        return f"{reported}, below the {battery.reserve_kwh:,.0f} kWh that count as empty, so it may only charge."

    def _limit_warning(self, now: Instant, status: BatteryStatus, connection: Connection) -> str | None:
        limit = connection.during(self._site.calendar, now, now + 1)
        way, limit_kw = ("import", limit.import_kw) if status.power_kw > 0 else ("export", limit.export_kw)
        if abs(status.power_kw) <= limit_kw + self.tracking.tolerance_kw:
            return None
        return (
            f"The battery runs at {abs(status.power_kw):,.0f} kW, above the {way} limit of {limit_kw:,.0f} kW. "
            "If it is slow to follow, set battery.ramp_kw_per_minute and battery.delay_seconds."
        )
