"""Try every connection, read-only, and say what to fix."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import NamedTuple

import numpy as np

from adapters.errors import DeviceError, FeedError, InputError, StoreError
from adapters.notify import Notifier
from adapters.prices import PriceFeedSettings
from adapters.store.database import has_store
from schedules.time.series import HOUR_S, Instant
from service.api.access import Access
from service.commissioning.device_checks import check_gateway, check_meter
from service.live.feeds.price_history import needs_history
from service.live.feeds.trials import try_fcr_prices, try_imbalance, try_market_weather, try_price_history, try_prices
from service.live.restore import require_same_kind, restore
from service.live.wiring import places_with_weather, require_prices
from service.replay.loading.inputs import InputReader
from service.settings.model import Settings

Check = Callable[[], str | list[str]]
"""Gives what it found, and perhaps notes after that. Raises the error that says what to fix."""


class CheckResult(NamedTuple):
    """What `check` found for one part of the site. Notes are worth knowing, and fail nothing."""

    part: str
    ok: bool
    text: str
    notes: tuple[str, ...] = ()


def check_site(
    settings: Settings, now: Instant, notifier: Callable[[], Notifier], sends_test: bool
) -> list[CheckResult]:
    """Try all parts at once."""
    checks = dict(_checks(settings, now)) | {"notifications": lambda: _notifications(notifier(), sends_test)}
    with ThreadPoolExecutor(16) as pool:
        return list(pool.map(_run_check, checks, checks.values()))


def _run_check(part: str, check: Check) -> CheckResult:
    try:
        found = check()
    except (DeviceError, FeedError, InputError, StoreError) as error:
        return CheckResult(part, False, str(error))
    text, *notes = [found] if isinstance(found, str) else found
    return CheckResult(part, True, text, tuple(notes))


def _checks(settings: Settings, now: Instant) -> Iterator[tuple[str, Check]]:
    yield "API", partial(_api, settings)
    yield "store", partial(_store, settings, now)
    for place, feed in enumerate(settings.prices or [None]):
        yield "prices" if place == 0 else f"prices, fallback {place}", partial(_prices, settings, feed, now)
    if needs_history(settings):
        yield "price history", partial(try_price_history, settings, now)
    if settings.market_weather_place:
        yield "market, weather", partial(try_market_weather, settings, now)
    if settings.imbalance or settings.market.trading == "bid":
        yield "imbalance prices", partial(try_imbalance, settings, now)
    if settings.fcr:
        yield "FCR prices", partial(try_fcr_prices, settings, now)
    yield "gateway", partial(check_gateway, settings)
    for community in settings.as_site.communities:
        name = community.name
        yield f"{name}, meter", partial(check_meter, settings, name)
        yield f"{name}, history", partial(_history, settings, name)
        if community.generators.needs_weather:
            yield f"{name}, weather", partial(_weather, settings, name, now)
    if settings.influx:
        yield "InfluxDB", partial(_influx, settings)


def _api(settings: Settings) -> list[str]:
    access = Access.from_environment(settings)
    missing = "STACKWATT_API_TOKEN is not set, so nobody can stop or override the battery"
    return ["the token is set" if access.operator_tokens else missing, *access.warnings]


def _notifications(notifier: Notifier, sends_test: bool) -> list[str]:
    heartbeat = (
        []
        if notifier.has_heartbeat
        else ["STACKWATT_HEARTBEAT_URL is not set, so nothing notices if the service dies."]
    )
    if not notifier.has_addresses:
        if sends_test:
            raise InputError("STACKWATT_NOTIFY_URLS is not set, so there is nowhere to send a test message")
        return ["STACKWATT_NOTIFY_URLS is not set, so no fault is sent anywhere", *heartbeat]
    if sends_test and (failures := notifier.send_test()):
        raise FeedError("; ".join(failures))
    return [
        "a test message was sent" if sends_test else "the addresses are set; --notify sends a test message",
        *heartbeat,
    ]


def _store(settings: Settings, now: Instant) -> str:
    folder = settings.service.state_dir
    require_same_kind(restore(folder, settings, now), settings)
    return f"{folder} opens" if has_store(folder) else f"{folder} will be made at the first start"


def _prices(settings: Settings, feed: PriceFeedSettings | None, now: Instant) -> str:
    require_prices(settings)
    assert feed is not None
    return try_prices(settings, feed, now)


def _history(settings: Settings, name: str) -> str:
    reader = InputReader(settings)
    reader.community(name)
    return "; ".join(reader.sources.values()) or "no files, so forecasts learn from the meter alone"


def _weather(settings: Settings, name: str, now: Instant) -> str:
    if settings.weather is None:
        return "no [weather] table, so generation is forecast from past days"
    weather = settings.weather.open(*places_with_weather(settings)[name]).fetch(now)
    generators = next(each.generators for each in settings.as_site.communities if each.name == name)
    generation_kw = generators.power_kw(weather, int(now) // HOUR_S * HOUR_S, HOUR_S, 24)
    if np.isnan(generation_kw).any():
        raise FeedError("the forecast does not cover the next 24 hours: check weather.url and this machine's clock")
    return f"a mean of {generation_kw.mean():,.0f} kW is forecast for the next 24 hours"


def _influx(settings: Settings) -> str:
    assert settings.influx is not None
    settings.influx.check()
    return f"bucket {settings.influx.bucket} takes writes"
