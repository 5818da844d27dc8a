"""Reads the battery, and keeps all that is known of how it behaves."""

from dataclasses import replace
from math import inf

from adapters.errors import DeviceError
from adapters.gateways.gateway import BatteryStatus, Gateway, Setpoint
from schedules.books.balances import Order
from schedules.books.entries import Estimate
from schedules.books.ledger import FcrResponse
from schedules.site.connection import Connection, Limit
from schedules.site.site import Site
from schedules.time.series import Instant
from service.dispatch.health import FaultKind, Health
from service.dispatch.inputs import Opening, Rules
from service.dispatch.plant.deadband import Deadband
from service.dispatch.plant.derating import Derating
from service.dispatch.plant.energy_balance import EnergyBalance
from service.dispatch.plant.estimates import FrozenRegisters, estimate_gap
from service.dispatch.plant.fcr_response import ResponseWatch
from service.dispatch.plant.ramp import RampWatch
from service.dispatch.plant.soc_filter import SocFilter
from service.dispatch.plant.stop import StopCheck
from service.dispatch.plant.tracking import Tracking
from service.dispatch.plausibility import check_status

_SOC_MARGIN = 0.01


class PlantWatch:
    """The measuring side of the dispatcher: it reads the battery, checks each status, and learns how it behaves."""

    def __init__(self, site: Site, rules: Rules, gateway: Gateway, health: Health, opening: Opening) -> None:
        battery = site.battery
        self.tracking = Tracking(battery, rules.wrong_sign_s, health, opening.halted)
        self.ramp = RampWatch(battery, self.tracking.tolerance_kw)
        self.deadband = Deadband(battery, rules.tick_s)
        self.derating = Derating(battery)
        self.fcr = ResponseWatch()
        self.status_time: Instant | None = None
        self._site, self._rules, self._gateway, self._health = site, rules, gateway, health
        self._tolerance_kwh = rules.soc_tolerance * battery.capacity_kwh
        self._soc_kwh = opening.balances.soc_above_kwh(battery.reserve_kwh)
        self._soc_filter = SocFilter(battery, self._tolerance_kwh, health, self._soc_kwh)
        self._balance, self._frozen = EnergyBalance(battery, health), FrozenRegisters(battery)
        self._stop = StopCheck(self.tracking.tolerance_kw, health)
        self._measured_at = -inf

    def read(self, now: Instant, setpoint: Setpoint) -> BatteryStatus | None:
        """The battery's status, with its SoC counted from the reserve up. None where it is missing or impossible."""
        battery, report = self._site.battery, self._health.report
        try:
            status = self._gateway.read(now)
            # A plant on its way down passes a thousand times a small setpoint, which is then no sign of a wrong unit.
            setpoint_kw = 0.0 if setpoint.fcr_kw or self.tracking.is_in_reach(status.power_kw) else setpoint.power_kw
            check_status(status, battery, setpoint_kw, now, self._rules.stale_after_s)
        except DeviceError as error:
            report(now, FaultKind.GATEWAY, f"No setpoint is sent, because of the gateway: {error}", blocks=True)
            return None
        self.status_time = status.time
        report(now, FaultKind.GATEWAY, None)
        state = f" Its state reads {status.state}." if status.state else ""
        report(now, FaultKind.BATTERY, None if status.available else f"The battery is unavailable.{state}", blocks=True)
        return self._above_reserve(status)

    def read_unchecked(self, now: Instant) -> BatteryStatus:
        """Read the status of a perfect simulation, which needs no checks."""
        self.status_time = now
        status = self._above_reserve(self._gateway.read(now))
        if status.fcr_response_kw is not None:
            self.fcr.response, self.fcr.frequency_hz = FcrResponse(status.fcr_response_kw), status.frequency_hz
        return status

    def check(
        self, now: Instant, status: BatteryStatus, order: Order | None, setpoint: Setpoint, connection: Connection
    ) -> tuple[BatteryStatus, Estimate | None]:
        """Give the status to act on and to book, and an estimate for any earlier time that was not truly measured."""
        asked_kw, fcr_kw = (setpoint.power_kw, setpoint.fcr_kw) if now <= setpoint.valid_until else (0.0, 0.0)
        self.fcr.watch(status, asked_kw + self.tracking.offset_kw, fcr_kw)
        response_kw = self.fcr.response.power_kw
        asked_kw += response_kw
        follows_gap = not 0 <= now - self._measured_at <= self._rules.setpoint_ttl_s
        if (soc_kwh := self._soc_filter.soc_kwh(now, status, asked_kw, follows_gap)) != status.soc_kwh:
            status = replace(status, soc_kwh=soc_kwh)
        baseline = replace(status, power_kw=status.power_kw - response_kw) if response_kw else status
        self._learn(now, baseline, setpoint, connection)
        resolution_kwh = self._soc_filter.resolution_kwh
        if follows_gap or self._soc_filter.has_jumped:
            estimate = self._estimate_gap(now, status, order)
            self._frozen.restart(now, status)
        else:
            noise_kwh = self._tolerance_kwh + (resolution_kwh or 0.0)
            estimate = self._frozen.watch(now, status, asked_kw, self._balance.is_soc_stuck, noise_kwh)
        if follows_gap or self._soc_filter.has_jumped or estimate:
            self._balance.restart(status)
        if self._frozen.are_frozen:
            status = replace(status, power_kw=0.0, available=False)
        self._balance.watch(now, status, self.tracking.flow_kw(status.power_kw, asked_kw), resolution_kwh)
        if self._balance.is_soc_stuck:
            limit = self._balance.limit.tightened(Limit.of(status.max_charge_kw, status.max_discharge_kw))
            status = replace(status, max_charge_kw=limit.import_kw, max_discharge_kw=limit.export_kw)
        self._measured_at, self._soc_kwh = now, status.soc_kwh
        return status, estimate

    def check_stop(self, now: Instant, measured_kw: float | None) -> None:
        """Judge a stop by the measured power, which is None while there is no stop."""
        if measured_kw is not None and measured_kw > 0:
            measured_kw = max(measured_kw - self.tracking.offset_kw, 0.0)
        self._stop.watch(now, measured_kw, self.ramp.response)

    def _estimate_gap(self, now: Instant, status: BatteryStatus, order: Order | None) -> Estimate | None:
        rules = self._rules
        if order is None or self._soc_kwh is None or now - order.time <= rules.setpoint_ttl_s or rules.dry_run:
            return None
        change_kwh, resolution_kwh = status.soc_kwh - self._soc_kwh, self._soc_filter.resolution_kwh or 0.0
        # The smallest change seen may be one tick's energy, so half of it is taken as the error of a reading.
        return estimate_gap(self._site.battery, order, now, rules.watchdog_s, change_kwh, resolution_kwh / 2)

    def _learn(self, now: Instant, status: BatteryStatus, setpoint: Setpoint, connection: Connection) -> None:
        """Judge a status whose power has the FCR response taken out."""
        tracking, battery, report = self.tracking, self._site.battery, self._health.report
        tracking.watch(now, status, setpoint)
        error_kw = tracking.error_kw
        self.deadband.watch(now, None if error_kw is None else status.power_kw - tracking.offset_kw)
        self.ramp.watch(status.time, status.power_kw, error_kw or 0.0)
        if status.available:
            self.derating.watch(now, status)
        # Setpoints keep every limit, so only a plant that is off its setpoint can pass one.
        is_off = error_kw is None or abs(error_kw) > tracking.tolerance_kw
        report(now, FaultKind.LIMIT, self._limit_warning(now, status, connection) if is_off else None)
        is_inside = -_SOC_MARGIN <= status.soc_kwh / battery.capacity_kwh <= 1 + _SOC_MARGIN
        report(now, FaultKind.SOC, None if is_inside or not status.available else self._soc_warning(status))
        text = None
        if missing_kwh := self.derating.unavailable_kwh:
            text = f"{missing_kwh:,.0f} kWh of the battery are not available, so the market plans without them."
        report(now, FaultKind.CAPACITY, text)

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
