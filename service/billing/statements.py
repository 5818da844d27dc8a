"""The statement for a month or a year: the stored one if it is final, or else one drawn up from the books now."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import asdict

from adapters.errors import InputError
from adapters.store.reader import StoreReader
from adapters.store.records import Amendment, Correction
from schedules.books.money import total_eur
from schedules.books.operator_statement import grouped, operator_figures
from schedules.books.statement import Statement
from schedules.books.sums import Sums, added
from schedules.site.battery import BATTERY, MARKET
from schedules.time.calendar import Calendar
from schedules.time.series import Instant, iso_utc
from service.billing import notes
from service.billing.accounts import Accounts
from service.billing.figures import corrections_between, operators_part_eur
from service.billing.months import Month
from service.json_values import Json

PERIOD_PATTERN = r"^(19[7-9][0-9]|2[0-9]{3})(-(0[1-9]|1[0-2]))?$"


class NoStatementError(InputError):
    """The community rented nothing in that period."""


def statement(
    store: StoreReader,
    calendar: Calendar,
    partition: str,
    period: str,
    now: Instant,
    display_names: Mapping[str, str] | None = None,
) -> Json:
    """A community's statement, or the operator's under the name `market`, for a month (YYYY-MM) or a year.

    It comes from the real books. Only a year in which the partition has none gives those of a dry run.
    """
    check_period(period)
    for dry_run in (False, True) if partition != BATTERY else ():
        accounts = Accounts(store.side(dry_run), calendar, now, display_names or {})
        if final := accounts.final(partition, period):
            return final.document
        if months_in(accounts, partition, period):
            return draw_up(accounts, partition, period, is_final=_was_final_in_format_1(accounts, partition, period))
        if months_in(accounts, partition, period[:4]):
            break
    raise NoStatementError(f"there is no statement for {partition} in {period}")


def check_period(period: str) -> None:
    if not re.fullmatch(PERIOD_PATTERN, period):
        raise InputError(f"expected a month such as 2026-03, or a year, not {period!r}")


def months_in(accounts: Accounts, partition: str, period: str) -> list[Month]:
    """The months of a period for which a partition has a statement."""
    return [month for month in accounts.months(partition) if month.name.startswith(period)]


def edges_of(accounts: Accounts, period: str) -> tuple[int, int]:
    """Where a month or a year starts and ends."""
    months = [month for month in accounts.site_months.of_year(int(period[:4])) if month.name.startswith(period)]
    return months[0].start, months[-1].end


def is_ready(accounts: Accounts, partition: str, period: str) -> bool:
    """Whether a month or a year is over, booked and priced, so that its statement can be final."""
    _, end = edges_of(accounts, period)
    months = months_in(accounts, partition, period)
    return accounts.is_complete(end) and all(accounts.is_ready(partition, month) for month in months)


def _was_final_in_format_1(accounts: Accounts, partition: str, period: str) -> bool:
    """Whether a statement counts as final in a store of format 1, which has no table for final ones."""
    return accounts.store.is_outdated and is_ready(accounts, partition, period)


def draw_up(accounts: Accounts, partition: str, period: str, is_final: bool) -> Json:
    """Put a statement together. A year's sums are those of its months, so that the two always agree."""
    store, months = accounts.store, months_in(accounts, partition, period)
    start, end = edges_of(accounts, period)
    sums = added(accounts.total(partition, month) for month in months)
    tenancies = [each for each in store.tenancies(partition) if each.overlaps(start, end)]
    is_synthetic = any(each.agreement.synthetic for each in tenancies or store.tenancies(partition))
    if partition == MARKET:
        body = _operator_body(accounts, months, sums, start, end)
    else:
        body = _community_body(accounts, partition, sums, start, end)
    document = {
        "community": partition,
        "period": period,
        "timezone": months[0].calendar.zone.key,
        "data": "synthetic" if is_synthetic else "measured",
        "drawn_up_at": iso_utc(accounts.booked_until),
        "provisional": not is_final,
        **body,
        "display_name": accounts.display_names.get(partition, partition),
        "dry_run": store.dry_run,
    }
    if store.dry_run:
        remarks = [notes.DRY_RUN]
    elif is_final:
        remarks = [notes.NOT_STORED_IN_FORMAT_1] if store.is_outdated else []
    else:
        remarks = list(_why_provisional(accounts, partition, period))
    remarks += notes.on_operator(document, sums) if partition == MARKET else notes.on_community(document, sums)
    return document | {"notes": remarks}


def _why_provisional(accounts: Accounts, partition: str, period: str) -> list[str]:
    """The note on why a statement may still change. Missing prices have notes of their own."""
    _, end = edges_of(accounts, period)
    if accounts.booked_until < end:
        return [notes.RUNNING]
    if not accounts.is_complete(end):
        return [notes.INCOMPLETE]
    if is_ready(accounts, partition, period):
        return [notes.NOT_STORED_YET]
    renters = accounts.communities if partition == MARKET else []
    return [notes.RENTER_IS_PROVISIONAL] if not all(is_ready(accounts, name, period) for name in renters) else []


def _community_body(accounts: Accounts, community: str, sums: Sums, start: int, end: int) -> Json:
    corrections = corrections_between(accounts.store, community, start, end)
    amendments = [
        each
        for each in accounts.store.amendments(community)
        if start <= each.time < end or (each.start < end and each.end > start)
    ]
    return asdict(Statement.of(sums)) | {
        "corrections": [correction_json(each) for each in corrections],
        "amendments": [amendment_json(each) for each in amendments],
    }


def _operator_body(accounts: Accounts, months: Sequence[Month], sums: Sums, start: int, end: int) -> Json:
    figures = grouped(operator_figures(sums))
    corrections = [correction_json(each) for each in corrections_between(accounts.store, MARKET, start, end)]
    rentals, by_month = {}, [accounts.rentals(month) for month in months]
    for name in accounts.communities:
        if own := added(each[name] for each in by_month if name in each):
            display_name = accounts.display_names.get(name, name)
            rentals[name] = {"display_name": display_name, **{item: total_eur(eur) for item, eur in own.items()}}
        for each in corrections_between(accounts.store, name, start, end):
            if amount_eur := operators_part_eur(each):
                corrections.append(correction_json(each._replace(amount_eur=amount_eur, changes={})))
    trading = "published" if not sums["bid_s"] else "bid" if figures["bid_hours"] == figures["hours"] else "mixed"
    corrections.sort(key=lambda each: each["time"])
    return {"trading": trading, **figures, "communities": rentals, "corrections": corrections}


def correction_json(correction: Correction) -> Json:
    return {
        "time": iso_utc(correction.time),
        "community": correction.partition,
        "month": correction.month,
        "reason": correction.reason,
        "amount_eur": correction.amount_eur,
        "changes": correction.changes,
    }


def amendment_json(amendment: Amendment) -> Json:
    return {
        "time": iso_utc(amendment.time),
        "kind": amendment.kind,
        "start": iso_utc(amendment.start),
        "end": iso_utc(amendment.end),
        "reason": amendment.reason,
    }
