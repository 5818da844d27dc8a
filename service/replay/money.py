"""A replay's money month by month, worked out by the same code as a statement's."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise

import numpy as np

from schedules.books.entries import Books
from schedules.books.money import OPERATOR_LINES, net_eur
from schedules.books.operator import MarketSeries, OperatorTenancy, operator_sums
from schedules.books.statement import Tenancy, community_sums, operators_side
from schedules.books.sums import Sums, added, in_whole_cents
from schedules.site.battery import BATTERY, MARKET
from schedules.site.fcr import SoldFcr
from schedules.site.site import Community, Site
from schedules.time.series import NO_VALUES, Floats, ImbalancePrices, Series
from service.replay.backtest import Backtest
from service.replay.history import History


def market_series(history: History, bid_kw: Series = NO_VALUES, sold_fcr: SoldFcr | None = None) -> MarketSeries:
    """What a replay's trading is settled against."""
    imbalance = history.imbalance or ImbalancePrices(NO_VALUES, NO_VALUES)
    return MarketSeries(
        history.price_eur_per_mwh,
        imbalance.short_eur_per_mwh,
        imbalance.long_eur_per_mwh,
        bid_kw,
        sold_fcr,
        history.fcr_eur_per_mw,
    )


def operator_months(site: Site, history: History, market: Books, battery: Books, series: MarketSeries) -> list[Sums]:
    """The operator's own sums for each month, before rounding and without rents."""

    def tenancy(books: Books, start: int, end: int) -> list[OperatorTenancy]:
        return [OperatorTenancy(site.operator, start, end, books.between(start, end))]

    return [
        operator_sums(tenancy(market, *month), tenancy(battery, *month), series, site.calendar, *month)
        for month in pairwise(history.month_edges())
    ]


def operator_months_of(run: Backtest) -> list[Sums]:
    books = run.operator_books
    return operator_months(
        run.site, run.history, books[MARKET], books[BATTERY], market_series(run.history, run.bid_kw, run.sold_fcr)
    )


def community_months(run: Backtest, community: Community) -> list[Sums]:
    """A community's sums for each month, before rounding."""
    months = []
    for start, end in pairwise(run.history.month_edges()):
        books = run.books[community.name].between(start, end)
        tenancy = Tenancy(
            terms=community.terms,
            calendar=run.site.calendar,
            since=start,
            until=end,
            discharge_efficiency=run.site.battery.discharge_efficiency,
            books=books,
            price_eur_per_mwh=run.history.price_eur_per_mwh.resampled(start, books.step_s, len(books)),
            is_voided=np.zeros(len(books), dtype=bool),
            transfers=(),
        )
        months.append(community_sums([tenancy], start, end))
    return months


def billed(months: Sequence[Sums]) -> list[Sums]:
    """The months with their money in whole cents, rounded so that they add up to the rounded whole."""
    totals_before = accumulate(months, lambda total, month: added([total, month]), initial=Sums())
    return list(map(in_whole_cents, months, totals_before))


def before_rents_eur(months: Sequence[Sums]) -> Floats:
    """The net of each of these months of the operator's."""
    return np.array([net_eur(OPERATOR_LINES, month) for month in months])


@dataclass(frozen=True)
class ReplayMoney:
    """Each month's sums in whole cents: every community's, and the operator's with the rents."""

    operator: list[Sums]
    communities: dict[str, list[Sums]]

    @classmethod
    def of(cls, run: Backtest) -> "ReplayMoney":
        communities = {each.name: billed(community_months(run, each)) for each in run.site.communities}
        months = zip(billed(operator_months_of(run)), *communities.values(), strict=True)
        return cls([added([own, *map(operators_side, rentals)]) for own, *rentals in months], communities)
