"""Read the gateway and the meters once, as the service would, and write nothing."""

import time
from collections.abc import Callable
from contextlib import closing
from typing import TypeVar

from adapters.errors import DeviceError, InputError, NotYetError
from adapters.gateways.gateway import BatteryStatus, Gateway
from adapters.meters.meter import Meter, MeterReading
from schedules.time.series import Instant
from service.commissioning.status_text import explain_unavailable
from service.dispatch.metering.belief import MeterJudge, slow_meter_advice
from service.dispatch.plausibility import check_status
from service.live.restore import restore
from service.live.tenants import has_simulated_meter, open_real_meter
from service.live.wiring import open_gateway
from service.settings.model import Settings

Value = TypeVar("Value")
_PAUSE_S = 0.2
_FRESH_SHARE = 1 / 6  # of stale_after_seconds: a reading this young needs no second look


def available_status(gateway: Gateway, settings: Settings) -> BatteryStatus:
    """Give the battery's status once it comes. Raises DeviceError if it is not believable, or not available."""
    stale_after_s = settings.gateway.stale_after_seconds
    status = _first(gateway.read, stale_after_s)
    check_status(status, settings.as_site.battery, 0.0, time.time(), stale_after_s)
    if not status.available:
        raise DeviceError(explain_unavailable(status, settings.gateway))
    return status


def check_gateway(settings: Settings) -> list[str]:
    """Give what the battery reports, and then what a read cannot show."""
    site, section = settings.as_site, settings.gateway
    with closing(open_gateway(settings, site.initial_soc * site.battery.capacity_kwh, read_only=True)) as gateway:
        status = available_status(gateway, settings)
    lines = [f"{section.kind}: {status.soc_kwh:,.1f} kWh, {status.power_kw:,.1f} kW (positive is charging)"]
    if not settings.is_simulated:
        lines.append(
            "A read cannot know whether the battery takes setpoints, with which sign and scale, or whether they "
            "expire. `stackwatt commission` tries that."
        )
    if (watchdog_s := section.fixed_expiry_s) and watchdog_s > section.setpoint_ttl_seconds:
        lines.append(
            f"If Stackwatt or the network fails, a setpoint holds for the watchdog's {watchdog_s:g} s, but limits are "
            f"kept only {section.setpoint_ttl_seconds:g} s ahead: shorten the watchdog, or raise setpoint_ttl_seconds."
        )
    return lines


def check_meter(settings: Settings, name: str) -> list[str]:
    """Give what a community's meter reads. Raises DeviceError if the service would not go on believing it."""
    section = settings.communities[name].meter
    if has_simulated_meter(settings, name) and settings.is_simulated:
        return ["simulated"]
    if section is None or has_simulated_meter(settings, name):
        raise InputError(f"a real battery needs a real meter: set communities.{name}.meter")
    stored_kw = restore(settings.service.state_dir, settings, time.time()).readings_kw.get(name, ())
    meter, rules = open_real_meter(settings, name, stored_kw, time.time())
    judge = MeterJudge(name, rules)
    with closing(meter):
        try:
            reading = _first(meter.read, rules.stale_after_s)
        except NotYetError as error:
            advice = slow_meter_advice(name, max(300, 2 * rules.stale_after_s))
            raise DeviceError(f"in {rules.stale_after_s:g} s, {error}; {advice}") from None
        judge.check_age(reading, time.time())
        if time.time() - reading.time > _FRESH_SHARE * rules.stale_after_s:
            _await_next(meter, reading, judge)
    if rules.includes_battery:  # the least that the community's own net can be
        own_kw = max(abs(reading.net_kw) - settings.battery.power_kw, 0.0)
        judge.check_size(MeterReading(reading.time, own_kw, reading.generation_kw), time.time())
        return [f"{section.kind}: a net import of {reading.net_kw:,.1f} kW, with the battery in it"]
    judge.check_size(reading, time.time())
    return [f"{section.kind}: demand {reading.demand_kw:,.1f} kW, generation {reading.generation_kw:,.1f} kW"]


def _first(read: Callable[[Instant], Value], longest_s: float) -> Value:
    gives_up_s = time.monotonic() + longest_s
    while True:
        try:
            return read(time.time())
        except NotYetError:
            if time.monotonic() > gives_up_s:
                raise
        time.sleep(_PAUSE_S)


def _await_next(meter: Meter, reading: MeterReading, judge: MeterJudge) -> None:
    """A meter that reports seldom looks well just after a report, so see that the next comes before this is stale."""
    while meter.read(time.time()).time <= reading.time:
        judge.check_age(reading, time.time())
        time.sleep(5 * _PAUSE_S)
