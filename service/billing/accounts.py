"""A site's accounts at one moment: which months each partition has, what they add up to, and which can be final."""

from collections.abc import Mapping
from functools import cache, cached_property
from math import inf

from adapters.store.reader import StoreReader
from adapters.store.records import FinalStatement
from schedules.books.sums import Sums, added, in_whole_cents
from schedules.site.battery import MARKET
from schedules.time.calendar import Calendar
from schedules.time.series import Instant
from service.billing.figures import (
    booked_until,
    communities,
    correction_sums,
    corrections_between,
    exact_sums,
    rental_sums,
)
from service.billing.months import Month, Months
from service.json_values import Json
from service.settings.model import Settings

DISPLAY_NAMES = "display names"
"""The key in the store's state under which each real start keeps them, also for communities that have left."""
_LONGEST_GAP_S = 900  # the most that `setpoint_ttl_seconds` can be, and so the furthest back that a tick books


def complete_until(balances: Json) -> Instant:
    """The time before which a service that has reached these balances will book nothing more."""
    last_tick: Instant = balances["readings_time"]
    unbooked_since: Instant = balances["order"]["time"] if balances["order"] else last_tick
    return min(last_tick, max(unbooked_since, last_tick - _LONGEST_GAP_S))


def awaits_prices(sums: Sums) -> bool:
    """Whether any price that these sums need has not come yet."""
    return bool(sums["unpriced_s"] or sums["no_imbalance_price_s"] or sums["no_fcr_price_s"])


class Accounts:
    """Answers questions about one moment of the store, and works each sum out only once."""

    def __init__(self, store: StoreReader, calendar: Calendar, now: Instant, display_names: Mapping[str, str]) -> None:
        self.store, self.calendar, self.now = store, calendar, now
        self.booked_until = booked_until(store, now)
        self.site_months, self.communities = Months(store, calendar), communities(store)
        self.display_names: dict[str, str] = {**(store.state(DISPLAY_NAMES) or {}), **display_names}
        self.finals = cache(store.final_statements)
        self.months = cache(self._months)
        self.exact = cache(self._exact)
        self.billed = cache(self._billed)

    def final(self, partition: str, period: str) -> FinalStatement | None:
        return self.finals(partition).get(period)

    def rentals(self, month: Month) -> dict[str, Sums]:
        """The operator's side of each community's statement for a month."""
        return {
            name: rental_sums(self.billed(name, month), corrections_between(self.store, name, month.start, month.end))
            for name in self.communities
            if month in self.months(name)
        }

    def total(self, partition: str, month: Month) -> Sums:
        """All that is on a partition's statement for a month: its own books, its corrections, and any rentals."""
        corrections = correction_sums(corrections_between(self.store, partition, month.start, month.end))
        rentals = self.rentals(month).values() if partition == MARKET else ()
        return added([self.billed(partition, month), corrections, *rentals])

    def is_ready(self, partition: str, month: Month) -> bool:
        """Whether a month is final or can be made so: all of it is booked, and every price that it needs has come."""
        if self.final(partition, month.name):
            return True
        if not self.is_complete(month.end):
            return False
        if awaits_prices(self.exact(partition, month)):
            return False
        renters = [name for name in self.communities if month in self.months(name)] if partition == MARKET else []
        return all(self.is_ready(name, month) for name in renters)

    def is_complete(self, until: Instant) -> bool:
        """Whether the store holds all that will ever be booked before an instant."""
        if self.store.dry_run or self.booked_until < until:
            return False
        return until <= self._written_until or (until <= self.now - _LONGEST_GAP_S and self._is_at_rest)

    @cached_property
    def _written_until(self) -> Instant:
        """The time of the last stored tick. A dry run's counts too, since no real run can have run meanwhile."""
        real, latest = self.store.state("balances"), self.store.side(dry_run=True).state("balances")
        by_real_run = complete_until(real) if real else -inf
        by_dry_run = latest["readings_time"] - _LONGEST_GAP_S if latest else -inf
        return max(by_real_run, by_dry_run)

    @cached_property
    def _is_at_rest(self) -> bool:
        return self.store.is_at_rest()

    def _months(self, partition: str) -> list[Month]:
        """The months in which a partition was rented, or in which energy or money moved after it had left."""
        store, found = self.store, set()
        for tenancy in store.tenancies(partition):
            last = max(tenancy.until or self.booked_until, tenancy.since)
            found |= set(self.site_months.between(tenancy.since, last + 1e-3))
        corrected = [partition, *self.communities] if partition == MARKET else [partition]
        times = [each.time for name in corrected for each in store.corrections(name)]
        times += [each.time for each in store.transfers(partition)]
        times += [each.start for each in self.finals(partition).values() if "-" in each.period]
        return sorted(found | set(map(self.site_months.at, times)), key=lambda month: month.start)

    def _exact(self, partition: str, month: Month) -> Sums:
        """The unrounded sums of a month's own books. A final month counts as over, whatever the clock says."""
        now = month.end if self.final(partition, month.name) else min(self.booked_until, month.end)
        return exact_sums(self.store, self.calendar, partition, month.start, month.end, now)

    def _billed(self, partition: str, month: Month) -> Sums:
        """A month's own sums in whole cents, rounded so that the months of a year add up."""
        if final := self.final(partition, month.name):
            return Sums(final.billed)
        earlier = (each for each in self.months(partition) if each.year == month.year and each.start < month.start)
        before = added(
            final.exact if (final := self.final(partition, each.name)) else self.exact(partition, each)
            for each in earlier
        )
        return in_whole_cents(self.exact(partition, month), before)


def accounts_of(store: StoreReader, settings: Settings, now: Instant) -> Accounts:
    """The accounts of a store, read with this site's calendar and display names."""
    return Accounts(store, settings.as_site.calendar, now, settings.display_names)
