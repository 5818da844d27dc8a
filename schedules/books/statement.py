"""A community's statement for a month or a year, in whole cents."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from schedules.books.entries import Books, Transfer
from schedules.books.ledger import RESIZE
from schedules.books.settlement import rent_eur, settle
from schedules.series import HOUR_S, Floats, Instant
from schedules.site import Terms
from schedules.timegrid import TimeGrid

_MONEY = ("import", "export", "import_without_battery", "export_without_battery", "rent", "stored_energy")


@dataclass(frozen=True, eq=False)
class Tenancy:
    """A stretch of time on one set of terms, with its books and prices from the start of the calendar year."""

    terms: Terms
    since: Instant
    until: Instant
    discharge_efficiency: float
    books: Books
    price_eur_per_mwh: Floats
    transfers: Sequence[Transfer]


@dataclass(frozen=True)
class Statement:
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


def draw_up(tenancies: Sequence[Tenancy], grid: TimeGrid, year_start: int, start: int, end: int) -> Statement:
    """Each sum of money is the rounded year to date less the rounded year before it, so months add up to the year."""
    before, to_date, own = (
        _totals(tenancies, grid, first, last) for first, last in ((year_start, start), (year_start, end), (start, end))
    )
    cents = {item: round(100 * to_date[f"{item}_eur"]) - round(100 * before[f"{item}_eur"]) for item in _MONEY}
    bill = cents["import"] - cents["export"]
    bill_without = cents["import_without_battery"] - cents["export_without_battery"]
    energies = {name: round(own[name], 3) + 0.0 for name in Statement.__annotations__ if name.endswith("_kwh")}
    return Statement(
        **energies,
        import_eur=cents["import"] / 100,
        export_eur=cents["export"] / 100,
        bill_eur=bill / 100,
        bill_without_battery_eur=bill_without / 100,
        saving_eur=(bill_without - bill) / 100,
        rent_eur=cents["rent"] / 100,
        stored_energy_eur=cents["stored_energy"] / 100,
        net_saving_eur=(bill_without - bill - cents["rent"] + cents["stored_energy"]) / 100,
        hours=round(own["seconds"] / HOUR_S, 3),
        unmetered_hours=round(max(own["seconds"] - own["metered_s"], 0.0) / HOUR_S, 3),
        unpriced_hours=round(own["unpriced_s"] / HOUR_S, 3),
        availability=round(min(own["available_s"] / own["seconds"], 1.0), 5) if own["seconds"] else None,
    )


def _totals(tenancies: Sequence[Tenancy], grid: TimeGrid, start: int, end: int) -> dict[str, float]:
    totals: dict[str, float] = defaultdict(float)
    for tenancy in tenancies:
        for name, amount in (*_step_totals(tenancy, grid, start, end), *_transfer_totals(tenancy, grid, start, end)):
            totals[name] += amount
        first, last = max(start, tenancy.since), min(end, tenancy.until)
        if last > first:
            totals["seconds"] += last - first
            totals["rent_eur"] += rent_eur(tenancy.terms, grid, first, last)
    return totals


def _step_totals(tenancy: Tenancy, grid: TimeGrid, start: int, end: int) -> list[tuple[str, float]]:
    books = tenancy.books
    settled = settle(tenancy.terms, grid, books, tenancy.price_eur_per_mwh)
    actual, without = settled.with_battery, settled.without_battery
    priced = np.isfinite(settled.saving_eur)
    money = (actual.import_eur, actual.export_eur, without.import_eur, without.export_eur)
    columns = {
        "demand_kwh": books.demand_kwh,
        "generation_kwh": books.generation_kwh,
        "import_kwh": actual.import_kwh,
        "export_kwh": actual.export_kwh,
        "curtailed_kwh": actual.curtailed_kwh,
        "charged_kwh": books.charge_kwh,
        "discharged_kwh": books.discharge_kwh,
        "metered_s": books.metered_s,
        "available_s": books.available_s,
        "unpriced_s": np.where(priced, 0.0, books.step_s),
        **{f"{item}_eur": np.where(priced, eur, 0.0) for item, eur in zip(_MONEY, money, strict=False)},
    }
    steps = slice(*(max(0, (edge - books.start) // books.step_s) for edge in (start, end)))
    return [(name, float(column[steps].sum())) for name, column in columns.items()]


def _transfer_totals(tenancy: Tenancy, grid: TimeGrid, start: int, end: int) -> list[tuple[str, float]]:
    """Energy that a change of settings takes is paid for at what it would have saved: the buy price, after losses."""
    books, totals = tenancy.books, []
    for transfer in tenancy.transfers:
        if not start <= transfer.time < end:
            continue
        if transfer.reason != RESIZE:
            totals.append(("stored_energy_adjusted_kwh", transfer.energy_kwh))
            continue
        step = int((transfer.time - books.start) // books.step_s)
        price = tenancy.price_eur_per_mwh[step : step + 1]
        buy = tenancy.terms.tariff.rates(TimeGrid(grid.zone, books.step_s), books.start + step * books.step_s, price)[
            0
        ][0]
        totals.append(("stored_energy_sold_kwh", -transfer.energy_kwh))
        if np.isnan(buy):
            totals.append(("unpriced_s", books.step_s))
        else:
            totals.append(("stored_energy_eur", -transfer.energy_kwh * tenancy.discharge_efficiency * float(buy)))
    return totals
