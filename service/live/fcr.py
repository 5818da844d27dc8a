"""The stored FCR offers, and the awards that the operator enters."""

from datetime import date
from math import isnan

import numpy as np

from adapters.errors import InputError
from adapters.store.editor import WAIT_FOR_STORE_S, StoreEditor, edit_store
from adapters.store.reader import StoreReader
from adapters.store.records import FCR, FCR_AWARD_PRICES, Arrival
from schedules.market.conflicts import fcr_conflict
from schedules.site.fcr import SoldFcr
from schedules.time.auction import (
    FCR_CLOSING_MINUTE,
    auction_calendar,
    fcr_blocks,
    hourly_by_block,
    next_auction_day,
    time_before,
)
from schedules.time.calendar import Day
from schedules.time.series import HOUR_S, Instant, iso_utc
from service.json_values import Json
from service.live.entered import read_award
from service.live.positions import NoPositionError, auction_day, basis_of, stored_restrictions
from service.settings.model import Settings

AWARD = "award"


def stored_fcr(store: StoreReader, settings: Settings, day_asked: date, now: Instant) -> Json:
    """An auction day's six blocks, each with the power that is sold and its price if that has come."""
    day, site = auction_day(day_asked), settings.as_site
    versions = store.arrivals(FCR, day.start, day.end)
    if not versions:
        raise NoPositionError(f"there is no FCR offer for {day.date}: {_why_none(settings, day, now)}")
    sold, prices = SoldFcr().after(*store.fcr_sales(day.start, day.end)), store.fcr_prices(day.start, day.end)
    blocks = [
        {
            "start": iso_utc(start),
            "end": iso_utc(end),
            "power_kw": sold.at_kw(start),
            "price_eur_per_mw": None if isnan(prices.at(start)) else prices.at(start),
            "local_start": auction_calendar(HOUR_S).local(start).isoformat(),
            "state": "awarded"
            if any(each.source == AWARD and not isnan(each.series.at(start)) for each in versions)
            else "offered",
        }
        for start, end in fcr_blocks(day)
    ]
    conflict = fcr_conflict(site, sold, day, now, stored_restrictions(store, site))
    return basis_of(store, settings, day, versions) | {
        "blocks": blocks,
        "warnings": [text for text in (versions[-1].note, conflict) if text],
    }


def enter_award(settings: Settings, day_asked: date, content: bytes, now: Instant) -> None:
    """Store what was really awarded. What is left out stays as it is, and a running block changes from now on."""
    day, dry_run = auction_day(day_asked), settings.gateway.dry_run
    if settings.fcr is None:
        raise InputError(_why_none(settings, day, now))
    if day.start > next_auction_day(now).start:
        raise InputError(f"the auction for {day.date} has not been held yet")
    power_kw, price_eur_per_mw = read_award(content, day, settings.fcr.max_kw)

    def enter(editor: StoreEditor) -> None:
        sales = editor.side(dry_run).fcr_sales(day.start, day.end)
        awarded = SoldFcr().after(*(each for each in sales if each.basis == AWARD))
        # An award that is repeated with its price must not reach back over a change in mid-block.
        is_repeated = [
            awarded.is_settled(start) and awarded.at_kw(start) == kw
            for (start, _), kw in zip(fcr_blocks(day), power_kw, strict=True)
        ]
        entries = (
            (FCR, np.where(is_repeated, np.nan, power_kw), f"The FCR award for {day.date} is entered."),
            (FCR_AWARD_PRICES, price_eur_per_mw, f"The FCR prices for {day.date} are entered."),
        )
        for subject, values, text in entries:
            if not np.isnan(values).all():
                editor.add_arrival(Arrival(subject, AWARD, now, hourly_by_block(day, values)), dry_run, text)

    edit_store(settings.service.state_dir, enter, WAIT_FOR_STORE_S)


def _why_none(settings: Settings, day: Day, now: Instant) -> str:
    if settings.fcr is None:
        return "the settings have no [fcr] table"
    if now < time_before(day, settings.fcr.terms().offer_minute):
        return f"the running service makes it at {settings.fcr.offer_time} Central European time on the day before"
    if now < time_before(day, FCR_CLOSING_MINUTE):
        return "it is due now. See that the service runs, and read its warnings"
    return "the auction closed before one was made"
