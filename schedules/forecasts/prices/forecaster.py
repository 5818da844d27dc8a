"""Keeps past prices and weather forecasts, and forecasts a day's prices from them."""

from dataclasses import dataclass

import numpy as np

from schedules.forecasts.prices.blends import RECENT_DAYS, RecentBlend, recent_blend, seasonal_shape
from schedules.forecasts.prices.corrections import Lesson, Signals, expected_surprise, lesson, signals
from schedules.forecasts.prices.days import DayFacts, PricedDay, day_facts, hourly_weather, priced_day, smoothing
from schedules.time.calendar import Calendar, Day
from schedules.time.series import HOUR_S, Floats, Weather

HISTORY_DAYS = 400
"""Nothing from more days than this before the forecast day counts."""

_LESSON_REACH_DAYS = RECENT_DAYS + 1  # a day's lesson rests on the blend for the day before it
_SEASON_SHARE = 0.45
_SMOOTH_PEAKS = smoothing(0.55)  # a peak often comes an hour early or late


@dataclass(frozen=True, eq=False)
class PriceForecast:
    """The expected price for each step of one day."""

    price_eur_per_mwh: Floats
    uses_weather: bool


class PriceForecaster:
    """Forecasts a day's prices from earlier days. The order in which it learns them makes no difference."""

    def __init__(self, calendar: Calendar) -> None:
        self._calendar = calendar
        # All four are by day number. The last two only save time: they follow from the first two.
        self._prices: dict[int, PricedDay] = {}
        self._weather: dict[int, Floats] = {}
        self._blends: dict[int, RecentBlend | None] = {}
        self._lessons: dict[int, Lesson] = {}

    def learn_prices(self, day: Day, price_eur_per_mwh: Floats) -> None:
        """Take a day's prices, one for each step, in place of any held. A day with a missing price is passed over."""
        facts = day_facts(self._calendar, day)
        if len(price_eur_per_mwh) != len(facts.slots):
            raise ValueError(f"{day.date} has {len(facts.slots)} steps, but {len(price_eur_per_mwh)} prices came")
        if np.isfinite(price_eur_per_mwh).all():
            self._prices[facts.number] = priced_day(self._calendar, day, price_eur_per_mwh)
            self._forget_what_rests_on(facts)

    def learn_weather(self, day: Day, weather: Weather) -> None:
        """Take the weather forecast for a day as it stood at bid time the day before, in place of any held."""
        facts = day_facts(self._calendar, day)
        self._weather[facts.number] = hourly_weather(self._calendar, day, weather)
        self._forget_what_rests_on(facts)

    def can_forecast(self, day: Day) -> bool:
        """Whether enough recent days are known."""
        return self._blend(day_facts(self._calendar, day)) is not None

    def forecast(self, day: Day) -> PriceForecast | None:
        """The day's prices, from its weather and from earlier days alone. None if too few recent days are known."""
        facts = day_facts(self._calendar, day)
        blend = self._blend(facts)
        if blend is None:
            return None
        past = self._days_before(facts, HISTORY_DAYS)
        seasonal = blend.hourly_eur_per_mwh.mean() + blend.spread_eur_per_mwh * seasonal_shape(facts, past)
        usual = ((1 - _SEASON_SHARE) * blend.hourly_eur_per_mwh + _SEASON_SHARE * seasonal) @ _SMOOTH_PEAKS

        known = self._signals(facts, blend)
        lessons = self._lessons_of(self._days_before(facts, HISTORY_DAYS - _LESSON_REACH_DAYS))
        hourly = usual + blend.spread_eur_per_mwh * expected_surprise(facts, known, lessons)

        by_slot = hourly.repeat(HOUR_S // self._calendar.step_s) + blend.within_hour_eur_per_mwh()
        return PriceForecast(by_slot[facts.slots], known.uses_weather)

    def _days_before(self, day: DayFacts, count: int) -> list[PricedDay]:
        return [known for known in map(self._prices.get, range(day.number - count, day.number)) if known]

    def _blend(self, day: DayFacts) -> RecentBlend | None:
        if day.number not in self._blends:
            self._blends[day.number] = recent_blend(day, self._days_before(day, RECENT_DAYS))
        return self._blends[day.number]

    def _signals(self, day: DayFacts, blend: RecentBlend) -> Signals:
        yesterday = self._prices.get(day.number - 1)
        its_blend = yesterday and self._blend(yesterday.facts)
        return signals(day, blend, its_blend.surprise(yesterday) if yesterday and its_blend else None, self._weather)

    def _lessons_of(self, days: list[PricedDay]) -> list[Lesson]:
        for day in days:
            facts = day.facts
            if facts.number not in self._lessons and (blend := self._blend(facts)):
                self._lessons[facts.number] = lesson(facts, self._signals(facts, blend), blend.surprise(day))
        return [known for day in days if (known := self._lessons.get(day.facts.number))]

    def _forget_what_rests_on(self, day: DayFacts) -> None:
        self._lessons.pop(day.number, None)
        for later in range(day.number + 1, day.number + _LESSON_REACH_DAYS + 1):
            self._blends.pop(later, None)
            self._lessons.pop(later, None)
