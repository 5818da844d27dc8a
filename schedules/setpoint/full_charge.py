"""Filling the whole battery for maintenance, the communities' room included."""

from math import inf

from schedules.site.maintenance import Outage
from schedules.site.site import Site
from schedules.time.series import HOUR_S, Instant

_LEAD_S = 1800
_FULL_AHEAD_S = 600  # a battery takes its last kWh slowly
_SPARE_TIME = 1.1


def with_lead(site: Site, outage: Outage) -> Outage:
    """Start a full charge earlier for the plans, by the time that it takes to fill the communities' room."""
    if not outage.is_full_charge or not site.highest_import_kw:
        return outage
    filling_s = site.reserved_kwh / site.battery.stored_kwh(site.highest_import_kw, 1) * HOUR_S
    return outage._replace(start=outage.start - _LEAD_S - filling_s)


def is_time_to_fill(site: Site, outage: Outage, now: Instant, soc_kwh: float, import_limit_kw: float) -> bool:
    """Whether plans have ended for a full charge, or the battery would not be full in time if it waited any longer."""
    return (
        now >= with_lead(site, outage).start or _SPARE_TIME * filling_kw(site, outage, now, soc_kwh) >= import_limit_kw
    )


def filling_kw(site: Site, outage: Outage, now: Instant, soc_kwh: float) -> float:
    """The power that fills the battery shortly before a full charge begins, and its rated power after that."""
    battery, hours = site.available_battery, (outage.start - _FULL_AHEAD_S - now) / HOUR_S
    missing_kwh = max(battery.capacity_kwh - soc_kwh, 0.0)
    return min(battery.power_to_store_kw(missing_kwh, hours) if hours > 0 else inf, battery.max_charge_kw)
