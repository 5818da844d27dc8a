"""Setpoints for a plant that is late and slow to change its power: start early, and slow down in time."""

from math import inf, sqrt
from typing import NamedTuple

from schedules.site.battery import Battery
from schedules.site.connection import Connection, Limit
from schedules.site.plan import Schedule
from schedules.time.calendar import Calendar
from schedules.time.series import HOUR_S, Instant

_LOOK_S = 60  # how finely the time before a tighter limit is looked at
_LONGEST_LOOK_S = HOUR_S


class Response(NamedTuple):
    """How the plant answers a new setpoint: after a delay, and then at a limited rate."""

    ramp_kw_per_s: float = inf
    delay_s: float = 0.0


INSTANT = Response()


def leading_power_kw(schedule: Schedule, now: Instant, response: Response) -> float:
    """The plan's power, taken early enough that half of each ramp falls before the step's edge and half after."""
    acts_at = now + response.delay_s
    plan = schedule.at(acts_at)
    if plan is None:
        return 0.0
    power_kw = plan.power_at_kw(acts_at)
    seconds_to_edge = plan.step_s - (acts_at - plan.start) % plan.step_s
    next_kw = schedule.power_at_kw(acts_at + seconds_to_edge + 1)
    ramp_s = abs(next_kw - power_kw) / response.ramp_kw_per_s
    return next_kw if seconds_to_edge <= ramp_s / 2 else power_kw


def stoppable_kw(
    asked_kw: float, partition: Battery, soc_kwh: float, running_kw: float, response: Response, tick_s: float
) -> float:
    """Cut a power to one from which the plant can still stop before the partition is empty or full."""
    sign = 1.0 if asked_kw > 0 else -1.0
    storable_kwh = partition.capacity_kwh - soc_kwh if asked_kw > 0 else soc_kwh
    # As kW·s at the terminal, less what will flow before this setpoint acts.
    room = abs(partition.power_to_store_kw(sign * max(storable_kwh, 0.0), 1 / HOUR_S))
    room = max(room - max(sign * running_kw, 0.0) * response.delay_s, 0.0)
    # The root of P·tick + P² / (2·ramp) = room, in a form that also holds for an infinite ramp.
    most_kw = 2 * room / (tick_s + sqrt(tick_s**2 + 2 * room / response.ramp_kw_per_s))
    return sign * min(abs(asked_kw), most_kw)


def limit_in_reach(
    connection: Connection, calendar: Calendar, now: Instant, valid_until: Instant, rated_kw: float, response: Response
) -> Limit:
    """The most power now from which the plant can still ramp down to every limit ahead before that limit begins."""
    settled_at = valid_until + response.delay_s
    limit = connection.during(calendar, now, settled_at)
    stopping_s = min(rated_kw / response.ramp_kw_per_s, _LONGEST_LOOK_S)
    if stopping_s == 0 or connection.during(calendar, now, settled_at + stopping_s) == limit:
        return limit
    for ahead_s in range(0, int(stopping_s) + 1, _LOOK_S):
        later = connection.during(calendar, settled_at + ahead_s, settled_at + ahead_s + _LOOK_S)
        shed_kw = response.ramp_kw_per_s * ahead_s
        limit = limit.tightened(Limit(later.import_kw + shed_kw, later.export_kw + shed_kw))
    return limit
