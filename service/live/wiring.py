"""The dispatcher with its live feeds and devices, put together from the settings."""

from collections.abc import Callable
from dataclasses import replace

from adapters.errors import InputError
from adapters.gateways.gateway import Gateway, GatewayContext
from adapters.meters.polled import PolledMeter
from adapters.prices.synthetic import SyntheticPriceSettings
from adapters.store.records import PRICES, Arrival
from adapters.synthetic import synthetic_years
from adapters.weather.replay import BidWeather
from schedules.books.balances import Balances
from schedules.market.prices import PriceOutlook
from schedules.time.series import Instant, Series, Weather
from service.dispatch.dispatcher import Dispatcher
from service.dispatch.health import FaultKind
from service.dispatch.inputs import Feeds, Opening
from service.dispatch.planner import NEW_PRICES, NEW_WEATHER
from service.live.feeds.collector import Collector
from service.live.feeds.fcr import FcrPrices
from service.live.feeds.imbalance import IMBALANCE, open_imbalance_feed
from service.live.feeds.prices import PriceCache
from service.live.feeds.weather import WeatherCache
from service.live.recorder import Recorder
from service.live.restore import Commitments, Restored
from service.live.tenants import has_simulated_meter, open_tenants
from service.live.windows import Windows
from service.replay.loading.inputs import InputReader
from service.settings.model import Settings


def require_prices(settings: Settings) -> None:
    """Refuse settings that have no price feed, or that give a real battery synthetic prices."""
    if not settings.prices:
        raise InputError('the settings have no [prices] table: add one, such as kind = "energy-charts" and zone = "NL"')
    if not settings.is_simulated and any(isinstance(feed, SyntheticPriceSettings) for feed in settings.prices):
        raise InputError(
            'prices.kind = "synthetic" only goes with a simulated gateway: a real battery needs real prices'
        )


def open_gateway(settings: Settings, soc_kwh: float, read_only: bool, now: Instant | None = None) -> Gateway:
    """Open the gateway that the settings name. With `now`, a simulated battery also gets a frequency to answer."""
    expiry_s, tick_s = settings.gateway.fixed_expiry_s, settings.service.tick_seconds
    if expiry_s and expiry_s <= tick_s and not settings.gateway.dry_run:
        raise InputError(
            f"gateway.watchdog_seconds ({expiry_s:g}) must be above service.tick_seconds ({tick_s:g}), "
            "or the battery idles between two setpoints"
        )
    if settings.fcr:
        try:
            settings.gateway.check_takes_fcr(settings.fcr.max_kw)
        except ValueError as error:
            raise InputError(f"[fcr] cannot be used: {error}") from None
    context = GatewayContext(
        battery=settings.as_site.battery,
        initial_soc_kwh=soc_kwh,
        timeout_s=settings.gateway.timeout_seconds,
        read_only=read_only,
        sells_fcr=settings.fcr is not None,
        frequency_hz=_simulated_frequency(settings, now) if settings.fcr and settings.is_simulated and now else None,
    )
    return settings.gateway.open(context)


def _simulated_frequency(settings: Settings, now: Instant) -> Series:
    """That of the operator's file if it covers the present, and otherwise a synthetic one."""
    recorded, calendar = InputReader(settings).frequency(), settings.as_site.calendar
    if recorded and recorded.series.start <= now < recorded.series.end:
        return recorded.series
    return synthetic_years(year := calendar.local(now).year, year + 1, calendar.zone).frequency_hz


def places_with_weather(settings: Settings) -> dict[str, tuple[float, float]]:
    if settings.weather is None:
        return {}
    places = {
        each.name: settings.place_of(each.name)
        for each in settings.as_site.communities
        if each.generators.needs_weather
    }
    for name, place in places.items():
        if place is None:
            raise InputError(f"[weather] needs latitude and longitude in [communities.{name}] or in [site]")
    return {name: place for name, place in places.items() if place}


class Wiring:
    """A dispatcher connected to the feeds and devices that the settings name. It never touches the store."""

    def __init__(self, settings: Settings, restored: Restored, now: Instant) -> None:
        require_prices(settings)
        site, dry_run = settings.as_site, settings.gateway.dry_run
        self.settings, self.recorder = settings, Recorder(dry_run)
        self._has_new_past_prices = False
        self.hands_back = True
        """Whether the battery may run its own program after `close`."""
        owed = restored.commitments
        unpriced_days, billed_days = (
            restored.unpriced_days + owed.unpriced_days,
            restored.booked_days + owed.billed_days,
        )
        self.prices = PriceCache(settings, restored.arrivals, unpriced_days, self._arrived, self.recorder.noted)
        self.imbalance: Collector | None = None
        if feed := open_imbalance_feed(settings, owed.has_bids):
            self.imbalance = Collector(
                IMBALANCE,
                feed,
                site.calendar,
                restored.arrivals,
                billed_days,
                self.recorder.arrived,
                self.recorder.noted,
            )
        self.fcr_prices = FcrPrices(settings, restored.arrivals, self.recorder, now)
        self.fcr_prices.take_up(owed.fcr_prices, owed.fcr_days)
        places = places_with_weather(settings)
        self.weather = {
            place: WeatherCache(settings.weather.open(*place), place, restored.arrivals, self._arrived)
            for place in {*places.values(), settings.market_weather_place}
            if settings.weather and place
        }
        feeds = {name: self.weather[place] for name, place in places.items()}
        self.tenants = open_tenants(settings, feeds, restored.readings_kw, now)
        balances = restored.balances or (Balances.initial(site) if settings.is_simulated else Balances())
        self.gateway = open_gateway(
            settings, min(balances.battery_soc_kwh or 0.0, site.battery.capacity_kwh), dry_run, now
        )
        opening = Opening(
            replace(balances, peak=owed.peak, baseline_peak=owed.baseline_peak),
            restored.market_plans,
            restored.halted,
            restored.override,
            owed.positions,
        )
        live_feeds = Feeds(self.prices, PriceOutlook(self._market_weather(), fcr_prices=self.fcr_prices.held))
        self.dispatcher = Dispatcher(
            site, settings.rules, live_feeds, self.gateway, self.tenants, self.recorder, opening
        )
        self.windows = Windows(self.dispatcher, self.recorder, restored.windows)
        self._warn_of_settings(now)

    @property
    def polled_meters(self) -> dict[str, PolledMeter]:
        return {name: tenant.meter for name, tenant in self.tenants.items() if isinstance(tenant.meter, PolledMeter)}

    @property
    def is_synthetic(self) -> bool:
        return self.settings.is_simulated or any(has_simulated_meter(self.settings, name) for name in self.tenants)

    def take_up(self, owed: Commitments) -> None:
        """Follow what the store now says. It must not run beside the dispatcher's `plan`."""
        self.prices.await_days(owed.unpriced_days)
        if self.imbalance:
            self.imbalance.await_days(owed.billed_days)
        self.dispatcher.restore_peak(owed.peak, owed.baseline_peak)
        self.fcr_prices.take_up(owed.fcr_prices, owed.fcr_days)
        self.dispatcher.planner.market.follow(owed.positions)

    def refresh_prices(self, now: Instant) -> None:
        """Ask for all day-ahead and FCR prices that are due. The service runs each part as a job of its own."""
        self.refresh_coming_prices(now)
        self.refresh_past_prices(now)
        self.refresh_fcr_prices(now)

    def refresh_coming_prices(self, now: Instant) -> None:
        self.prices.refresh_coming(now)
        report = self.dispatcher.health.report
        report(now, FaultKind.PRICE_FEED, self.prices.fault and f"A price feed fails: {self.prices.fault}")
        report(now, FaultKind.PRICE_TERMS, " ".join(self.prices.warnings) or None)

    def refresh_past_prices(self, now: Instant) -> None:
        self.prices.refresh_past(now)
        if self._has_new_past_prices:  # told once all are in, so that no bid is made on the first few
            self._has_new_past_prices = False
            self.dispatcher.planner.request_replan(NEW_PRICES)
        fault = self.prices.past_fault
        self.dispatcher.health.report(now, FaultKind.PAST_PRICES, fault and f"Past prices cannot be fetched: {fault}")

    def refresh_imbalance(self, now: Instant) -> None:
        if self.imbalance:
            self.imbalance.refresh(now)
            fault = self.imbalance.fault
            self.dispatcher.health.report(now, FaultKind.IMBALANCE_FEED, fault and f"The imbalance feed fails: {fault}")

    def refresh_fcr_prices(self, now: Instant) -> None:
        fault = self.fcr_prices.refresh(now)
        self.dispatcher.health.report(now, FaultKind.FCR_FEED, fault and f"The FCR price feed fails: {fault}")

    def ask_feeds_again(self, now: Instant) -> None:
        """Look for corrected prices. Those of today and tomorrow are waited for, a few seconds at most."""
        self.prices.ask_again(now)
        for collector in filter(None, (self.imbalance, self.fcr_prices.collector)):
            collector.ask_again()

    def refresh_weather(self, now: Instant) -> None:
        for cache in self.weather.values():
            cache.refresh(now)
        fault = next((cache.fault for cache in self.weather.values() if cache.fault), None)
        self.dispatcher.health.report(
            now, FaultKind.WEATHER_FEED, fault and f"The weather feed fails, so the last forecast stands: {fault}"
        )

    def close(self) -> None:
        self.gateway.close(hand_back=self.hands_back)
        for tenant in self.tenants.values():
            tenant.meter.close()

    def _market_weather(self) -> Callable[[Instant], Weather] | None:
        """What bids know of the weather: the feed's forecast, or without a feed that of the files."""
        if place := self.settings.market_weather_place:
            return self.weather[place].fetch
        forecast = InputReader(self.settings).market_weather()
        return BidWeather(forecast).fetch if forecast else None

    def _arrived(self, arrival: Arrival) -> None:
        self.recorder.arrived(arrival)
        if arrival.subject == PRICES and arrival.series.end <= arrival.arrived_at:
            self._has_new_past_prices = True
        else:
            self.dispatcher.planner.request_replan(NEW_PRICES if arrival.subject == PRICES else NEW_WEATHER)

    def _warn_of_settings(self, now: Instant) -> None:
        report = self.dispatcher.health.report
        if self.settings.gateway.dry_run:
            report(now, FaultKind.DRY_RUN, "This is a dry run: setpoints are shown, and none is sent.")
        for name in self.tenants:
            if has_simulated_meter(self.settings, name) and not self.settings.is_simulated:
                report(now, FaultKind.SIMULATED, f"{name} has a simulated meter beside a real battery.", subject=name)
