"""How far back the live service holds prices, and the past days that come from the operator's files."""

import numpy as np

from adapters.errors import InputError
from adapters.prices.checks import has_day_of_zeros
from adapters.prices.market_day import on_day
from schedules.time.calendar import Day
from schedules.time.series import Series
from service.replay.loading.inputs import InputReader
from service.settings.model import Settings

CORRECTABLE_DAYS = 31
"""How long after a day its prices are still asked for again."""
FETCHED_DAYS = 60
"""The history that plans need, and that is therefore fetched where it is missing."""
_LONGEST_HISTORY_DAYS = 400


def needs_history(settings: Settings) -> bool:
    """Whether plans rest on past prices, as a bid's forecast and the choice of a month's peak do."""
    tariff = settings.grid.tariff
    return settings.as_site.forecasts_prices or (tariff is not None and tariff.peak_eur_per_kw_month > 0)


def days_kept(settings: Settings) -> int:
    """How many past days of stored prices stay in memory."""
    return _LONGEST_HISTORY_DAYS if needs_history(settings) else CORRECTABLE_DAYS


def read_history(settings: Settings) -> Series | None:
    """The prices in `history.prices`, for a site that needs them. Raises InputError where that file is bad."""
    if not needs_history(settings):
        return None
    try:
        prices = InputReader(settings).prices()
    except InputError:
        if settings.history.prices.path:
            raise
        return None  # the file is the live feed's own: it may come later, and that feed reports its faults
    return prices.series if prices else None


def whole_day(prices: Series, day: Day) -> Series | None:
    """The day's prices on steps that start at its midnight, or None if they have a gap or are all zero."""
    part = on_day(prices, day)
    return None if np.isnan(part.values).any() or has_day_of_zeros([prices], day.start, day.end) else part
