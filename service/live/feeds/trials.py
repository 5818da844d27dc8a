"""Ask each kind of feed once, for `stackwatt check`. Each says what came, or raises what to fix."""

import numpy as np

from adapters.errors import FeedError
from adapters.prices import PriceFeedSettings
from schedules.time.auction import auction_calendar
from schedules.time.series import DAY_S, HOUR_S, Instant
from service.live.feeds.fcr import open_fcr_feed
from service.live.feeds.imbalance import open_imbalance_feed
from service.live.feeds.price_history import FETCHED_DAYS, read_history, whole_day
from service.settings.model import Settings

_IMBALANCE_DAYS = 31
_STAYS_PROVISIONAL = "the operator's statement stays provisional"


def try_prices(settings: Settings, table: PriceFeedSettings, now: Instant) -> str:
    """Today's range of prices, with the feed's licence and any warning about its terms."""
    today, feed = settings.as_site.calendar.day_at(now), table.open(settings.site.timezone)
    prices = feed.fetch(today.start, today.end, now)
    if prices is None:
        raise FeedError(
            f"{table.kind} has no prices for today, {today.date}: check its zone or file, and site.timezone"
        )
    found = f"{table.kind}: today runs from {prices.values.min():.2f} to {prices.values.max():.2f} EUR/MWh"
    return " ".join([f"{found}. {feed.credit.rstrip('.')}.", *(f"Warning: {each}" for each in feed.warnings)])


def try_price_history(settings: Settings, now: Instant) -> str:
    """How much of the history that plans need is in the operator's files."""
    calendar, prices = settings.as_site.calendar, read_history(settings)
    days = calendar.days_before(calendar.day_at(now), FETCHED_DAYS)
    count = sum(whole_day(prices, day) is not None for day in days) if prices else 0
    return f"files hold {count} of the last {FETCHED_DAYS} days; any others come from the store or the feeds"


def try_market_weather(settings: Settings, now: Instant) -> str:
    """Whether the forecast behind a bid's prices covers all of tomorrow."""
    assert settings.weather is not None and settings.market_weather_place is not None
    calendar = settings.as_site.calendar
    tomorrow = calendar.day_at(calendar.day_at(now).end)
    wind = settings.weather.open(*settings.market_weather_place).fetch(now).wind_m_per_s
    hours = (tomorrow.end - tomorrow.start) // HOUR_S
    if wind is None or np.isnan(wind_m_per_s := wind.resampled(tomorrow.start, HOUR_S, hours)).any():
        raise FeedError("the forecast does not cover all of tomorrow: check weather.url and this machine's clock")
    return f"a mean wind of {wind_m_per_s.mean():.1f} m/s is forecast for tomorrow"


def try_imbalance(settings: Settings, now: Instant) -> str:
    """The newest day that has imbalance prices. Having none is no fault, since they can be weeks late."""
    calendar, feed = settings.as_site.calendar, open_imbalance_feed(settings)
    if feed is None:
        return f"Warning: there is no [imbalance] table, so {_STAYS_PROVISIONAL}"
    today = calendar.day_at(now)
    days = [today, *calendar.days_before(today, _IMBALANCE_DAYS - 1)]
    for day, answer in sorted(feed.fetch_days(days, now), key=lambda each: each[0].start, reverse=True):
        if isinstance(answer, FeedError):
            raise answer
        if answer:
            both = np.concatenate([answer.short_eur_per_mwh.values, answer.long_eur_per_mwh.values])
            return f"{feed.name}: {day.date} runs from {np.nanmin(both):.2f} to {np.nanmax(both):.2f} EUR/MWh"
    return f"Warning: {feed.name} has no prices for the last {_IMBALANCE_DAYS} days; until it has, {_STAYS_PROVISIONAL}"


def try_fcr_prices(settings: Settings, now: Instant) -> str:
    """The newest of the last days that has FCR prices."""
    calendar, feed = auction_calendar(HOUR_S), open_fcr_feed(settings)
    if feed is None:
        return "Warning: with neither [fcr.prices] nor history.fcr_prices, offers rest on the prices of awards alone"
    for day, answer in feed.fetch_days(calendar.days(now - 2 * DAY_S, now)[::-1], now):
        if isinstance(answer, FeedError):
            raise answer
        if answer:
            lowest, highest = np.nanmin(answer.values), np.nanmax(answer.values)
            return f"{feed.name}: {day.date} runs from {lowest:.2f} to {highest:.2f} EUR/MW"
    return f"Warning: {feed.name} has no prices for the last three days; until it has, {_STAYS_PROVISIONAL}"
