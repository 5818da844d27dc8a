"""A day's day-ahead prices, forecast before the auction so that the market can bid.

`days` lays each day on a 24-hour clock, `blends` averages like days, `corrections` adds what an average cannot know,
and `forecaster` puts them together. The constants were chosen on Dutch prices of 2022, by what a battery earns on the
forecast. benchmarks/price_forecast.py measures that.
"""

from schedules.forecasts.prices.blends import LEAST_DAYS
from schedules.forecasts.prices.forecaster import HISTORY_DAYS, PriceForecast, PriceForecaster

__all__ = ["HISTORY_DAYS", "LEAST_DAYS", "PriceForecast", "PriceForecaster"]
