"""From the partitions' requests to one setpoint, and from one measured power back to the partitions."""

from collections.abc import Mapping

from schedules.battery import MARKET
from schedules.connection import Limit
from schedules.site import Site

_FLOAT_NOISE_KW = 1e-7
_GENTLE_SHARE = 0.01  # of the rated power: more than any standby loss, and too little for a coarse SoC to cause jolts


def merge_requests(
    site: Site,
    requests_kw: Mapping[str, float],
    market_soc_kwh: float,
    battery_soc_kwh: float,
    limit: Limit,
    hours: float,
) -> dict[str, float]:
    """What each partition is granted. The setpoint is the sum."""
    battery = site.battery
    lowest_kw, highest_kw = _market_range_kw(site, requests_kw, market_soc_kwh, hours)
    granted_kw = dict(requests_kw)
    if not lowest_kw - _FLOAT_NOISE_KW <= granted_kw[MARKET] <= highest_kw + _FLOAT_NOISE_KW:
        granted_kw[MARKET] = min(max(granted_kw[MARKET], lowest_kw), highest_kw)
    total_kw = sum(granted_kw.values())
    allowed_kw = battery.feasible_kw(min(max(total_kw, -limit.export_kw), limit.import_kw), battery_soc_kwh, hours)
    if allowed_kw != total_kw:
        # What the market must do to stay within its share is the last thing to go.
        left_kw = _cut(granted_kw, total_kw - allowed_kw, market_keeps_kw=min(max(0.0, lowest_kw), highest_kw))
        granted_kw[MARKET] -= left_kw
    return granted_kw


def share_delivery(granted_kw: Mapping[str, float], measured_kw: float) -> dict[str, float]:
    """A shortfall is cut like a limit. Power that nobody asked for is the market's."""
    delivered_kw = dict(granted_kw)
    asked_kw = sum(granted_kw.values())
    reached_kw = min(max(measured_kw, min(asked_kw, 0.0)), max(asked_kw, 0.0))
    if reached_kw != asked_kw:
        _cut(delivered_kw, asked_kw - reached_kw, market_keeps_kw=0.0)
    delivered_kw[MARKET] += measured_kw - reached_kw
    return delivered_kw


def _market_range_kw(site: Site, requests_kw: Mapping[str, float], soc_kwh: float, hours: float) -> tuple[float, float]:
    """The market's powers that keep the measured SoC, less the communities' ledgers, within the market's share."""
    battery, share_kwh = site.battery, site.market.capacity_kwh
    communities_kw = ledgers_kwh = 0.0
    for name, power_kw in requests_kw.items():
        if name != MARKET:
            communities_kw += power_kw
            ledgers_kwh += battery.stored_kwh(power_kw, hours)
    # Out of its share, it buys back gently, and clears the communities' room as fast as they are filling it.
    gentle_kwh = _GENTLE_SHARE * battery.power_kw * hours
    floor_kwh = min(soc_kwh + gentle_kwh, 0.0)
    ceiling_kwh = max(soc_kwh - max(gentle_kwh, ledgers_kwh), share_kwh)
    return (
        battery.power_to_store_kw(floor_kwh - soc_kwh + ledgers_kwh, hours) - communities_kw,
        battery.power_to_store_kw(ceiling_kwh - soc_kwh + ledgers_kwh, hours) - communities_kw,
    )


def _cut(powers_kw: dict[str, float], excess_kw: float, market_keeps_kw: float) -> float:
    """Cut the powers that push the excess's way: the market's, then the communities' in proportion. Gives the rest."""
    sign = 1.0 if excess_kw > 0 else -1.0
    from_market_kw = min(sign * excess_kw, max(sign * powers_kw[MARKET] - max(sign * market_keeps_kw, 0.0), 0.0))
    powers_kw[MARKET] -= sign * from_market_kw
    left_kw = sign * excess_kw - from_market_kw
    pushing = [name for name, power_kw in powers_kw.items() if name != MARKET and sign * power_kw > 0]
    pushing_kw = sum(sign * powers_kw[name] for name in pushing)
    from_communities_kw = min(left_kw, pushing_kw)
    for name in pushing:
        powers_kw[name] *= 1 - from_communities_kw / pushing_kw
    return sign * (left_kw - from_communities_kw)
