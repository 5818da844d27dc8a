"""A community's or the operator's figures between two instants, worked out from what the store holds now."""

from collections.abc import Iterator, Sequence
from math import inf

from adapters.store.reader import StoreReader
from adapters.store.records import BID, IMBALANCE_LONG, IMBALANCE_SHORT, PRICES, Correction, StoredTenancy
from schedules.books.entries import Books, Transfer
from schedules.books.ledger import RESIZE
from schedules.books.operator_statement import (
    MarketSeries,
    OperatorStatement,
    OperatorTenancy,
    grid_sums,
    peak_import_kw,
    trading_sums,
)
from schedules.books.statement import Statement, Tenancy, community_sums
from schedules.books.sums import Sums, added, in_whole_cents, net_eur
from schedules.site.battery import BATTERY, MARKET
from schedules.time.calendar import Calendar
from schedules.time.series import HOUR_S, Instant
from service.billing.amendments import amended
from service.billing.months import Months, calendar_of
from service.billing.tenancies import operator_terms_of, terms_of

_LONGEST_TICK_S = 600


def booked_until(store: StoreReader, now: Instant) -> Instant:
    """The time that figures run up to: the last tick, unless it is so long ago that the service must be down."""
    last_tick: Instant = (store.state("balances") or {}).get("readings_time", now)
    return last_tick if 0 <= now - last_tick <= _LONGEST_TICK_S else now


def communities(store: StoreReader) -> list[str]:
    """Every community that ever rented."""
    return [name for name in store.partitions() if name not in (MARKET, BATTERY)]


def money_between(
    store: StoreReader, calendar: Calendar, community: str, origin: int, start: int, end: int, now: Instant
) -> Statement:
    """A community's figures, with the corrections dated in that time. Money is rounded as if counted from `origin`."""
    billed = billed_sums(store, calendar, community, origin, start, end, now)
    return Statement.of(added([billed, correction_sums(corrections_between(store, community, start, end))]))


def operator_money_between(
    store: StoreReader, calendar: Calendar, origin: int, start: int, end: int, now: Instant
) -> OperatorStatement:
    """The operator's figures, as `money_between` gives a community's. The peak is that of the whole month so far."""
    parts = [
        billed_sums(store, calendar, MARKET, origin, start, end, now),
        correction_sums(corrections_between(store, MARKET, start, end)),
    ]
    for name in communities(store):
        billed = billed_sums(store, calendar, name, origin, start, end, now)
        parts.append(operators_side(billed, corrections_between(store, name, start, end)))
    return OperatorStatement.of(added(parts))


def exact_sums(store: StoreReader, calendar: Calendar, partition: str, start: int, end: int, now: Instant) -> Sums:
    """What a partition's own books add up to, before rounding and without corrections."""
    if partition == MARKET:
        return added(_operator_months(store, calendar, start, end, now))
    return community_sums(_community_tenancies(store, calendar, partition, start, end, now), start, end)


def billed_sums(
    store: StoreReader, calendar: Calendar, partition: str, origin: int, start: int, end: int, now: Instant
) -> Sums:
    """The same with the money in whole cents, rounded so that periods with one `origin` add up."""
    if partition == MARKET:
        earlier = list(_operator_months(store, calendar, origin, start, now))
        own = list(_operator_months(store, calendar, start, end, now))
        return in_whole_cents(added(own), before=added(earlier), to_date=added(earlier + own))
    tenancies = _community_tenancies(store, calendar, partition, origin, end, now)
    return in_whole_cents(
        community_sums(tenancies, start, end),
        before=community_sums(tenancies, origin, start),
        to_date=community_sums(tenancies, origin, end),
    )


def corrections_between(store: StoreReader, partition: str, start: Instant, end: Instant) -> list[Correction]:
    return [each for each in store.corrections(partition) if start <= each.time < end]


def correction_sums(corrections: Sequence[Correction]) -> Sums:
    """What a partition's own corrections add to its statement."""
    return added(
        {"corrections_eur": each.amount_eur, "bill_corrections_eur": each.changes.get("bill_eur", 0.0)}
        for each in corrections
    )


def operators_side(billed: Sums, corrections: Sequence[Correction]) -> Sums:
    """What a community's statement means for the operator: it gets the rent, and pays for energy and credits."""
    own_side = {
        "rent_eur": net_eur(billed["rent_eur"]),
        "transfers_eur": net_eur(-billed["stored_energy_eur"]),
        "corrections_eur": net_eur(*map(operators_part_eur, corrections)),
    }
    return added([own_side])


def operators_part_eur(correction: Correction) -> float:
    """What a community's correction earns the operator. A change to its bill is its supplier's matter."""
    if correction.month is None:
        return net_eur(-correction.amount_eur)
    return net_eur(correction.changes.get("rent_eur", 0.0), -correction.changes.get("stored_energy_eur", 0.0))


def _community_tenancies(
    store: StoreReader, calendar: Calendar, community: str, start: int, end: int, now: Instant
) -> list[Tenancy]:
    stored, amendments = store.tenancies(community), store.amendments(community)
    transfers = [each for each in store.transfers(community) if start <= each.time < end]
    prices, tenancies = store.prices(start - HOUR_S, end + HOUR_S), []
    for each in stored:
        own_transfers = [transfer for transfer in transfers if _owner(stored, transfer) == each]
        if own_transfers or _may_have_entries(each, start, end):
            until = each.until or now
            books, is_voided = amended(_books(store, each, calendar, start, end), amendments, each.since, until)
            tenancy = Tenancy(
                terms=terms_of(each),
                calendar=calendar_of(each, calendar),
                since=each.since,
                until=until,
                discharge_efficiency=each.agreement.discharge_efficiency,
                books=books,
                price_eur_per_mwh=prices.resampled(books.start, books.step_s, len(books)),
                is_voided=is_voided,
                transfers=own_transfers,
            )
            tenancies.append(tenancy)
    return tenancies


def _owner(tenancies: Sequence[StoredTenancy], transfer: Transfer) -> StoredTenancy:
    """Energy that is given up is paid for on the terms that it was stored under, which have just ended."""
    begun = [each for each in tenancies if each.since <= transfer.time] or tenancies
    ended = [each for each in begun if (each.until or inf) <= transfer.time]
    return ended[-1] if transfer.reason == RESIZE and ended else begun[-1]


def _operator_months(store: StoreReader, calendar: Calendar, start: int, end: int, now: Instant) -> Iterator[Sums]:
    """The sums for each month's part of the window, since a peak is a month's."""
    for month in Months(store, calendar).between(start, end) if start < end else ():
        first, last = max(start, month.start), min(end, month.end)
        market = _operator_tenancies(store, calendar, MARKET, first, last, now)
        battery = _operator_tenancies(store, calendar, BATTERY, month.start, month.end, now)
        subjects = (PRICES, IMBALANCE_SHORT, IMBALANCE_LONG, BID)
        series = MarketSeries(*(store.series(subject, first, last + HOUR_S) for subject in subjects))
        peak_kw = peak_import_kw([each.books for each in battery], month.start, month.end)
        yield added(
            [trading_sums(market, series, first, last), grid_sums(battery, month.calendar, peak_kw, first, last)]
        )


def _operator_tenancies(
    store: StoreReader, calendar: Calendar, partition: str, start: int, end: int, now: Instant
) -> list[OperatorTenancy]:
    return [
        OperatorTenancy(
            operator_terms_of(each), each.since, each.until or now, _books(store, each, calendar, start, end)
        )
        for each in store.tenancies(partition)
        if _may_have_entries(each, start, end)
    ]


def _may_have_entries(tenancy: StoredTenancy, start: int, end: int) -> bool:
    """A run's first tick books the moments since the last run's, so entries can be a little older than a tenancy."""
    return tenancy.overlaps(start, end + HOUR_S)


def _books(store: StoreReader, tenancy: StoredTenancy, calendar: Calendar, start: int, end: int) -> Books:
    """The books on the tenancy's own steps, which after a change of zone need not start where the window does."""
    return store.books(tenancy, calendar_of(tenancy, calendar).step_start(start), end)
