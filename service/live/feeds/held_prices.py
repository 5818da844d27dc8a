"""The day-ahead prices in memory, and which feed may replace them."""

from collections.abc import Callable, Iterable, Sequence
from threading import Lock

import numpy as np

from adapters.store.records import PRICES, Arrival
from schedules.time.calendar import Calendar, Day
from schedules.time.series import Instant, Series
from service.live.feeds.corrections import PRICE_CORRECTION, Note, correction
from service.live.feeds.price_history import whole_day


class HeldPrices:
    """Each day's prices as they are stored and billed on, with the feed that vouches for them. For any thread.

    Only that feed, or one before it in the settings, may correct a day. So two feeds that disagree cannot take turns.
    """

    def __init__(
        self,
        feed_names: Sequence[str],
        calendar: Calendar,
        stored: Iterable[Arrival],
        on_arrival: Callable[[Arrival], None],
        note: Note,
    ) -> None:
        self._feed_names, self._calendar = feed_names, calendar
        self._on_arrival, self._note = on_arrival, note
        self._lock = Lock()
        self._days: dict[Day, Arrival] = {}
        for arrival in stored:
            day = calendar.day_at(arrival.series.start)
            if arrival.subject == PRICES and (prices := whole_day(arrival.series, day)):
                self._days[day] = arrival._replace(series=prices)

    def of(self, day: Day, now: Instant) -> Arrival | None:
        """A day's prices. Those of a feed that has left the settings count for past days only."""
        arrival = self._days.get(day)
        return arrival if arrival and (day.end <= now or arrival.source in self._feed_names) else None

    def is_open_to(self, feed_name: str, day: Day, now: Instant) -> bool:
        """Whether this feed's prices for the day would be taken."""
        held = self.of(day, now)
        return held is None or held.source in self._feed_names[self._feed_names.index(feed_name) :]

    def offer(self, feed_name: str, day: Day, prices: Series, now: Instant) -> None:
        """Take a feed's prices for a day, and pass them on if they are new or corrected."""
        with self._lock:
            new = whole_day(prices, day)
            if new is None or not self.is_open_to(feed_name, day, now):
                return
            held = self.of(day, now)
            change = held and correction(held.series, new, self._calendar)
            if held and not change and not (now < day.end and _adds_detail(held.series, new)):
                self._days[day] = held._replace(source=feed_name)
                return
            self._days[day] = arrival = Arrival(PRICES, feed_name, now, new)
            self._on_arrival(arrival)
            if change:
                self._note(now, PRICE_CORRECTION, f"{feed_name} corrected the prices for {day.date}: {change}.")

    def forget_before(self, start: Instant) -> None:
        with self._lock:
            self._days = {day: arrival for day, arrival in self._days.items() if day.end > start}


def _adds_detail(held: Series, new: Series) -> bool:
    """Whether the new prices vary within the held ones' steps, as quarter-hours do within an hour."""
    return new.step_s < held.step_s and bool(np.ptp(new.values.reshape(len(held.values), -1), axis=1).any())
