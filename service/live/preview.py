"""A day's plan, made as the service would make it, with nothing sent or stored."""

from contextlib import closing
from dataclasses import replace
from datetime import date

from adapters.errors import InputError
from adapters.gateways.simulated import SimulatedGatewaySettings
from adapters.prices.file import FilePriceSettings
from adapters.prices.synthetic import SyntheticPriceSettings
from adapters.store.records import PRICES, Arrival
from schedules.time.calendar import Day
from schedules.time.series import Instant
from service.dispatch.health import FaultKind
from service.json_values import Json
from service.live.plans import day_plan
from service.live.restore import Restored, restore
from service.live.wiring import Wiring
from service.settings.model import Settings


def preview(settings: Settings, day_asked: date | None, now: Instant) -> Json:
    """A day's plan as JSON. Today and tomorrow start from the measured SoC, other days from `battery.initial_soc`."""
    calendar = settings.as_site.calendar
    today = calendar.day_at(now)
    day = calendar.day(day_asked) if day_asked else today
    notes: list[str] = []
    fetched: list[Arrival] = []
    has_real_feed = not all(isinstance(feed, SyntheticPriceSettings) for feed in settings.prices)
    if (day.start < today.start or not has_real_feed) and (files := _files_with_prices(settings, day)):
        settings = settings.model_copy(update={"prices": (files,)})
        notes.append(f"The prices are those of {files.path.name}, from history.prices.")
    if day.start in (today.start, today.end):
        restored = restore(settings.service.state_dir, settings, now)
        restored = replace(restored, unpriced_days=[], commitments=replace(restored.commitments, unpriced_days=[]))
        shadowed = settings.model_copy(update={"gateway": settings.gateway.model_copy(update={"dry_run": True})})
        if result := _planned(shadowed, restored, day.date, now, notes, fetched):
            return result
    notes.append(
        f"The plan starts from battery.initial_soc ({settings.battery.initial_soc:g}), not from a measurement."
    )
    simulated = settings.model_copy(
        update={"gateway": SimulatedGatewaySettings(dry_run=True, setpoint_ttl_seconds=900)}
    )
    result = _planned(simulated, Restored(arrivals=fetched), day.date, day.start, notes, [])
    assert result is not None
    return result


def _files_with_prices(settings: Settings, day: Day) -> FilePriceSettings | None:
    """A feed for the file in `history.prices` that covers a day, if one does."""
    files = settings.history.prices
    for path in files.path:
        feed = FilePriceSettings(**files.options(), path=path)
        if feed.open(settings.site.timezone).fetch(day.start, day.end, day.end):
            return feed
    return None


def _planned(
    settings: Settings, restored: Restored, day_asked: date, now: Instant, notes: list[str], fetched: list[Arrival]
) -> Json | None:
    """Plan from the measured SoC, or give None without one. The prices go to `fetched`, to spare a second request."""
    day = settings.as_site.calendar.day(day_asked)
    with closing(Wiring(settings, replace(restored, market_plans=[]), now)) as wiring:
        wiring.refresh_prices(now)
        prices = wiring.prices.fetch(day.start, day.end, now)
        if prices is None:
            cause = wiring.prices.fault or "they are not published yet, or not in the file"
            raise InputError(f"there are no prices for {day.date}: {cause}")
        wiring.refresh_weather(now)
        for meter in wiring.polled_meters.values():
            meter.poll(now)
        wiring.dispatcher.tick(now)
        faults = wiring.dispatcher.health.faults()
        if FaultKind.GATEWAY in faults:
            notes.append(faults[FaultKind.GATEWAY].text)
            arrivals = restored.arrivals + wiring.recorder.take().arrivals
            fetched += [each for each in arrivals if each.subject == PRICES]
            return None
        wiring.dispatcher.plan(now)
        steps = list(wiring.recorder.take().plan_steps.values())
        notes += [fault.text for key, fault in wiring.dispatcher.health.faults().items() if key != FaultKind.DRY_RUN]
        return day_plan(settings.as_site, day, prices, steps, wiring.is_synthetic) | {"warnings": notes}
