"""Fetches prices that only statements wait for, and hands what is new or corrected to the store."""

from collections import deque
from collections.abc import Callable, Iterable
from threading import Event
from typing import Any, NamedTuple

import numpy as np

from adapters.daily_feed import DailyFeed
from adapters.prices.market_day import on_day
from adapters.store.records import Arrival
from schedules.time.calendar import Calendar, Day
from schedules.time.series import DAY_S, HOUR_S, Instant, Series, overlay
from service.live.feeds.corrections import PRICE_CORRECTION, Note, correction
from service.live.feeds.polling import Need, Poller

_SOUGHT_S = 400 * DAY_S
_MISSING = Need(wait_s=HOUR_S)
_PARTLY_THERE = Need(wait_s=HOUR_S, is_missing=False)
_CORRECTABLE = Need(wait_s=6 * HOUR_S, is_missing=False)
_LONG_OVERDUE = Need(wait_s=DAY_S, is_missing=False)


class PriceKind(NamedTuple):
    """What a collector needs to know of the prices that it fetches."""

    name: str
    subjects: tuple[str, ...]
    series_of: Callable[[Any], tuple[Series, ...]]
    """Splits a feed's answer into one series for each subject."""
    unit: str
    correctable_s: float
    """How long after a day its prices are still asked for again."""


class Collector:
    """Keeps one kind of prices in the store up to date.

    `refresh` runs on one thread. A price that a feed later leaves out stays as it was.
    """

    def __init__(
        self,
        kind: PriceKind,
        feed: DailyFeed[Any],
        calendar: Calendar,
        stored: Iterable[Arrival],
        booked_days: Iterable[Day],
        on_arrival: Callable[[Arrival], None],
        note: Note,
    ) -> None:
        self._kind, self._calendar, self._on_arrival, self._note = kind, calendar, on_arrival, note
        self._poller = Poller(feed.name, feed, self._take)
        self._booked_days = set(booked_days)
        self._awaited_days: deque[Day] = deque()
        self._held: dict[tuple[str, Day], Series] = {}
        self._gapless: set[tuple[str, Day]] = set()
        self._ask_again = Event()
        self.fault: str | None = None
        for arrival in stored:
            if arrival.subject in self._kind.subjects:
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
        if all((subject, day) in self._gapless for subject in self._kind.subjects):
            return _CORRECTABLE if age_s < self._kind.correctable_s else None
        if age_s >= self._kind.correctable_s:
            return _LONG_OVERDUE if age_s < _SOUGHT_S else None
        return _PARTLY_THERE if any((subject, day) in self._held for subject in self._kind.subjects) else _MISSING

    def _take(self, feed_name: str, day: Day, prices: Any, now: Instant) -> None:
        changes = []
        for subject, new in zip(self._kind.subjects, self._kind.series_of(prices), strict=True):
            held = self._held.get((subject, day))
            change = held and correction(held, new, self._calendar, self._kind.unit)
            if change:
                changes.append(f"{subject}: {change}")
            news = new if held is None or change else _in_gaps_of(held, new)
            if not np.isnan(news.values).all():
                arrival = Arrival(subject, feed_name, now, news.trimmed())
                self._hold(arrival)
                self._on_arrival(arrival)
        if changes:
            text = f"{feed_name} corrected the {self._kind.name} prices for {day.date} ({'; '.join(changes)})."
            self._note(now, PRICE_CORRECTION, text)

    def _hold(self, arrival: Arrival) -> None:
        for day in self._calendar.days(arrival.series.start, arrival.series.end):
            key, new = (arrival.subject, day), on_day(arrival.series, day)
            self._held[key] = overlay([self._held.get(key, new), new])
            if not np.isnan(self._held[key].values).any():
                self._gapless.add(key)

    def _forget(self, day: Day) -> None:
        self._booked_days.remove(day)
        for subject in self._kind.subjects:
            self._held.pop((subject, day), None)
            self._gapless.discard((subject, day))


def _in_gaps_of(held: Series, new: Series) -> Series:
    """Only those of the new prices that fill a gap."""
    is_gap = np.isnan(held.resampled(new.start, new.step_s, len(new.values)))
    return Series(new.start, new.step_s, np.where(is_gap, new.values, np.nan))
