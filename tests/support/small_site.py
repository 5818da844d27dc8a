"""A site for sums that can be done by hand: 1,000 kWh and 500 kW, which stores 80% and gives back 50%."""

from zoneinfo import ZoneInfo

from schedules.site.battery import Battery
from schedules.site.site import Community, Site, Terms
from schedules.site.tariffs import FlatTariff
from schedules.time.calendar import Calendar

CALENDAR = Calendar(ZoneInfo("UTC"), 900)
LOSSY = Battery(1000, 500, 0.8, 0.5)


def site_with(*capacities_kwh, pooled="", battery=LOSSY):
    """The communities are called a, b, c and d."""
    communities = (
        Community(name, Terms(kwh, FlatTariff(0.4, 0.1), is_pooled=name in pooled), "greedy")
        for name, kwh in zip("abcd", capacities_kwh, strict=False)
    )
    return Site(CALENDAR, battery, tuple(communities))
