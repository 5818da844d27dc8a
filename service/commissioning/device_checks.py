"""Read the gateway and the meters once, as the service would, and write nothing."""

import time
from collections.abc import Callable
from contextlib import closing
from typing import TypeVar

from adapters.errors import DeviceError, InputError, NotYetError
from adapters.gateways.gateway import BatteryStatus, Gateway
from adapters.meters.meter import Meter, MeterReading, MeterSection
from adapters.meters.modbus import ModbusMeterSettings
from schedules.time.series import Instant
from service.commissioning.counter_as_power import COUNTER_REMEDY, look_for_counter
from service.commissioning.status_text import describe_optional_values, explain_unavailable
from service.dispatch.metering.belief import MeterJudge, slow_meter_advice
from service.dispatch.plausibility import check_status
from service.live.restore import restore
from service.live.tenants import has_simulated_meter, open_real_meter
from service.live.wiring import open_gateway
from service.settings.model import Settings

Value = TypeVar("Value")
_PAUSE_S = 0.2
_FRESH_SHARE = 1 / 6  # of stale_after_seconds: a reading this young needs no second look
_STANDING_COUNTER = "No counter rose twice while it was watched, so that counts as 0 kW. A coarse one needs longer."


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
        optional = describe_optional_values(status.frequency_hz, status.fcr_response_kw, status.capacity_kwh)
        lines.append(" ".join(f"{label}: {text}." for label, text in optional.items()))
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
        reading = _timely_reading(meter, section, name, judge)
        if rules.includes_battery:
            least_own_kw = max(abs(reading.net_kw) - settings.battery.power_kw, 0.0)
            judged = MeterReading(reading.time, least_own_kw, reading.generation_kw)
            text = f"a net import of {reading.net_kw:,.1f} kW, with the battery in it"
        else:
            judged, text = reading, f"demand {reading.demand_kw:,.1f} kW, generation {reading.generation_kw:,.1f} kW"
        try:
            judge.check_size(judged, time.time())
        except DeviceError as error:
            raise DeviceError(f"{error}. {_other_causes_of_size(section)}") from None
        if section.has_counters:
            notes = [] if reading.demand_kw or reading.generation_kw else [_STANDING_COUNTER]
            return [f"{section.kind}: {text}, from the rise of energy counters", *notes]
        ordinary_kw = rules.ordinary_kw + (settings.battery.power_kw if rules.includes_battery else 0.0)
        return [f"{section.kind}: {text}", *look_for_counter(meter, reading, section, ordinary_kw)]


def _timely_reading(meter: Meter, section: MeterSection, name: str, judge: MeterJudge) -> MeterReading:
    """Wait for a first reading. Raises DeviceError if the meter reports too seldom for `stale_after_seconds`."""
    stale_after_s = section.stale_after_seconds
    longest_s = stale_after_s * (3 if section.has_counters else 1)  # a counter's first power takes three values
    try:
        reading = _first(meter.read, longest_s)
    except NotYetError as error:
        advice = slow_meter_advice(name, max(300, 2 * stale_after_s))
        raise DeviceError(f"in {longest_s:g} s, {error}; {advice}") from None
    judge.check_age(reading, time.time())
    if time.time() - reading.time > _FRESH_SHARE * stale_after_s:
        _await_next(meter, reading, judge)
    return reading


def _other_causes_of_size(section: MeterSection) -> str:
    causes = ["Check the counter's unit" if section.has_counters else COUNTER_REMEDY]
    if isinstance(section, ModbusMeterSettings):
        causes.append("Check each register's word_order and scale too")
    return ". ".join(causes)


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
    """Wait for the next reading, and raise DeviceError if this one goes stale first, as a slow meter's does."""
    while meter.read(time.time()).time <= reading.time:
        judge.check_age(reading, time.time())
        time.sleep(5 * _PAUSE_S)
