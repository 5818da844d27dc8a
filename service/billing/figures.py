"""A community's or the operator's figures between two instants, worked out from what the store holds now."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict
from math import inf

from adapters.store.encoding import decode_operator_terms
from adapters.store.reader import StoreReader
from adapters.store.records import BID, IMBALANCE_LONG, IMBALANCE_SHORT, PRICES, Correction, StoredTenancy
from schedules.books.entries import Books, Transfer
from schedules.books.ledger import RESIZE
from schedules.books.money import total_eur
from schedules.books.operator import MarketSeries, OperatorTenancy, operator_sums
from schedules.books.operator_statement import operator_figures
from schedules.books.statement import Statement, Tenancy, community_sums, operators_side
from schedules.books.sums import Sums, added
from schedules.site.battery import BATTERY, MARKET
from schedules.site.fcr import SoldFcr
from schedules.time.calendar import Calendar
from schedules.time.series import HOUR_S, Instant
from service.billing.amendments import amended
from service.billing.months import Months, calendar_of
from service.billing.tenancies import terms_of
from service.json_values import Json

_LONGEST_TICK_S = 600


def booked_until(store: StoreReader, now: Instant) -> Instant:
    """The time that figures run up to: the last tick, unless it is so long ago that the service must be down."""
    last_tick: Instant = (store.state("balances") or {}).get("readings_time", now)
    return last_tick if 0 <= now - last_tick <= _LONGEST_TICK_S else now


def communities(store: StoreReader) -> list[str]:
    """Every community that ever rented."""
    return [name for name in store.partitions() if name not in (MARKET, BATTERY)]


def figures_between(store: StoreReader, calendar: Calendar, start: int, end: int, now: Instant) -> dict[str, Json]:
    """The figures of the operator and of each community, with the corrections dated in that time.

    The operator's peak is that of the whole month so far.
    """
    sums = {name: own_sums(store, calendar, name, start, end, now) for name in (*communities(store), MARKET)}
    rentals = [rental_sums(sums[name], corrections_between(store, name, start, end)) for name in communities(store)]
    sums[MARKET] = added([sums[MARKET], *rentals])
    return {name: figures_of(name, each) for name, each in sums.items()}


def own_sums(store: StoreReader, calendar: Calendar, partition: str, start: int, end: int, now: Instant) -> Sums:
    """A partition's own books between two instants, with its corrections that are dated in that time."""
    corrections = corrections_between(store, partition, start, end)
    return added([exact_sums(store, calendar, partition, start, end, now), correction_sums(corrections)])


def figures_of(partition: str, sums: Sums) -> Json:
    """The figures of a community's statement, or of the operator's."""
    return operator_figures(sums) if partition == MARKET else asdict(Statement.of(sums))


def exact_sums(store: StoreReader, calendar: Calendar, partition: str, start: int, end: int, now: Instant) -> Sums:
    """What a partition's own books add up to, before rounding and without corrections."""
    if partition == MARKET:
        return added(_operator_months(store, calendar, start, end, now))
    return community_sums(_community_tenancies(store, calendar, partition, start, end, now), start, end)


def corrections_between(store: StoreReader, partition: str, start: Instant, end: Instant) -> list[Correction]:
    return [each for each in store.corrections(partition) if start <= each.time < end]


def correction_sums(corrections: Sequence[Correction]) -> Sums:
    """What a partition's own corrections add to its statement."""
    return added(
        {"corrections_eur": each.amount_eur, "bill_corrections_eur": each.changes.get("bill_eur", 0.0)}
        for each in corrections
    )


def rental_sums(billed: Sums, corrections: Sequence[Correction]) -> Sums:
    """What a community's statement and its corrections mean for the operator."""
    return Sums(operators_side(billed), corrections_eur=total_eur(*map(operators_part_eur, corrections)))


def operators_part_eur(correction: Correction) -> float:
    """What a community's correction earns the operator. A change to its bill is its supplier's matter."""
    if correction.month is None:
        return total_eur(-correction.amount_eur)
    return total_eur(correction.changes.get("rent_eur", 0.0), -correction.changes.get("stored_energy_eur", 0.0))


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
    """The tenancy that a transfer is billed under: the one in which its energy was stored."""
    begun = [each for each in tenancies if each.since <= transfer.time] or tenancies
    ended = [each for each in begun if (each.until or inf) <= transfer.time]
    return ended[-1] if transfer.reason == RESIZE and ended else begun[-1]


def _operator_months(store: StoreReader, calendar: Calendar, start: int, end: int, now: Instant) -> Iterator[Sums]:
    """The sums for each month's part of the window, since a peak is a month's."""
    for month in Months(store, calendar).between(start, end) if start < end else ():
        first, last = max(start, month.start), min(end, month.end)
        market = operator_tenancies(store, calendar, MARKET, first, last, now)
        battery = operator_tenancies(store, calendar, BATTERY, month.start, month.end, now)
        window = (first, last + HOUR_S)
        day_ahead, short, long, bid_kw = (
            store.series(each, *window) for each in (PRICES, IMBALANCE_SHORT, IMBALANCE_LONG, BID)
        )
        sold_fcr = SoldFcr().after(*sales) if (sales := store.fcr_sales(*window)) else None
        series = MarketSeries(day_ahead, short, long, bid_kw, sold_fcr, store.fcr_prices(*window))
        yield operator_sums(market, battery, series, month.calendar, first, last)


def operator_tenancies(
    store: StoreReader, calendar: Calendar, partition: str, start: int, end: int, now: Instant
) -> list[OperatorTenancy]:
    """The market's or the battery's books between two instants, with the terms that each part was kept on."""
    return [
        OperatorTenancy(
            decode_operator_terms(each.agreement.terms),
            each.since,
            each.until or now,
            _books(store, each, calendar, start, end),
        )
        for each in store.tenancies(partition)
        if _may_have_entries(each, start, end)
    ]


def _may_have_entries(tenancy: StoredTenancy, start: int, end: int) -> bool:
    """Whether a tenancy can have entries in a window. A run's first tick books a little time before its start."""
    return tenancy.overlaps(start, end + HOUR_S)


def _books(store: StoreReader, tenancy: StoredTenancy, calendar: Calendar, start: int, end: int) -> Books:
    """The books on the tenancy's own steps, which after a change of zone need not start where the window does."""
    return store.books(tenancy, calendar_of(tenancy, calendar).step_start(start), end)
