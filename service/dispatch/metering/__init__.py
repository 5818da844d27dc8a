"""The communities' meters, as the dispatcher reads and judges them."""

from collections.abc import Mapping
from dataclasses import dataclass

from adapters.errors import DeviceError
from adapters.meters.meter import Meter, MeterReading
from schedules.forecasts.forecast import Forecaster
from schedules.time.series import Instant
from service.dispatch.health import FaultKind, Health
from service.dispatch.metering.battery_in_reading import BatteryEcho, BatteryRemover, PowerTrail
from service.dispatch.metering.belief import MeterJudge, MeterRules


@dataclass(frozen=True)
class Tenant:
    """A community's meter and forecaster. Without `rules` every reading is believed, as in a backtest."""

    meter: Meter
    forecaster: Forecaster
    rules: MeterRules | None = None


class Metering:
    """Reads every community's meter once a tick. A community whose meter cannot be trusted gets no reading."""

    def __init__(self, tenants: Mapping[str, Tenant], health: Health) -> None:
        self.reading_times: dict[str, Instant] = {}
        self._tenants, self._health = tenants, health
        rules = {name: tenant.rules for name, tenant in tenants.items() if tenant.rules}
        self._battery = PowerTrail(max((each.stale_after_s for each in rules.values()), default=0.0))
        self._judges = {name: MeterJudge(name, each) for name, each in rules.items()}
        self._removers = {name: BatteryRemover() for name, each in rules.items() if each.includes_battery}
        self._echoes = {name: BatteryEcho(each.notable_kw) for name, each in rules.items() if not each.includes_battery}

    def read(self, now: Instant, delivered_kw: Mapping[str, float] | None) -> dict[str, tuple[float, float]]:
        """Each community's demand and generation in kW.

        `delivered_kw` is each partition's part of the battery's power since the last tick; None where not measured.
        """
        if self._judges:
            self._battery.add(now, None if delivered_kw is None else sum(delivered_kw.values()))
        readings_kw = {}
        for name, tenant in self._tenants.items():
            try:
                reading = tenant.meter.read(now)
                if tenant.rules:
                    reading = self._believed(name, reading, now)
            except DeviceError as error:
                self._health.report(now, FaultKind.METER, f"{name} idles, because of its meter: {error}", subject=name)
                continue
            self._health.report(now, FaultKind.METER, None, subject=name)
            self.reading_times[name] = reading.time
            readings_kw[name] = (reading.demand_kw, reading.generation_kw)
            tenant.forecaster.observe(now, reading.demand_kw, reading.generation_kw)
        return readings_kw

    def _believed(self, name: str, reading: MeterReading, now: Instant) -> MeterReading:
        judge = self._judges[name]
        judge.check_age(reading, now)
        if name in self._removers:
            reading = self._removers[name].without_battery(reading, self._battery)
        judge.check_size(reading, now)
        if name in self._echoes:
            warning = (
                f"The meter of {name} moves with the battery, so it seems to have the battery in its reading, and "
                f"its setpoints and bills are wrong: set communities.{name}.meter.includes_battery = true."
            )
            is_heard = self._echoes[name].is_heard(reading, self._battery)
            self._health.report(now, FaultKind.BATTERY_IN_METER, warning if is_heard else None, subject=name)
        return reading
