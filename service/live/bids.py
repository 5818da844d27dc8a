"""The stored bids, in the form that a balancing party takes, and what the operator may do with them."""

from datetime import date

import numpy as np

from adapters.errors import InputError
from adapters.store.editor import WAIT_FOR_STORE_S, StoreEditor, edit_store
from adapters.store.reader import StoreReader
from adapters.store.records import BID, Arrival, Event
from schedules.market.conflicts import bid_conflict
from schedules.time.auction import CLOSING_MINUTE, auction_calendar, next_auction_day, time_before
from schedules.time.calendar import Day
from schedules.time.series import QUARTER_S, Instant, Series, iso_utc
from service.json_values import Json
from service.live.entered import read_accepted_kw
from service.live.positions import (
    BID_AGAIN,
    AuctionClosedError,
    NoPositionError,
    auction_day,
    basis_of,
    stored_restrictions,
)
from service.settings.model import Settings

QUARTERS = auction_calendar(QUARTER_S)
WITHDRAWN, ACCEPTED = "withdrawal", "what was really accepted"


def stored_bid(
    store: StoreReader, settings: Settings, day_asked: date, now: Instant, version: int | None = None
) -> Json:
    """The bid for an auction day, by quarter-hour and in MW: the one that stands, or an earlier version from 1 up."""
    day, site = auction_day(day_asked), settings.as_site
    versions = store.arrivals(BID, day.start, day.end)
    if not versions:
        raise NoPositionError(f"there is no bid for {day.date}: {_why_none(settings, day, now)}")
    if version is not None and not 1 <= version <= len(versions):
        raise NoPositionError(f"the bid for {day.date} has versions 1 to {len(versions)}")
    bid = versions[:version][-1]
    quarters, conflict = _quarters(bid, day), bid_conflict(site, bid.series, now, stored_restrictions(store, site))
    return basis_of(store, settings, day, [bid]) | {
        "buy_mwh": _energy_mwh(quarters, "buy"),
        "sell_mwh": _energy_mwh(quarters, "sell"),
        "quarters": quarters,
        "state": {WITHDRAWN: "withdrawn", ACCEPTED: "accepted"}.get(bid.source, "made"),
        "version": version or len(versions),
        "versions": len(versions),
        "warnings": [text for text in (bid.note, conflict) if text],
    }


def withdraw_bid(settings: Settings, day_asked: date, now: Instant) -> None:
    """Make tomorrow's position zero, while its auction is open. No new bid is made unless the operator asks."""
    day = _open_day(settings, day_asked, now)
    nothing = Arrival(BID, WITHDRAWN, now, Series(day.start, QUARTER_S, np.zeros(QUARTERS.steps_of(day))))
    text = f"The bid for {day.date} is withdrawn."
    edit_store(
        settings.service.state_dir,
        lambda editor: editor.add_arrival(nothing, settings.gateway.dry_run, text),
        WAIT_FOR_STORE_S,
    )


def ask_to_bid_again(settings: Settings, day_asked: date, now: Instant) -> None:
    """Have the running service make tomorrow's bid again, while its auction is open. Until then the last one stands."""
    day = _open_day(settings, day_asked, now)

    def ask(editor: StoreEditor) -> None:
        editor.keep(
            BID_AGAIN, (day.start, len(editor.side(settings.gateway.dry_run).arrivals(BID, day.start, day.end)))
        )
        editor.add_event(Event(now, BID, f"The operator asked for a new bid for {day.date}."))

    edit_store(settings.service.state_dir, ask, WAIT_FOR_STORE_S)


def enter_accepted(settings: Settings, day_asked: date, content: bytes, now: Instant) -> None:
    """Store what the auction really accepted, from JSON or CSV as printed. Quarters left out stay as they are."""
    day, battery, dry_run = auction_day(day_asked), settings.as_site.battery, settings.gateway.dry_run
    if day.start > next_auction_day(now).start:
        raise InputError(f"the auction for {day.date} has not been held yet")
    entered_kw = read_accepted_kw(content, day, battery)

    def enter(editor: StoreEditor) -> None:
        standing = editor.side(dry_run).series(BID, day.start, day.end).resampled(day.start, QUARTER_S, len(entered_kw))
        if np.isnan(standing).all() and not settings.as_site.operator.bids:
            raise InputError(f"there is no bid for {day.date}: {_why_none(settings, day, now)}")
        accepted_kw = Series(day.start, QUARTER_S, np.where(np.isnan(entered_kw), np.nan_to_num(standing), entered_kw))
        text = f"What was really accepted for {day.date} is entered."
        editor.add_arrival(Arrival(BID, ACCEPTED, now, accepted_kw), dry_run, text)

    edit_store(settings.service.state_dir, enter, WAIT_FOR_STORE_S)


def _open_day(settings: Settings, day_asked: date, now: Instant) -> Day:
    day = auction_day(day_asked)
    if now >= time_before(day, CLOSING_MINUTE):
        raise AuctionClosedError(f"the auction for {day.date} has closed: enter what was really accepted instead")
    if day != next_auction_day(now) or not settings.as_site.operator.bids:
        raise NoPositionError(f"there is no bid for {day.date}: {_why_none(settings, day, now)}")
    return day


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
