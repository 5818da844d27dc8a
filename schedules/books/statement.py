"""A community's figures for a stretch of time: from its books to sums, and from sums to a statement."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import isnan
from typing import Self

import numpy as np
from numpy.typing import NDArray

from schedules.books.entries import Books, Transfer
from schedules.books.ledger import RESIZE
from schedules.books.money import COMMUNITY_LINES, net_eur, total_eur
from schedules.books.settlement import import_surcharges_eur, rent_eur, settle
from schedules.books.sums import Sums, added, thousandths
from schedules.site.site import Terms
from schedules.time.calendar import Calendar
from schedules.time.series import HOUR_S, Floats, Instant


@dataclass(frozen=True, eq=False)
class Tenancy:
    """A stretch of time on one set of terms, with its books and the day-ahead price of each of their steps."""

    terms: Terms
    calendar: Calendar
    since: Instant
    until: Instant
    discharge_efficiency: float
    books: Books
    price_eur_per_mwh: Floats
    is_voided: NDArray[np.bool_]
    """The steps whose readings the operator has voided. Nothing in them is billed."""
    transfers: Sequence[Transfer]


@dataclass(frozen=True)
class Statement:
    """What a community used, paid and saved. Money is in whole cents, and the totals are the sums of their lines."""

    demand_kwh: float
    generation_kwh: float
    import_kwh: float
    export_kwh: float
    curtailed_kwh: float
    charged_kwh: float
    discharged_kwh: float
    stored_energy_sold_kwh: float
    stored_energy_adjusted_kwh: float
    import_eur: float
    export_eur: float
    bill_eur: float
    bill_without_battery_eur: float
    saving_eur: float
    rent_eur: float
    stored_energy_eur: float
    net_saving_eur: float
    hours: float
    unmetered_hours: float
    unpriced_hours: float
    availability: float | None
    vat_eur: float
    timed_markup_eur: float
    corrections_eur: float
    bill_corrections_eur: float
    backing: str
    covered_kwh: float
    physical_share: float | None

    @classmethod
    def of(cls, sums: Sums) -> Self:
        """Turn the sums of `community_sums`, with any corrections added to them, into the statement's figures."""
        bill_eur = total_eur(sums["import_eur"], -sums["export_eur"])
        bill_without_eur = total_eur(sums["import_without_battery_eur"], -sums["export_without_battery_eur"])
        saving_eur = total_eur(bill_without_eur, -bill_eur)
        rented_s, throughput_kwh = sums["rented_s"], sums["charged_kwh"] + sums["discharged_kwh"]
        return cls(
            **{name: thousandths(sums[name]) for name in cls.__annotations__ if name.endswith("_kwh")},
            import_eur=total_eur(sums["import_eur"]),
            export_eur=total_eur(sums["export_eur"]),
            bill_eur=bill_eur,
            bill_without_battery_eur=bill_without_eur,
            saving_eur=saving_eur,
            rent_eur=total_eur(sums["rent_eur"]),
            stored_energy_eur=total_eur(sums["stored_energy_eur"]),
            net_saving_eur=net_eur(COMMUNITY_LINES, Sums(sums, saving_eur=saving_eur)),
            hours=thousandths(rented_s / HOUR_S),
            unmetered_hours=thousandths(max(rented_s - sums["metered_s"], 0.0) / HOUR_S),
            unpriced_hours=thousandths(sums["unpriced_s"] / HOUR_S),
            availability=round(min(sums["available_s"] / rented_s, 1.0), 5) if rented_s else None,
            vat_eur=total_eur(sums["vat_eur"]),
            timed_markup_eur=total_eur(sums["timed_markup_eur"]),
            corrections_eur=total_eur(sums["corrections_eur"]),
            bill_corrections_eur=total_eur(sums["bill_corrections_eur"]),
            backing="pooled" if sums["pooled_s"] else "reserved",
            physical_share=round(max(1 - sums["covered_kwh"] / throughput_kwh, 0.0), 5) if throughput_kwh else None,
        )


def community_sums(tenancies: Sequence[Tenancy], start: int, end: int) -> Sums:
    """Add up a community's energy, money and time between two instants, without rounding."""
    parts = []
    for tenancy in tenancies:
        transfers = [each for each in tenancy.transfers if start <= each.time < end]
        parts.append(_step_sums(tenancy, start, end))
        parts += [_transfer_sums(tenancy, each) for each in transfers]
        parts.append(_rent_sums(tenancy, max(start, tenancy.since), min(end, tenancy.until)))
    return added(parts)


def _step_sums(tenancy: Tenancy, start: int, end: int) -> dict[str, float]:
    terms, calendar, books, prices = tenancy.terms, tenancy.calendar, tenancy.books, tenancy.price_eur_per_mwh
    billed_books = replace(
        books,
        charge_kwh=np.where(tenancy.is_voided, 0.0, books.charge_kwh),
        discharge_kwh=np.where(tenancy.is_voided, 0.0, books.discharge_kwh),
    )
    settled = settle(terms, calendar, billed_books, prices)
    actual, without = settled.with_battery, settled.without_battery
    timed_markup_eur, vat_eur = import_surcharges_eur(terms, calendar, books.start, actual.import_kwh, prices)
    money = {
        "import_eur": actual.import_eur,
        "export_eur": actual.export_eur,
        "import_without_battery_eur": without.import_eur,
        "export_without_battery_eur": without.export_eur,
        "timed_markup_eur": timed_markup_eur,
        "vat_eur": vat_eur,
    }
    is_priced = np.isfinite(settled.saving_eur)
    columns = {
        "demand_kwh": books.demand_kwh,
        "generation_kwh": books.generation_kwh,
        "import_kwh": actual.import_kwh,
        "export_kwh": actual.export_kwh,
        "curtailed_kwh": actual.curtailed_kwh,
        "curtailed_without_battery_kwh": without.curtailed_kwh,
        "charged_kwh": books.charge_kwh,
        "discharged_kwh": books.discharge_kwh,
        "covered_kwh": books.covered_kwh,
        "metered_s": books.metered_s,
        "available_s": books.available_s,
        "unpriced_s": np.where(is_priced, 0.0, books.step_s),
        **{name: np.where(is_priced, eur, 0.0) for name, eur in money.items()},
    }
    return books.sums_between(columns, start, end)


def _transfer_sums(tenancy: Tenancy, transfer: Transfer) -> dict[str, float]:
    """The sums for one transfer. Energy lost to a smaller partition is paid for at the buy price, after losses."""
    if transfer.reason != RESIZE:
        return {"stored_energy_adjusted_kwh": transfer.energy_kwh}
    books, sold_kwh = tenancy.books, -transfer.energy_kwh
    step = int((transfer.time - books.start) // books.step_s)
    step_start, step_price = books.start + step * books.step_s, tenancy.price_eur_per_mwh[step : step + 1]
    buy_eur_per_kwh = tenancy.terms.tariff.rates(tenancy.calendar, step_start, step_price).buy_eur_per_kwh.item()
    if isnan(buy_eur_per_kwh):
        return {"stored_energy_sold_kwh": sold_kwh, "unpriced_s": books.step_s}
    deliverable_kwh = sold_kwh * tenancy.discharge_efficiency
    return {"stored_energy_sold_kwh": sold_kwh, "stored_energy_eur": deliverable_kwh * buy_eur_per_kwh}


def _rent_sums(tenancy: Tenancy, first: Instant, last: Instant) -> dict[str, float]:
    if last <= first:
        return {}
    return {
        "rented_s": last - first,
        "pooled_s": last - first if tenancy.terms.is_pooled else 0.0,
        "rent_eur": rent_eur(tenancy.terms, tenancy.calendar, first, last),
    }


def operators_side(billed: Sums) -> Sums:
    """What a community's statement means for the operator: it gets the rent, and pays for stored energy."""
    return Sums(rent_eur=total_eur(billed["rent_eur"]), transfers_eur=total_eur(-billed["stored_energy_eur"]))
