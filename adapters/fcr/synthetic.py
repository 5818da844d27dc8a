"""Made-up FCR prices for any day, so that a trial needs no network."""

from adapters.fcr.feed import FcrFeed
from adapters.synthetic import synthetic_years
from schedules.time.auction import AUCTION_ZONE, auction_day_at
from schedules.time.series import Instant, Series


class SyntheticFcrFeed(FcrFeed):
    """The FCR prices of the synthetic years."""

    name = "synthetic"
    days_per_request = 366

    def _request(self, start: int, end: int, now: Instant) -> Series:
        first, last = (auction_day_at(instant).date.year for instant in (start, end - 1))
        return synthetic_years(first, last, AUCTION_ZONE).fcr_price_eur_per_mw
