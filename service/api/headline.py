"""The one sentence at the top of the page: what the battery is doing, and why."""

from math import inf

import numpy as np

from schedules.site.battery import MARKET
from schedules.time.series import DAY_S, Instant, Series
from service.dispatch.health import FaultKind
from service.dispatch.inputs import Override
from service.dispatch.journal import Tick
from service.live.snapshot import Snapshot
from service.live.windows import FULL_CHARGE, MAINTENANCE

_IDLE_KW = 0.5


def headline(snapshot: Snapshot, prices: Series) -> str:
    """Say what the battery does. The reason given is that of the partition with the largest part in the power."""
    tick, override, now = snapshot.tick, snapshot.override, snapshot.time
    if ignored_stop := snapshot.faults.get(FaultKind.STOP_NOT_OBEYED):
        return ignored_stop.text.removesuffix(".")
    if override is not None and override.power_kw == 0:
        stopped = f"Stopped by the operator {_until(snapshot, override, now)}"
        if tick is None or tick.status is None:
            return f"{stopped}, but the gateway gives no status that confirms it"
        if abs(tick.status.power_kw) > snapshot.tolerance_kw:
            return f"{_doing(tick.status.power_kw)}, although the operator has stopped it"
        return stopped
    if tick is None or tick.status is None or tick.delivered_kw is None:
        return "The battery's state is unknown: the gateway gives no status that can be trusted"
    if snapshot.is_halted:
        return "Stopped: the battery ran with the wrong sign"
    doing = _doing(tick.status.power_kw)
    if override is not None:
        return f"{doing}: an override holds {_until(snapshot, override, now)}"
    if snapshot.settings.gateway.dry_run:
        return f"{doing}: this is a dry run, so Stackwatt does not steer it"
    if not tick.status.available:
        return f"{doing}: the battery says that it is unavailable"
    if maintenance := _maintenance(snapshot):
        return f"{doing}: {maintenance}"
    if snapshot.has(FaultKind.OWN_PROGRAM):
        return f"{doing}: it runs a program of its own, and not the setpoint"
    direction = 0 if doing == "Idle" else np.sign(tick.status.power_kw)
    parts_kw = {name: direction * power_kw for name, power_kw in tick.delivered_kw.items()}
    is_on_plan = direction * _market_planned_kw(snapshot, tick, direction) > 0
    if not is_on_plan and parts_kw[MARKET] <= snapshot.tolerance_kw:
        parts_kw[MARKET] = 0.0  # noise or cooling
    driver = max(parts_kw, key=parts_kw.__getitem__)
    if snapshot.sold_fcr_kw and not is_on_plan and not snapshot.has(FaultKind.FCR_NOT_HELD):
        return f"{doing}: it holds {snapshot.sold_fcr_kw:,.0f} kW of FCR, and follows the frequency"
    if parts_kw[driver] < _IDLE_KW:
        return f"Idle: {_idle_reason(snapshot, tick, prices, now)}"
    if driver != MARKET:
        return f"{doing}: {_community_reason(snapshot, tick, driver)}"
    if not is_on_plan:
        return f"{doing}: {_unplanned_reason(snapshot, tick)}"
    price = _price(snapshot, prices, now, "costs" if direction > 0 else "sells for")
    if snapshot.site.operator.bids:
        return f"{doing} as bid: {price}"
    return f"{doing}: {price}"


def _maintenance(snapshot: Snapshot) -> str | None:
    for each in snapshot.windows[MAINTENANCE]:
        if each["start"] <= snapshot.time:
            what = "a full charge" if each["kind"] == FULL_CHARGE else "a stop"
            return f"{what} for maintenance holds until {snapshot.site.calendar.local(each['end']):%H:%M on %d %b}"
    return None


def _doing(power_kw: float) -> str:
    size_kw = abs(power_kw)
    if size_kw < _IDLE_KW:
        return "Idle"
    size = f"{size_kw / 1000:.1f} MW" if size_kw >= 999.5 else f"{size_kw:.0f} kW"
    return f"{'Charging' if power_kw > 0 else 'Discharging'} at {size}"


def _until(snapshot: Snapshot, override: Override, now: Instant) -> str:
    if override.until == inf:
        return "until Resume"
    end = snapshot.site.calendar.local(override.until)
    return f"until {end:%H:%M}" if override.until - now < DAY_S else f"until {end:%H:%M on %d %b}"


def _market_planned_kw(snapshot: Snapshot, tick: Tick, direction: float) -> float:
    """The market's planned power at this tick or the last, since at a step's edge either may be running."""
    times = (tick.time - snapshot.settings.service.tick_seconds, tick.time)
    return max((snapshot.planned_kw(MARKET, time) for time in times), key=lambda kw: direction * kw)


def _community_reason(snapshot: Snapshot, tick: Tick, name: str) -> str:
    assert tick.delivered_kw is not None
    demand_kw, generation_kw = tick.balances.readings_kw.get(name, (0.0, 0.0))
    if tick.delivered_kw[name] > 0:
        action = "stores its surplus" if generation_kw > demand_kw else "buys ahead for later"
    else:
        action = "covers its demand" if demand_kw > generation_kw else "sells stored energy"
    return f"{snapshot.settings.display_names[name]} {action}"


def _unplanned_reason(snapshot: Snapshot, tick: Tick) -> str:
    assert tick.status is not None
    soc_kwh, is_charging = tick.balances.pool_soc_kwh(snapshot.site), tick.status.power_kw > 0
    if abs(snapshot.tracking_error_kw or 0.0) > snapshot.tolerance_kw:
        return "it is not at its setpoint"
    if is_charging and soc_kwh < 0:
        return "the market buys back energy that it owes"
    if not is_charging and soc_kwh > snapshot.site.pool.capacity_kwh:
        return "the market clears the communities' room"
    return "the market makes up for small errors of the plant"


def _idle_reason(snapshot: Snapshot, tick: Tick, prices: Series, now: Instant) -> str:
    assert tick.delivered_kw is not None
    for name in snapshot.site.partitions:
        if abs(tick.delivered_kw[name]) >= _IDLE_KW:
            return f"{_community_reason(snapshot, tick, name)}, and the other partitions cancel that"
    return _price(snapshot, prices, now, "costs")


def _price(snapshot: Snapshot, prices: Series, now: Instant, verb: str) -> str:
    price = prices.at(now)
    if np.isnan(price):
        return "there are no prices for today"
    coming = prices.between(now, prices.end)
    same_steps = int(np.argmax(np.append(coming.values != price, True)))
    changes_at = snapshot.site.calendar.local(coming.start + same_steps * coming.step_s)
    return f"power {verb} {round(price)} EUR/MWh until {changes_at:%H:%M}"
