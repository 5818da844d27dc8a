"""The one sentence at the top of the page: what the battery is doing, and why."""

from math import inf

import numpy as np

from schedules.site.battery import MARKET
from schedules.time.series import DAY_S, Instant, Series
from service.dispatch.inputs import Override
from service.dispatch.journal import Tick
from service.live.runtime import Runtime

_IDLE_KW = 0.5


def headline(runtime: Runtime, prices: Series, now: Instant) -> str:
    """The reason that it gives is that of the partition with the largest part in the power."""
    dispatcher = runtime.dispatcher
    tick, override = dispatcher.last_tick, dispatcher.override
    if override is not None and override.power_kw == 0 and now < override.until:
        return f"Stopped by the operator {_until(runtime, override, now)}"
    if tick is None or tick.status is None or tick.delivered_kw is None:
        return "The battery's state is unknown: the gateway gives no status that can be trusted"
    if dispatcher.tracking.halted:
        return "Stopped: the battery ran with the wrong sign"
    doing = _doing(tick.status.power_kw)
    if override is not None and now < override.until:
        return f"{doing}: an override holds {_until(runtime, override, now)}"
    if runtime.settings.gateway.dry_run:
        return f"{doing}: this is a dry run, so Stackwatt does not steer it"
    if not tick.status.available:
        return f"{doing}: the battery says that it is unavailable"
    direction = 0 if doing == "Idle" else np.sign(tick.status.power_kw)
    parts_kw = {name: direction * power_kw for name, power_kw in tick.delivered_kw.items()}
    is_on_plan = direction * _market_planned_kw(runtime, tick, direction) > 0
    if not is_on_plan and parts_kw[MARKET] <= dispatcher.tracking.tolerance_kw:
        parts_kw[MARKET] = 0.0  # noise or cooling
    driver = max(parts_kw, key=parts_kw.__getitem__)
    if parts_kw[driver] < _IDLE_KW:
        return f"Idle: {_idle_reason(runtime, tick, prices, now)}"
    if driver != MARKET:
        return f"{doing}: {_community_reason(runtime, tick, driver)}"
    if not is_on_plan:
        return f"{doing}: {_unplanned_reason(runtime, tick)}"
    price = _price(runtime, prices, now, "costs" if direction > 0 else "sells for")
    if runtime.site.operator.bids:
        return f"{doing} as bid: {price}"
    return f"{doing}: {price}"


def _doing(power_kw: float) -> str:
    size_kw = abs(power_kw)
    if size_kw < _IDLE_KW:
        return "Idle"
    size = f"{size_kw / 1000:.1f} MW" if size_kw >= 999.5 else f"{size_kw:.0f} kW"
    return f"{'Charging' if power_kw > 0 else 'Discharging'} at {size}"


def _until(runtime: Runtime, override: Override, now: Instant) -> str:
    if override.until == inf:
        return "until Resume"
    end = runtime.site.calendar.local(override.until)
    return f"until {end:%H:%M}" if override.until - now < DAY_S else f"until {end:%H:%M on %d %b}"


def _market_planned_kw(runtime: Runtime, tick: Tick, direction: float) -> float:
    """The measured power answers the last tick's setpoint, so at a step's edge either step may be the cause."""
    schedule, tick_s = runtime.dispatcher.planner.schedules[MARKET], runtime.dispatcher.rules.tick_s
    return max((schedule.power_at_kw(time) for time in (tick.time - tick_s, tick.time)), key=lambda kw: direction * kw)


def _community_reason(runtime: Runtime, tick: Tick, name: str) -> str:
    assert tick.delivered_kw is not None
    demand_kw, generation_kw = tick.balances.readings_kw.get(name, (0.0, 0.0))
    if tick.delivered_kw[name] > 0:
        action = "stores its surplus" if generation_kw > demand_kw else "buys ahead for later"
    else:
        action = "covers its demand" if demand_kw > generation_kw else "sells stored energy"
    return f"{runtime.settings.display_name(name)} {action}"


def _unplanned_reason(runtime: Runtime, tick: Tick) -> str:
    assert tick.status is not None
    soc_kwh, is_charging = tick.balances.pool_soc_kwh(runtime.site), tick.status.power_kw > 0
    if abs(runtime.dispatcher.tracking.error_kw or 0.0) > runtime.dispatcher.tracking.tolerance_kw:
        return "it is not at its setpoint"
    if is_charging and soc_kwh < 0:
        return "the market buys back energy that it owes"
    if not is_charging and soc_kwh > runtime.site.pool.capacity_kwh:
        return "the market clears the communities' room"
    return "the market makes up for small errors of the plant"


def _idle_reason(runtime: Runtime, tick: Tick, prices: Series, now: Instant) -> str:
    assert tick.delivered_kw is not None
    for name in runtime.site.partitions:
        if abs(tick.delivered_kw[name]) >= _IDLE_KW:
            return f"{_community_reason(runtime, tick, name)}, and the other partitions cancel that"
    return _price(runtime, prices, now, "costs")


def _price(runtime: Runtime, prices: Series, now: Instant, verb: str) -> str:
    price = prices.at(now)
    if np.isnan(price):
        return "there are no prices for today"
    coming = prices.between(now, prices.end)
    same_steps = int(np.argmax(np.append(coming.values != price, True)))
    changes_at = runtime.site.calendar.local(coming.start + same_steps * coming.step_s)
    return f"power {verb} {round(price)} EUR/MWh until {changes_at:%H:%M}"
