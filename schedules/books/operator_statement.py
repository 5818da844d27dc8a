"""The operator's figures for a stretch of time: trading, the grid's charges, and its side of the rentals."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from schedules.books.entries import Books
from schedules.books.operator import grid_cost, settle_market
from schedules.books.statement import seconds_between, step_starts, steps_between
from schedules.books.sums import Sums, added, net_eur, thousandths
from schedules.site.operator import OperatorTerms
from schedules.time.calendar import Calendar
from schedules.time.series import HOUR_S, Instant, Series


@dataclass(frozen=True, eq=False)
class OperatorTenancy:
    """A stretch of time on one set of the operator's terms, with the books of the market or of the whole battery."""

    terms: OperatorTerms
    since: Instant
    until: Instant
    books: Books


@dataclass(frozen=True)
class MarketSeries:
    """What the market's energy is settled against. Prices are in EUR/MWh, and NaN is not known."""

    day_ahead: Series
    short: Series
    long: Series
    bid_kw: Series


@dataclass(frozen=True)
class OperatorStatement:
    """What the operator earned and paid, in whole cents.

    Imbalance, fees and the grid's charges are costs. Rent, transfers and corrections are positive where it gains.
    """

    profit_eur: float
    imbalance_eur: float
    fees_eur: float
    grid_fixed_eur: float
    grid_contracted_eur: float
    grid_peak_eur: float
    grid_energy_eur: float
    grid_cost_eur: float
    grid_peak_kw: float
    rent_eur: float
    transfers_eur: float
    corrections_eur: float
    net_eur: float
    bought_kwh: float
    sold_kwh: float
    off_bid_kwh: float
    hours: float
    bid_hours: float
    grid_tariff_hours: float
    unpriced_hours: float
    no_imbalance_price_hours: float

    @classmethod
    def of(cls, sums: Sums) -> Self:
        """Turn `trading_sums` and `grid_sums`, with the rentals and corrections added to them, into figures."""
        grid_eur = {name: net_eur(sums[name]) for name in _GRID_CHARGES}
        grid_cost_eur = net_eur(*grid_eur.values())
        gains_eur = {name: net_eur(sums[name]) for name in _GAINS}
        return cls(
            **gains_eur,
            **grid_eur,
            imbalance_eur=net_eur(sums["imbalance_eur"]),
            fees_eur=net_eur(sums["fees_eur"]),
            grid_cost_eur=grid_cost_eur,
            grid_peak_kw=thousandths(sums["grid_peak_kw"]),
            net_eur=net_eur(*gains_eur.values(), -sums["imbalance_eur"], -sums["fees_eur"], -grid_cost_eur),
            bought_kwh=thousandths(sums["bought_kwh"]),
            sold_kwh=thousandths(sums["sold_kwh"]),
            off_bid_kwh=thousandths(sums["off_bid_kwh"]),
            hours=thousandths(sums["running_s"] / HOUR_S),
            bid_hours=thousandths(sums["bid_s"] / HOUR_S),
            grid_tariff_hours=thousandths(sums["grid_tariff_s"] / HOUR_S),
            unpriced_hours=thousandths(sums["unpriced_s"] / HOUR_S),
            no_imbalance_price_hours=thousandths(sums["no_imbalance_price_s"] / HOUR_S),
        )


_GAINS = ("profit_eur", "rent_eur", "transfers_eur", "corrections_eur")
_GRID_CHARGES = ("grid_fixed_eur", "grid_contracted_eur", "grid_peak_eur", "grid_energy_eur")


def trading_sums(market: Sequence[OperatorTenancy], series: MarketSeries, start: int, end: int) -> Sums:
    """Add up the market's energy, profit, imbalance and fees between two instants, without rounding."""
    return added(_trading_sums(tenancy, series, start, end) for tenancy in market)


def _trading_sums(tenancy: OperatorTenancy, series: MarketSeries, start: int, end: int) -> dict[str, float]:
    books = tenancy.books
    day_ahead, short, long, bid_kw = (
        each.resampled(books.start, books.step_s, len(books))
        for each in (series.day_ahead, series.short, series.long, series.bid_kw)
    )
    if tenancy.terms.bids:
        bid_kw = np.nan_to_num(bid_kw)  # where the auction closed with no bid made, the position is zero
    # The bid holds for all of the tenancy's time, whether or not the service was there to deliver it.
    own_s = seconds_between(books, tenancy.since, tenancy.until)
    settled = settle_market(tenancy.terms, books.net_kwh, bid_kw * own_s / HOUR_S, day_ahead, short, long)
    is_priced = np.isfinite(settled.profit_eur) & np.isfinite(settled.imbalance_eur)
    columns = {
        "profit_eur": np.where(is_priced, settled.profit_eur, 0.0),
        "imbalance_eur": np.where(is_priced, settled.imbalance_eur, 0.0),
        "fees_eur": settled.fees_eur,
        "bought_kwh": np.maximum(books.net_kwh, 0.0),
        "sold_kwh": np.maximum(-books.net_kwh, 0.0),
        "off_bid_kwh": np.abs(settled.off_bid_kwh),
        "running_s": own_s,
        "bid_s": np.where(np.isnan(bid_kw), 0.0, own_s),
        "unpriced_s": np.where(is_priced, 0.0, books.step_s),
        "no_imbalance_price_s": settled.lacks_imbalance_price * books.step_s,
    }
    steps = steps_between(books, start, end)
    return {name: float(column[steps].sum()) for name, column in columns.items()}


def grid_sums(battery: Sequence[OperatorTenancy], calendar: Calendar, peak_kw: float, start: int, end: int) -> Sums:
    """Add up the grid's charges for a stretch within one month whose peak is `peak_kw`, without rounding."""
    parts = [{"grid_peak_kw": peak_kw}]
    for tenancy in battery:
        if (tariff := tenancy.terms.grid_tariff) is None:
            continue
        books, steps = tenancy.books, steps_between(tenancy.books, start, end)
        import_kwh, export_kwh = float(books.charge_kwh[steps].sum()), float(books.discharge_kwh[steps].sum())
        first = max(start, tenancy.since)
        last = max(first, min(end, tenancy.until))
        cost = grid_cost(tariff, calendar, first, last, peak_kw, import_kwh, export_kwh)
        parts.append(
            {
                "grid_fixed_eur": cost.fixed_eur,
                "grid_contracted_eur": cost.contracted_eur,
                "grid_peak_eur": cost.peak_eur,
                "grid_energy_eur": cost.energy_eur,
                "grid_tariff_s": last - first,
            }
        )
    return added(parts)


def peak_import_kw(all_books: Sequence[Books], start: int, end: int) -> float:
    """The highest mean import over a step. A step that a restart split over two sets of books counts whole."""
    peak_kw = 0.0
    for books in all_books:
        charge_kwh = np.zeros(len(books))
        first, last = max(start, books.start), min(end, books.start + len(books) * books.step_s)
        for other in all_books:
            if other.step_s <= books.step_s:
                steps = steps_between(other, first, last)
                within = (step_starts(other)[steps] - books.start) // books.step_s
                np.add.at(charge_kwh, within, other.charge_kwh[steps])
        peak_kw = max(peak_kw, charge_kwh.max(initial=0.0) * HOUR_S / books.step_s)
    return float(peak_kw)
