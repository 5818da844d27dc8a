"""A stored bid in the form that a balancing party takes: by quarter-hour, in MW, with the direction in words."""

from datetime import date

from adapters.errors import InputError
from adapters.store.reader import StoreReader
from adapters.store.records import BID, Arrival
from schedules.site.battery import MARKET
from schedules.time.auction import AUCTION_ZONE, CLOSING_MINUTE, auction_calendar, time_before
from schedules.time.calendar import Day
from schedules.time.series import HOUR_S, Instant, iso_utc
from service.json_values import Json
from service.settings.model import Settings

QUARTERS = auction_calendar(HOUR_S // 4)


class NoBidError(InputError):
    """No bid is stored for that day."""


def next_auction_day(now: Instant) -> date:
    return QUARTERS.day_at(QUARTERS.day_at(now).end).date


def stored_bid(store: StoreReader, settings: Settings, day_asked: date, now: Instant) -> Json:
    """The bid for an auction day, which runs from midnight to midnight in Central European time."""
    day = QUARTERS.day(day_asked)
    bids = store.arrivals(BID, day.start, day.end)
    if not bids:
        raise NoBidError(f"there is no bid for {day.date}: {_why_none(settings, day, now)}")
    bid, quarters = bids[-1], _quarters(bids[-1], day)
    is_synthetic = any(each.agreement.synthetic for each in store.tenancies(MARKET))
    return {
        "date": day.date.isoformat(),
        "timezone": AUCTION_ZONE.key,
        "made_at": iso_utc(bid.arrived_at),
        "rests_on": bid.source,
        "data": "synthetic" if is_synthetic else "measured",
        "dry_run": settings.gateway.dry_run,
        "buy_mwh": _energy_mwh(quarters, "buy"),
        "sell_mwh": _energy_mwh(quarters, "sell"),
        "quarters": quarters,
    }


def _quarters(bid: Arrival, day: Day) -> list[Json]:
    step_s = QUARTERS.step_s
    powers_mw = (bid.series.resampled(day.start, step_s, QUARTERS.steps_of(day)) / 1000).round(6).tolist()
    return [
        {
            "quarter": place + 1,
            "start": iso_utc(day.start + place * step_s),
            "end": iso_utc(day.start + (place + 1) * step_s),
            "local_start": QUARTERS.local(day.start + place * step_s).isoformat(),
            "direction": "buy" if power_mw > 0 else "sell" if power_mw < 0 else "none",
            "power_mw": abs(power_mw),
        }
        for place, power_mw in enumerate(powers_mw)
    ]


def _energy_mwh(quarters: list[Json], direction: str) -> float:
    power_mw: float = sum(each["power_mw"] for each in quarters if each["direction"] == direction)
    return round(power_mw * QUARTERS.step_hours, 6)


def _why_none(settings: Settings, day: Day, now: Instant) -> str:
    market = settings.market
    if market.bid_minute is None:
        return 'the market trades on published prices. Set market.trading = "bid"'
    if now < time_before(day, market.bid_minute):
        return f"the running service makes it at {market.bid_time} Central European time on the day before"
    if now < time_before(day, CLOSING_MINUTE):
        return "it is due now. See that the service runs, and read its warnings"
    return "the auction closed before one was made, so that day's position is zero"
