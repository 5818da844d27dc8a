"""Fetches imbalance prices for the days in the books, and hands what is new or corrected to the store."""

from collections import deque
from collections.abc import Callable, Iterable
from threading import Event

import numpy as np

from adapters.files.options import ReadOptions
from adapters.imbalance.entsoe import EntsoeImbalanceSettings
from adapters.imbalance.feed import ImbalanceFeed
from adapters.imbalance.file import FileImbalanceSettings
from adapters.prices.entsoe import EntsoeSettings
from adapters.prices.market_day import on_day
from adapters.store.records import IMBALANCE_LONG, IMBALANCE_SHORT, Arrival
from schedules.time.calendar import Calendar, Day
from schedules.time.series import DAY_S, HOUR_S, ImbalancePrices, Instant, Series, overlay
from service.live.feeds.corrections import PRICE_CORRECTION, Note, correction
from service.live.feeds.polling import Need, Poller
from service.settings.model import Settings

SUBJECTS = (IMBALANCE_SHORT, IMBALANCE_LONG)
_CORRECTABLE_S = 92 * DAY_S
_SOUGHT_S = 400 * DAY_S
_MISSING = Need(wait_s=HOUR_S)
_PARTLY_THERE = Need(wait_s=HOUR_S, is_missing=False)
_CORRECTABLE = Need(wait_s=6 * HOUR_S, is_missing=False)
_LONG_OVERDUE = Need(wait_s=DAY_S, is_missing=False)


def open_imbalance_feed(settings: Settings, has_bids: bool = False) -> ImbalanceFeed | None:
    """The feed of `[imbalance]`. Without it, a site that bids or has bid takes `history.imbalance`, or else ENTSO-E."""
    table, files = settings.imbalance, settings.history.imbalance
    entsoe = next((feed for feed in settings.prices if isinstance(feed, EntsoeSettings)), None)
    if table is None and (settings.market.trading == "bid" or has_bids):
        if files.path:
            table = FileImbalanceSettings(**files.model_dump(include=set(ReadOptions.model_fields)), path=files.path)
        elif entsoe:
            table = EntsoeImbalanceSettings(zone=entsoe.zone, timeout_seconds=entsoe.timeout_seconds)
    if isinstance(table, EntsoeImbalanceSettings):
        zone = next((feed.zone for feed in settings.prices if hasattr(feed, "zone")), None)
        table = table.model_copy(update={"zone": table.zone or zone, "url": table.url or (entsoe and entsoe.url)})
    return table.open(settings.site.timezone) if table else None


class ImbalanceCollector:
    """Keeps the store's imbalance prices up to date. No plan uses them, so nothing else is told.

    `refresh` runs on one thread. A price that a feed later leaves out stays as it was.
    """

    def __init__(
        self,
        feed: ImbalanceFeed,
        calendar: Calendar,
        stored: Iterable[Arrival],
        booked_days: Iterable[Day],
        on_arrival: Callable[[Arrival], None],
        note: Note,
    ) -> None:
        self._calendar, self._on_arrival, self._note = calendar, on_arrival, note
        self._poller = Poller(feed.name, feed, self._take)
        self._booked_days = set(booked_days)
        self._awaited_days: deque[Day] = deque()
        self._held: dict[tuple[str, Day], Series] = {}
        self._gapless: set[tuple[str, Day]] = set()
        self._ask_again = Event()
        self.fault: str | None = None
        for arrival in stored:
            if arrival.subject in SUBJECTS:
                self._hold(arrival)

    def ask_again(self) -> None:
        """Make the next `refresh` ask for every day that may still change. For any thread."""
        self._ask_again.set()

    def await_days(self, days: Iterable[Day]) -> None:
        """Also seek the prices of these days. Any thread may call this."""
        self._awaited_days.extend(days)

    def refresh(self, now: Instant) -> None:
        """Ask for the booked days that lack prices, and now and then for corrections."""
        if self._ask_again.is_set():
            self._ask_again.clear()
            self._poller.start_again()
        self._booked_days.update(self._awaited_days.popleft() for _ in range(len(self._awaited_days)))
        self._booked_days.add(self._calendar.day_at(now))
        needs = {day: need for day in self._booked_days if (need := self._need(day, now))}
        self._poller.poll(needs, now)
        self.fault = self._poller.fault(needs)
        for day in self._booked_days - needs.keys():
            self._forget(day)

    def _need(self, day: Day, now: Instant) -> Need | None:
        age_s = now - day.end
        if all((subject, day) in self._gapless for subject in SUBJECTS):
            return _CORRECTABLE if age_s < _CORRECTABLE_S else None
        if age_s >= _CORRECTABLE_S:
            return _LONG_OVERDUE if age_s < _SOUGHT_S else None
        return _PARTLY_THERE if any((subject, day) in self._held for subject in SUBJECTS) else _MISSING

    def _take(self, feed_name: str, day: Day, prices: ImbalancePrices, now: Instant) -> None:
        changes = []
        for subject, new in zip(SUBJECTS, (prices.short_eur_per_mwh, prices.long_eur_per_mwh), strict=True):
            held = self._held.get((subject, day))
            change = held and correction(held, new, self._calendar)
            if change:
                changes.append(f"{subject}: {change}")
            news = new if held is None or change else _in_gaps_of(held, new)
            if not np.isnan(news.values).all():
                arrival = Arrival(subject, feed_name, now, news.trimmed())
                self._hold(arrival)
                self._on_arrival(arrival)
        if changes:
            text = f"{feed_name} corrected the imbalance prices for {day.date} ({'; '.join(changes)})."
            self._note(now, PRICE_CORRECTION, text)

    def _hold(self, arrival: Arrival) -> None:
        for day in self._calendar.days(arrival.series.start, arrival.series.end):
            key, new = (arrival.subject, day), on_day(arrival.series, day)
            self._held[key] = overlay([self._held.get(key, new), new])
            if not np.isnan(self._held[key].values).any():
                self._gapless.add(key)

    def _forget(self, day: Day) -> None:
        self._booked_days.remove(day)
        for subject in SUBJECTS:
            self._held.pop((subject, day), None)
            self._gapless.discard((subject, day))


def _in_gaps_of(held: Series, new: Series) -> Series:
    """Only those of the new prices that fill a gap."""
    is_gap = np.isnan(held.resampled(new.start, new.step_s, len(new.values)))
    return Series(new.start, new.step_s, np.where(is_gap, new.values, np.nan))
