"""From the market's and the battery's books to the operator's sums: trading, FCR, imbalance and grid charges."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from schedules.books.entries import Books
from schedules.books.peak import peak_import_kw
from schedules.books.settlement import market_profit_eur
from schedules.books.sums import Sums, added
from schedules.site.fcr import FcrTerms, SoldFcr
from schedules.site.operator import OperatorTerms
from schedules.time.auction import auction_calendar, fcr_blocks, hourly_by_block
from schedules.time.calendar import Calendar
from schedules.time.series import HOUR_S, NO_VALUES, QUARTER_S, Floats, Instant, Series, overlay

_NOISE_KWH = 1e-6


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
    short: Series = NO_VALUES
    long: Series = NO_VALUES
    bid_kw: Series = NO_VALUES
    sold_fcr: SoldFcr | None = None
    fcr_eur_per_mw: Series = NO_VALUES
    """Each hour holds the price of its whole block."""


def operator_sums(
    market: Sequence[OperatorTenancy],
    battery: Sequence[OperatorTenancy],
    series: MarketSeries,
    calendar: Calendar,
    start: int,
    end: int,
) -> Sums:
    """Add up a stretch within one month, without rounding. The peak is that of all the battery's books given."""
    peak_kw = peak_import_kw([each.books for each in battery])
    trading = (each.books.sums_between(settle_market(each, series), start, end) for each in market)
    grid = (grid_charges(each, calendar, peak_kw, start, end) for each in battery)
    return added([*trading, *grid, {"grid_peak_kw": peak_kw}])


def settle_market(tenancy: OperatorTenancy, series: MarketSeries) -> dict[str, Floats]:
    """Price the market's energy, positive when charging, and give each of its sums step by step.

    Taking more than the bid costs the short price, and taking less earns the long price. Until that price is known,
    the day-ahead price stands in for it. A step that lacks a day-ahead price has no money yet.
    """
    books, terms = tenancy.books, tenancy.terms
    day_ahead, short, long, bid_kw = (
        each.resampled(books.start, books.step_s, len(books))
        for each in (series.day_ahead, series.short, series.long, series.bid_kw)
    )
    if terms.bids:
        bid_kw = np.nan_to_num(bid_kw)  # where the auction closed with no bid made, the position is zero
    # The bid holds for all of the tenancy's time, whether or not the service was there to deliver it.
    own_s, delivered_kwh = books.seconds_between(tenancy.since, tenancy.until), books.net_kwh
    off_bid_kwh = np.where(np.isnan(bid_kw), 0.0, delivered_kwh - bid_kw * own_s / HOUR_S)
    imbalance_price = np.where(off_bid_kwh > 0, short, long)
    is_off_bid, has_imbalance_price = np.abs(off_bid_kwh) > _NOISE_KWH, np.isfinite(imbalance_price)
    profit_eur = market_profit_eur(books, day_ahead)
    imbalance_eur = np.where(is_off_bid & has_imbalance_price, off_bid_kwh * (imbalance_price - day_ahead) / 1000, 0.0)
    is_priced, awaits_imbalance_price = np.isfinite(profit_eur + imbalance_eur), is_off_bid & ~has_imbalance_price
    return {
        "profit_eur": np.where(is_priced, profit_eur, 0.0),
        "imbalance_eur": np.where(is_priced, imbalance_eur, 0.0),
        "fees_eur": np.abs(delivered_kwh) * terms.fee_eur_per_mwh / 1000,
        "bought_kwh": np.maximum(delivered_kwh, 0.0),
        "sold_kwh": np.maximum(-delivered_kwh, 0.0),
        "off_bid_kwh": np.abs(off_bid_kwh),
        "unpriced_off_bid_kwh": np.abs(off_bid_kwh) * awaits_imbalance_price,
        "running_s": own_s,
        "bid_s": np.where(np.isnan(bid_kw), 0.0, own_s),
        "unpriced_s": np.where(is_priced, 0.0, books.step_s),
        "no_imbalance_price_s": np.where(awaits_imbalance_price, books.step_s, 0.0),
        "estimated_s": books.estimated_s,
        "coarse_s": own_s * (books.step_s > QUARTER_S),
        **_settle_fcr(tenancy, series),
    }


def _settle_fcr(tenancy: OperatorTenancy, series: MarketSeries) -> dict[str, Floats]:
    """FCR that was held earns its share of the block's price. FCR that was sold and not held costs a multiple of it."""
    books, terms = tenancy.books, tenancy.terms.fcr or FcrTerms(0.0)
    edges = books.start + books.step_s * np.arange(len(books) + 1.0)
    columns = {"fcr_s": books.seconds_between(tenancy.since, tenancy.until)} if tenancy.terms.fcr else {}
    if series.sold_fcr is None or not len(books):
        return columns
    sold_kwh = series.sold_fcr.kwh_between(edges.clip(tenancy.since, tenancy.until).clip(edges[0], edges[-1]))
    held_kwh = np.minimum(books.fcr_held_kwh, sold_kwh)
    days = auction_calendar(HOUR_S).days(edges[0], edges[-1])
    block_hours = overlay([hourly_by_block(day, np.diff(fcr_blocks(day)).ravel() / HOUR_S) for day in days])
    block_eur_per_mw, hours = (
        each.resampled(books.start, books.step_s, len(books)) for each in (series.fcr_eur_per_mw, block_hours)
    )
    eur_per_kwh = np.nan_to_num(block_eur_per_mw / hours / 1000)
    return columns | {
        "fcr_income_eur": held_kwh * eur_per_kwh,
        "fcr_fees_eur": held_kwh * eur_per_kwh * terms.fee_share,
        "fcr_penalty_eur": (sold_kwh - held_kwh) * eur_per_kwh.clip(min=0) * terms.penalty_factor,
        "fcr_sold_kwh": sold_kwh,
        "fcr_held_kwh": held_kwh,
        "no_fcr_price_s": np.where((sold_kwh > _NOISE_KWH) & np.isnan(block_eur_per_mw), books.step_s, 0.0),
    }


def grid_charges(tenancy: OperatorTenancy, calendar: Calendar, peak_kw: float, start: int, end: int) -> Sums:
    """The grid's charges on the battery's books, for a stretch within one local month whose peak is `peak_kw`."""
    if (tariff := tenancy.terms.grid_tariff) is None:
        return Sums()
    books, first = tenancy.books.between(start, end), max(start, tenancy.since)
    last, (month_start, month_end) = max(first, min(end, tenancy.until)), calendar.month_at(first)
    years, months = calendar.years_between(first, last), (last - first) / (month_end - month_start)
    import_kwh, export_kwh = float(books.charge_kwh.sum()), float(books.discharge_kwh.sum())
    return Sums(
        grid_fixed_eur=tariff.fixed_eur_per_year * years,
        grid_contracted_eur=tariff.contracted_eur_per_kw_year * tariff.contracted_kw * years,
        grid_peak_eur=tariff.peak_eur_per_kw_month * peak_kw * months,
        grid_energy_eur=tariff.import_eur_per_kwh * import_kwh + tariff.export_eur_per_kwh * export_kwh,
        grid_tariff_s=last - first,
    )
