"""Which sites a study may run by a shortcut. Any setting that a shortcut does not name takes a whole backtest."""

from collections.abc import Collection, Iterator
from dataclasses import fields, is_dataclass, replace

from schedules.site.connection import Connection
from schedules.site.site import Site

_EVERY_SHORTCUT = """
    calendar initial_soc market_end_soc wear_eur_per_kwh cycle_life operator.bid_minute operator.fee_eur_per_mwh
    battery.capacity_kwh battery.power_kw battery.charge_power_kw battery.charge_efficiency battery.discharge_efficiency
    battery.max_cycles_per_day battery.reserve_kwh battery.nameplate_kwh battery.power_tolerance
    battery.ramp_kw_per_minute battery.delay_seconds battery.min_power_kw
"""
MARKET_ALONE = frozenset(f"{_EVERY_SHORTCUT} connection.standing connection.recurring operator.grid_tariff".split())
"""What `MarketAlone` supports."""
COMMUNITY_ALONE = frozenset(
    f"""{_EVERY_SHORTCUT}
    communities.name communities.controller communities.generators communities.l1_eur_per_kw communities.l2_eur_per_kwh
    communities.terms.capacity_kwh communities.terms.tariff communities.terms.rent_eur_per_kwh_year
    communities.terms.export_limit_kw communities.terms.curtails_at_negative_price
    """.split()
)
"""What `community_alone_kw` supports, with the market's loss taken as its share of `MarketAlone`'s net."""


def supports(shortcut: Collection[str], site: Site) -> bool:
    """Whether a shortcut names every setting that this site changes from its default."""
    if not site.connection.ever_below(site.battery.highest_kw):
        site = replace(site, connection=Connection())
    return not any(_unnamed(site, "", shortcut))


def _unnamed(value: object, path: str, names: Collection[str]) -> Iterator[str]:
    if path in names:
        return
    if isinstance(value, tuple) and path == "communities":
        for community in value:
            yield from _unnamed(community, path, names)
    elif is_dataclass(value):
        for field in fields(value):
            if (inner := getattr(value, field.name)) != field.default:
                yield from _unnamed(inner, f"{path}.{field.name}".lstrip("."), names)
    else:
        yield path
