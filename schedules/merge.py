"""From the partitions' requests to one setpoint, and from one measured power back to the partitions."""

from collections.abc import Mapping

from schedules.battery import MARKET
from schedules.connection import Limit
from schedules.site import Site

_RECOVERY_HOURS = 0.25  # a market share out of its bounds returns at this pace, so that a coarse SoC causes no jolts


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
    granted_kw = {**requests_kw, MARKET: min(max(requests_kw[MARKET], lowest_kw), highest_kw)}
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
    lingers = max(0.0, 1 - hours / _RECOVERY_HOURS)
    floor_kwh, ceiling_kwh = lingers * min(soc_kwh, 0.0), share_kwh + lingers * max(soc_kwh - share_kwh, 0.0)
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
