"""A file of day-ahead weather forecasts, released as they would have been."""

from adapters.prices.market_day import publication_time
from schedules.time.auction import auction_calendar
from schedules.time.calendar import Calendar
from schedules.time.series import DAY_S, HOUR_S, Instant, Weather


class ReplayWeather:
    """A weather feed made from past forecasts. It shows 24 hours ahead, and all of tomorrow once its prices are out."""

    def __init__(self, forecast: Weather, calendar: Calendar) -> None:
        self._forecast, self._calendar = forecast, calendar

    def fetch(self, now: Instant) -> Weather:
        tomorrow = self._calendar.day_at(self._calendar.day_at(now).end)
        reach = now + DAY_S
        if now >= publication_time(tomorrow.start, self._calendar.zone):
            reach = max(reach, tomorrow.end)
        return _up_to(self._forecast, reach)


class BidWeather:
    """A weather feed made from past forecasts, for bids. It shows all of tomorrow, as known before the auction."""

    def __init__(self, forecast: Weather) -> None:
        self._forecast, self._days = forecast, auction_calendar(HOUR_S)

    def fetch(self, now: Instant) -> Weather:
        return _up_to(self._forecast, self._days.day_at(self._days.day_at(now).end).end)


def _up_to(forecast: Weather, reach: Instant) -> Weather:
    both = (forecast.wind_m_per_s, forecast.ghi_w_per_m2)
    return Weather(*(series and series.between(series.start, reach) for series in both))
