"""What bids and FCR share: reading them from the store, and what stands in the way of delivering them."""

from collections.abc import Sequence
from datetime import date
from math import inf

import numpy as np

from adapters.errors import InputError
from adapters.store.reader import StoreReader
from adapters.store.records import BID, Arrival
from schedules.market.conflicts import Restrictions
from schedules.market.planner import Positions
from schedules.site.battery import MARKET
from schedules.site.plan import Plan, Planned
from schedules.site.site import Site
from schedules.time.auction import AUCTION_ZONE, CLOSING_MINUTE, auction_calendar, auction_day_at, time_before
from schedules.time.calendar import Day
from schedules.time.series import DAY_S, HOUR_S, Instant, iso_utc
from service.dispatch.inputs import Override, stopped_until_by
from service.json_values import Json
from service.live.windows import LIMITS, MAINTENANCE, limited, outages_of
from service.settings.model import Settings

BID_AGAIN = "bid again"
"""The key in the store's state for the operator's wish: a day's start, and how many bids that day had then."""


class NoPositionError(InputError):
    """No bid or offer is stored for that day."""


class AuctionClosedError(InputError):
    """It is too late to change what was submitted."""


def auction_day(day: date) -> Day:
    if not 1970 < day.year < 2200:
        raise NoPositionError(f"there is no auction for {day}")
    return auction_calendar(HOUR_S).day(day)


def stored_positions(store: StoreReader, now: Instant) -> Positions:
    """The bids and the FCR that are still to be delivered. Each bid is on the steps that it was made on."""
    arrivals, bids = store.arrivals(BID, now, inf), []
    for bid in {each.series.start: each for each in arrivals}.values():
        start, step_s, power_kw = bid.series.start, bid.series.step_s, bid.series.values
        plan = Plan(start, step_s, 0.0, power_kw, np.zeros(len(power_kw)))  # the planner works out its SoC
        bids.append(Planned(MARKET, MARKET, bid.arrived_at, plan, basis=bid.source, is_bid=True))
    day_start, versions = store.state(BID_AGAIN) or (None, 0)
    is_wanted_again = versions == sum(each.series.start == day_start for each in arrivals)
    can_be_made = day_start is not None and now < time_before(auction_day_at(day_start), CLOSING_MINUTE)
    return Positions(bids, store.fcr_sales(now - DAY_S, inf), day_start if is_wanted_again and can_be_made else None)


def stored_restrictions(store: StoreReader, site: Site) -> Restrictions:
    """The connection with its one-off limits, the maintenance, and the end of any stop, as last stored."""
    maintenance = outages_of(store.state(MAINTENANCE) or ())
    stopped_until = stopped_until_by(stored_override(store), bool(store.state("halted")))
    return Restrictions(limited(site.connection, store.state(LIMITS) or (), maintenance), maintenance, stopped_until)


def stored_override(store: StoreReader) -> Override | None:
    stored = store.state("override")
    return Override(stored["power_kw"], stored["until"]) if stored else None


def basis_of(store: StoreReader, settings: Settings, day: Day, versions: Sequence[Arrival]) -> Json:
    """The keys that a bid and an FCR offer share."""
    is_synthetic = any(each.agreement.synthetic for each in store.tenancies(MARKET))
    return {
        "date": day.date.isoformat(),
        "timezone": AUCTION_ZONE.key,
        "made_at": iso_utc(versions[-1].arrived_at),
        "rests_on": versions[-1].source,
        "data": "synthetic" if is_synthetic else "measured",
        "dry_run": settings.gateway.dry_run,
    }
