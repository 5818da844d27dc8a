"""Where the live service gets its FCR prices, and those that it holds for making offers."""

from collections.abc import Iterable, Sequence

from adapters.fcr.feed import FcrFeed
from adapters.fcr.file import FileFcrSettings
from adapters.fcr.synthetic import SyntheticFcrFeed
from adapters.prices.synthetic import SyntheticPriceSettings
from adapters.store.records import FCR_PRICES, Arrival
from schedules.forecasts.fcr_prices import FCR_HISTORY_DAYS
from schedules.market.peak_cap import PAST_DAYS
from schedules.time.auction import FCR_CLOSING_MINUTE, auction_calendar, next_auction_day, time_before
from schedules.time.calendar import Day
from schedules.time.series import DAY_S, HOUR_S, NO_VALUES, Instant, Series, overlay
from service.live.feeds.collector import Collector, PriceKind
from service.live.recorder import Recorder
from service.replay.loading.inputs import InputReader
from service.settings.model import Settings

_FCR = PriceKind(
    name="FCR", subjects=(FCR_PRICES,), series_of=lambda prices: (prices,), unit="EUR/MW", correctable_s=3 * DAY_S
)


def open_fcr_feed(settings: Settings) -> FcrFeed | None:
    """The feed of `[fcr.prices]`, or else the files of `history.fcr_prices`. Synthetic prices bring their own."""
    table, files = settings.fcr.prices if settings.fcr else None, settings.history.fcr_prices
    if table is None and files.path and settings.fcr:
        table = FileFcrSettings(**files.options(), path=files.path)
    if table is None and settings.fcr and any(isinstance(each, SyntheticPriceSettings) for each in settings.prices):
        return SyntheticFcrFeed()
    return table.open(settings.site.timezone, settings.bidding_zone) if table else None


class FcrPrices:
    """The FCR prices of the last weeks: from the operator's files, then a feed, and above all the awards."""

    def __init__(self, settings: Settings, stored: Sequence[Arrival], recorder: Recorder, now: Instant) -> None:
        self._recorder, self._stored = recorder, NO_VALUES
        history = InputReader(settings).fcr_prices() if settings.fcr and settings.fcr.prices else None
        self._fetched = [history.series] if history else []
        self.collector: Collector | None = None
        if feed := open_fcr_feed(settings):
            calendar = auction_calendar(HOUR_S)
            recent_days = calendar.days(now - FCR_HISTORY_DAYS * DAY_S, now)
            self.collector = Collector(_FCR, feed, calendar, stored, recent_days, self._arrived, recorder.noted)
        self._fetched += [each.series for each in stored if each.subject == FCR_PRICES]

    def held(self) -> Series:
        """The prices that are in memory. Any thread may ask, and it never waits."""
        parts = [each for each in (*self._fetched, self._stored) if len(each.values)]
        return overlay(parts) if parts else NO_VALUES

    def take_up(self, stored: Series, sold_days: Iterable[Day]) -> None:
        """Take the store's prices, with the awards among them, and seek those of the days on which FCR was sold."""
        self._stored = stored
        if self.collector:
            self.collector.await_days(sold_days)

    def refresh(self, now: Instant) -> str | None:
        """Ask the feed for what is due, and give its fault if it has one."""
        if self.collector is None:
            return None
        if now >= time_before(tomorrow := next_auction_day(now), FCR_CLOSING_MINUTE):
            self.collector.await_days([tomorrow])
        self.collector.refresh(now)
        return self.collector.fault

    def _arrived(self, arrival: Arrival) -> None:
        self._recorder.arrived(arrival)
        oldest = arrival.arrived_at - (PAST_DAYS + FCR_HISTORY_DAYS) * DAY_S
        self._fetched = [each for each in (*self._fetched, arrival.series) if each.end > oldest]
