"""The live service's day-ahead prices, kept apart from the feeds so that no plan waits for the network."""

from collections import deque
from collections.abc import Callable, Collection, Iterable, Sequence
from threading import Event, Lock, Thread

from adapters.prices.feed import PriceSource
from adapters.prices.market_day import publication_time
from adapters.store.records import PRICES, Arrival
from schedules.time.calendar import Day
from schedules.time.series import DAY_S, HOUR_S, Instant, Series
from service.live.feeds.corrections import Note
from service.live.feeds.held_prices import HeldPrices
from service.live.feeds.polling import Need, Poller
from service.live.feeds.price_history import (
    CORRECTABLE_DAYS,
    FETCHED_DAYS,
    days_kept,
    needs_history,
    read_history,
    whole_day,
)
from service.settings.model import Settings

_EXPECTED = Need(wait_s=60)
_NOT_EXPECTED_YET = Need(wait_s=600)
_CORRECTABLE = Need(wait_s=300, is_missing=False)
_PAST_AND_CORRECTABLE = Need(wait_s=HOUR_S, is_missing=False)
_AWAITED_BY_BILLS = Need(wait_s=HOUR_S)
_WANTED_AS_HISTORY = Need(wait_s=HOUR_S, most_misses=3)
_REPLAN_WAITS_S = 5.0


class PriceCache:
    """Holds the prices of today, tomorrow and past days, and asks the feeds for those that are missing or corrected.

    `fetch` answers at once, on any thread. The two `refresh` methods may each have a thread, so that a slow search
    for past days never holds up tomorrow's prices.
    """

    def __init__(
        self,
        settings: Settings,
        stored: Sequence[Arrival],
        unpriced_days: Iterable[Day],
        on_arrival: Callable[[Arrival], None],
        note: Note,
    ) -> None:
        self._settings, self._calendar, self._note = settings, settings.as_site.calendar, note
        self._feeds = _open_feeds(settings)
        self._held = HeldPrices(list(self._feeds), self._calendar, stored, on_arrival, note)
        self._history = read_history(settings)
        self._coming = [Poller(name, feed, self._held.offer) for name, feed in self._feeds.items()]
        self._past = [Poller(name, feed, self._held.offer) for name, feed in self._feeds.items()]
        self._asking_for_coming = Lock()
        self._ask_past_again = Event()
        stored_days = (self._calendar.day_at(each.series.start) for each in stored if each.subject == PRICES)
        self._unpriced_days = {*unpriced_days, *stored_days}  # a stored day of zeros is unpriced too
        self._awaited_days: deque[Day] = deque()
        self._credits_noted: set[str] = set()
        self._today: Day | None = None
        self._recent_days: list[Day] = []
        self._history_days: list[Day] = []
        self.arrived_at: Instant | None = None
        """When the newest of today's and tomorrow's prices came."""
        self.fault: str | None = None
        self.past_fault: str | None = None
        self.has_asked = False

    def fetch(self, start: int, end: int, now: Instant) -> Series | None:
        """The prices of the local day from `start` to `end`. Only a day that is over may come from `history.prices`."""
        day = self._calendar.day_at(start)
        if (day.start, day.end) != (start, end):
            return None
        if arrival := self._held.of(day, now):
            return arrival.series
        return whole_day(self._history, day) if self._history and end <= now else None

    def known_until(self, now: Instant) -> Instant:
        """How far ahead the prices reach without a gap."""
        day = self._calendar.day_at(now)
        while self._held.of(day, now):
            day = self._calendar.day_at(day.end)
        return max(day.start, now)

    @property
    def warnings(self) -> list[str]:
        """What the feeds' terms of use mean for the operator."""
        return list(dict.fromkeys(warning for feed in self._feeds.values() for warning in feed.warnings))

    def await_days(self, days: Iterable[Day]) -> None:
        """Also seek the prices of these past days, which a statement needs. Any thread may call this."""
        self._awaited_days.extend(days)

    def refresh_coming(self, now: Instant) -> None:
        """Ask for today's and tomorrow's prices where they are missing, and now and then for corrections."""
        today = self._calendar.day_at(now)
        days = (today, self._calendar.day_at(today.end))
        with self._asking_for_coming:
            for poller in self._coming:
                open_days = (day for day in days if self._held.is_open_to(poller.name, day, now))
                poller.poll({day: self._coming_need(day, now) for day in open_days}, now)
            arrivals = [arrival for day in days if (arrival := self._held.of(day, now))]
            self._note_credits(arrivals, now)
            self.arrived_at = max((arrival.arrived_at for arrival in arrivals), default=None)
            self.fault, self.has_asked = _faults(self._coming, days), True

    def refresh_past(self, now: Instant) -> None:
        """Ask for past days that bills or plans lack, and for corrections to recent ones."""
        if not self.has_asked:
            return  # today's prices get the first turn at a feed with a rate limit
        if self._ask_past_again.is_set():
            self._ask_past_again.clear()
            for poller in self._past:
                poller.start_again()
        today = self._calendar.day_at(now)
        self._unpriced_days.update(self._awaited_days.popleft() for _ in range(len(self._awaited_days)))
        self._unpriced_days = {day for day in {today, *self._unpriced_days} if not self._held.of(day, now)}
        if today != self._today:
            self._begin_day(today)
        for poller in self._past:
            correctable = (day for day in self._recent_days if self._held.of(day, now))
            needs = {day: _PAST_AND_CORRECTABLE for day in correctable if self._held.is_open_to(poller.name, day, now)}
            poller.poll(needs | self._missing_past_days(now), now)
        self.past_fault = _faults(self._past, self._missing_past_days(now))

    def ask_again(self, now: Instant) -> None:
        """Look for corrections at once. It waits a few seconds at most; what comes later is passed on as ever."""

        def ask() -> None:
            with self._asking_for_coming:
                for poller in self._coming:
                    poller.start_again()
            self.refresh_coming(now)
            self._ask_past_again.set()

        asking = Thread(target=ask, name="prices", daemon=True)
        asking.start()
        asking.join(_REPLAN_WAITS_S)

    def _coming_need(self, day: Day, now: Instant) -> Need:
        if self._held.of(day, now):
            return _CORRECTABLE
        return _NOT_EXPECTED_YET if now < publication_time(day.start, self._calendar.zone) - HOUR_S else _EXPECTED

    def _missing_past_days(self, now: Instant) -> dict[Day, Need]:
        needs = dict.fromkeys(self._history_days, _WANTED_AS_HISTORY)
        needs |= dict.fromkeys(self._unpriced_days, _AWAITED_BY_BILLS)
        return {day: need for day, need in needs.items() if day.end <= now and not self._held.of(day, now)}

    def _begin_day(self, today: Day) -> None:
        self._today, self._recent_days = today, self._calendar.days_before(today, CORRECTABLE_DAYS)
        if needs_history(self._settings):
            wanted = self._calendar.days_before(today, FETCHED_DAYS)
            self._history_days = [day for day in wanted if not self.fetch(day.start, day.end, today.start)]
        self._held.forget_before(today.start - days_kept(self._settings) * DAY_S)

    def _note_credits(self, arrivals: Iterable[Arrival], now: Instant) -> None:
        """Say once whose prices are in use, and under which licence."""
        feeds = [self._feeds[arrival.source] for arrival in arrivals]
        for credit in {feed.credit for feed in feeds if feed.has_licence} - self._credits_noted:
            self._credits_noted.add(credit)
            self._note(now, "licence", credit)


def _open_feeds(settings: Settings) -> dict[str, PriceSource]:
    """The feeds in order, by the names under which their prices are stored."""
    feeds: dict[str, PriceSource] = {}
    for place, each in enumerate(settings.prices, start=1):
        name = f"{each.kind} {getattr(each, 'zone', '')}".strip()
        feeds[f"{name} ({place})" if name in feeds else name] = each.open(settings.site.timezone)
    return feeds


def _faults(pollers: Iterable[Poller[Series]], days: Collection[Day]) -> str | None:
    return "; ".join(filter(None, (poller.fault(days) for poller in pollers))) or None
