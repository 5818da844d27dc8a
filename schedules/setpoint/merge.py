"""From the partitions' requests to one setpoint, and from one measured power back to the partitions.

The market and the pooled communities count as one party here, the pool. Whatever the pool is denied, the market bears.
"""

from collections.abc import Mapping
from enum import Enum, auto

from schedules.site.battery import MARKET
from schedules.site.connection import Limit
from schedules.site.site import Site

_FLOAT_NOISE_KW = 1e-7
_GENTLE_SHARE = 0.01  # of the rated power: more than any standby loss, and too little for a coarse SoC to cause jolts
_BUY_BACK_HOURS = 0.5


class Delivery(Enum):
    """How the plant has been following its setpoints."""

    FOLLOWING = auto()
    """Any tracking error is noise, a ramp, a delay or the like."""
    SHORT = auto()
    """For a lasting time it has delivered much less than it was asked."""
    NOTHING = auto()
    UNCONTROLLED = auto()
    """It plainly does something else, such as its own program."""

    @property
    def serves_nobody(self) -> bool:
        return self is Delivery.NOTHING or self is Delivery.UNCONTROLLED


def merge_requests(
    site: Site,
    requests_kw: Mapping[str, float],
    pool_soc_kwh: float,
    battery_soc_kwh: float,
    limit: Limit,
    hours: float,
) -> dict[str, float]:
    """Give what each partition is granted. The setpoint is the sum.

    `pool_soc_kwh` is the measured SoC less the reserved communities' ledgers.
    """
    if not any(requests_kw.values()) and 0 <= pool_soc_kwh <= site.pool.capacity_kwh:
        return dict(requests_kw)
    battery, granted_kw = site.available_battery, _pooled_as_market(site, requests_kw)
    lowest_kw, highest_kw = _pool_range_kw(site, granted_kw, pool_soc_kwh, hours)
    if not lowest_kw - _FLOAT_NOISE_KW <= granted_kw[MARKET] <= highest_kw + _FLOAT_NOISE_KW:
        granted_kw[MARKET] = min(max(granted_kw[MARKET], lowest_kw), highest_kw)
    total_kw = sum(granted_kw.values())
    allowed_kw = min(max(total_kw, -limit.export_kw, -battery.power_kw), limit.import_kw, battery.max_charge_kw)
    if allowed_kw != total_kw:
        # Power that brings the pool's SoC back into range is cut last.
        left_kw = _cut(granted_kw, total_kw - allowed_kw, market_keeps_kw=min(max(0.0, lowest_kw), highest_kw))
        granted_kw[MARKET] -= left_kw
    # A community asks only for what its ledger allows, so a battery that is full or empty is the market's doing.
    granted_kw[MARKET] += battery.within_room_kw(allowed_kw, battery_soc_kwh, hours) - allowed_kw
    return _pooled_apart(site, granted_kw, requests_kw)


def covered_kw(site: Site, market_asked_kw: float, granted_kw: Mapping[str, float]) -> dict[str, float]:
    """For each pooled community, the part of its power for which the market's power was changed against it."""
    change_kw = granted_kw[MARKET] - market_asked_kw
    opposed = [name for name in site.pooled if granted_kw[name] * change_kw < 0]
    if not opposed or abs(change_kw) <= _FLOAT_NOISE_KW:
        return {}
    opposed_kw = sum(abs(granted_kw[name]) for name in opposed)
    share = min(abs(change_kw) / opposed_kw, 1.0)
    return {name: share * abs(granted_kw[name]) for name in opposed}


def share_delivery(
    site: Site, granted_kw: Mapping[str, float], measured_kw: float, delivery: Delivery
) -> dict[str, float]:
    """Give each partition's part of the measured power.

    A community gets what it was granted, and the market takes the rest. Only a lasting shortfall is cut like a limit.
    """
    if delivery is Delivery.FOLLOWING:
        delivered_kw = dict(granted_kw)
    elif delivery.serves_nobody:
        delivered_kw = dict.fromkeys(granted_kw, 0.0)
    else:
        asked_kw, cut_kw = sum(granted_kw.values()), _pooled_as_market(site, granted_kw)
        reached_kw = min(max(measured_kw, min(asked_kw, 0.0)), max(asked_kw, 0.0))
        _cut(cut_kw, asked_kw - reached_kw, market_keeps_kw=0.0)
        delivered_kw = _pooled_apart(site, cut_kw, granted_kw)
    delivered_kw[MARKET] += measured_kw - sum(delivered_kw.values())
    return delivered_kw


def _pooled_as_market(site: Site, powers_kw: Mapping[str, float]) -> dict[str, float]:
    joined_kw = dict(powers_kw)
    for name in site.pooled:
        joined_kw[MARKET] += joined_kw.pop(name)
    return joined_kw


def _pooled_apart(site: Site, joined_kw: dict[str, float], asked_kw: Mapping[str, float]) -> dict[str, float]:
    for name in site.pooled:
        joined_kw[name] = asked_kw[name]
        joined_kw[MARKET] -= asked_kw[name]
    return joined_kw


def _pool_range_kw(site: Site, requests_kw: Mapping[str, float], soc_kwh: float, hours: float) -> tuple[float, float]:
    """The pool's powers that keep its SoC within its share. That guarantees a reserved community energy and room."""
    battery, share_kwh = site.battery, site.pool.capacity_kwh
    reserved_kw = ledgers_kwh = 0.0
    for name, power_kw in requests_kw.items():
        if name != MARKET:
            reserved_kw += power_kw
            ledgers_kwh += battery.stored_kwh(power_kw, hours)
    # Out of its share, it buys a debt back gently, and clears the communities' room as fast as they are filling it.
    gentle_kw = _GENTLE_SHARE * battery.power_kw
    floor_kwh = 0.0
    if soc_kwh < 0:
        buy_back_kw = min(max(-soc_kwh / _BUY_BACK_HOURS, gentle_kw), battery.min_verifiable_kw)
        floor_kwh = min(soc_kwh + buy_back_kw * hours, 0.0)
    ceiling_kwh = max(soc_kwh - max(gentle_kw * hours, ledgers_kwh), share_kwh)
    return (
        battery.power_to_store_kw(floor_kwh - soc_kwh + ledgers_kwh, hours) - reserved_kw,
        battery.power_to_store_kw(ceiling_kwh - soc_kwh + ledgers_kwh, hours) - reserved_kw,
    )


def _cut(powers_kw: dict[str, float], excess_kw: float, market_keeps_kw: float) -> float:
    """Cut the powers that push the excess's way: the market's, then the communities' in proportion. Gives the rest."""
    sign = 1.0 if excess_kw > 0 else -1.0
    market_spares_kw = max(sign * powers_kw[MARKET] - max(sign * market_keeps_kw, 0.0), 0.0)
    from_market_kw = min(sign * excess_kw, market_spares_kw)
    powers_kw[MARKET] -= sign * from_market_kw
    left_kw = sign * excess_kw - from_market_kw
    pushing = [name for name, power_kw in powers_kw.items() if name != MARKET and sign * power_kw > 0]
    pushing_kw = sum(sign * powers_kw[name] for name in pushing)
    from_communities_kw = min(left_kw, pushing_kw)
    for name in pushing:
        powers_kw[name] *= 1 - from_communities_kw / pushing_kw
    return sign * (left_kw - from_communities_kw)
