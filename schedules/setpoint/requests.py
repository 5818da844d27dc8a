"""What a community asks of the battery for the next tick."""

from schedules.site.battery import Battery
from schedules.site.connection import Limit
from schedules.site.plan import PartitionState, Plan
from schedules.site.site import GREEDY, Community
from schedules.time.series import Instant

_FLOAT_NOISE_KW = 1e-6


def community_request_kw(
    community: Community,
    partition: Battery,
    plan: Plan | None,
    now: Instant,
    hours: float,
    at: PartitionState,
    demand_kw: float,
    generation_kw: float,
) -> float:
    """Follow the plan; without one, store any surplus and cover any deficit. Then stay within the partition."""
    if plan is None:
        power_kw = generation_kw - demand_kw
    elif plan.policy is None:
        power_kw = plan.power_at_kw(now)
    else:
        power_kw = plan.policy.request_kw(now, hours, at, demand_kw, generation_kw)
    if power_kw == 0:
        return 0.0
    if power_kw < 0:
        power_kw = max(power_kw, min(generation_kw - demand_kw - community.terms.export_limit_kw, 0.0))
    power_kw = partition.feasible_kw(power_kw, at.soc_kwh, hours)
    if community.controller != GREEDY:
        left_kwh = max(partition.daily_throughput_kwh - at.used_throughput_kwh, 0.0)
        throughput_kwh = abs(partition.stored_kwh(power_kw, hours))
        if throughput_kwh > left_kwh:
            power_kw *= left_kwh / throughput_kwh
    return power_kw


def is_held_back(partition: Battery, requested_kw: float, granted_kw: float, surplus_kw: float, limit: Limit) -> bool:
    """Whether a limit keeps a reserved community from its partition.

    Either its request was cut, or its plan knew of the limit and so asked for less than its meter called for.
    """
    if abs(granted_kw) < abs(requested_kw) - _FLOAT_NOISE_KW:
        return True
    allowed_kw = limit.import_kw if surplus_kw > 0 else limit.export_kw
    needed_kw = min(abs(surplus_kw), partition.power_kw)
    if requested_kw == 0 and max(limit) == 0:
        return True
    return allowed_kw < needed_kw and abs(requested_kw) <= allowed_kw + _FLOAT_NOISE_KW
