"""A day's FCR prices, forecast from the same blocks of earlier days. The constants were chosen on early 2025."""

import numpy as np

from schedules.time.auction import auction_calendar, fcr_blocks
from schedules.time.calendar import Day
from schedules.time.series import HOUR_S, Floats, Series

FCR_HISTORY_DAYS = 28
_HALF_LIFE_DAYS = 4.0
_SPIKE_CUT = 3.0  # times the median: a rare spike says little of tomorrow


def block_prices(prices: Series, day: Day) -> Floats:
    """The price of each of an auction day's blocks, from an hourly series. NaN where it has none."""
    return np.array([prices.at(start) for start, _ in fcr_blocks(day)])


def forecast_fcr_prices(prices: Series, day: Day) -> Floats | None:
    """Each block's expected price in EUR per MW, from earlier days alone. None if none of them has a price."""
    past = np.array(
        [block_prices(prices, each) for each in auction_calendar(HOUR_S).days_before(day, FCR_HISTORY_DAYS)]
    )
    days_back = np.arange(1, FCR_HISTORY_DAYS + 1)
    is_known = np.isfinite(past)
    if not is_known.any():
        return None
    median = np.median(past[is_known])
    weights = is_known * 0.5 ** (days_back[:, None] / _HALF_LIFE_DAYS)
    total = (weights * np.minimum(np.nan_to_num(past), _SPIKE_CUT * median)).sum(axis=0)
    expected: Floats = np.divide(
        total, weights.sum(axis=0), out=np.full(len(total), median), where=is_known.any(axis=0)
    )
    return expected
