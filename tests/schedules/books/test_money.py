"""The lines of money, and FCR's three among them."""

import numpy as np
import pytest

from schedules.books.entries import Books
from schedules.books.money import OPERATOR_LINES, SUMMARY_LINES, signed_eur
from schedules.books.operator import MarketSeries, OperatorTenancy, operator_sums
from schedules.books.operator_statement import operator_figures
from schedules.books.sums import Sums, added
from schedules.site.fcr import FcrSale, FcrTerms, SoldFcr
from schedules.site.operator import OperatorTerms
from schedules.time.auction import auction_calendar, auction_day_at, hourly_by_block
from schedules.time.series import NO_VALUES
from tests.support.sites import utc

MIDNIGHT = utc("2025-10-25T22")  # the clocks go back, so the first block lasts five hours
DAY = auction_day_at(MIDNIGHT)


def fcr_figures(held_hours, *sales, fee_share=0.0, prices=(100,) * 6):
    """1,000 kW are held for the first hours of the day."""
    books = Books.of_energy(MIDNIGHT, 900, np.zeros(100))
    books.fcr_held_kwh[: int(4 * held_hours)] = 250
    tenancy = OperatorTenancy(OperatorTerms(fcr=FcrTerms(1000, fee_share=fee_share)), DAY.start, DAY.end, books)
    series = MarketSeries(NO_VALUES, sold_fcr=SoldFcr().after(*sales), fcr_eur_per_mw=hourly_by_block(DAY, prices))
    return operator_figures(operator_sums([tenancy], [], series, auction_calendar(900), DAY.start, DAY.end))


def first_block(power_kw, made_at=MIDNIGHT - 50_000):
    return FcrSale(made_at, hourly_by_block(DAY, [power_kw, *[np.nan] * 5]))


def test_a_sum_with_an_unknown_name_is_an_error():
    with pytest.raises(KeyError, match="fcr_incme_eur"):
        added([{"fcr_incme_eur": 1.0}])


@pytest.mark.parametrize("line", OPERATOR_LINES, ids=lambda line: line.key)
def test_every_line_reaches_the_net_with_its_sign(line):
    figures = operator_figures(Sums({line.key: 12.34}))
    is_income = line.key in ("profit_eur", "fcr_income_eur", "rent_eur", "transfers_eur", "corrections_eur")
    assert figures["net_eur"] == (12.34 if is_income else -12.34)
    assert sum(signed_eur(each, figures) for each in SUMMARY_LINES) == figures["net_eur"]


def test_a_price_is_for_the_whole_block_however_long_that_is():
    figures = fcr_figures(5, first_block(1000), fee_share=0.1)
    assert figures.items() >= {"fcr_income_eur": 100, "fcr_fees_eur": 10, "fcr_penalty_eur": 0, "net_eur": 90}.items()
    assert figures["fcr_mean_kw"] == 1000 * 5 / 25


def test_time_that_is_not_held_earns_nothing_and_costs_five_times_its_income():
    figures = fcr_figures(4, first_block(1000))
    assert figures.items() >= {"fcr_income_eur": 80, "fcr_penalty_eur": 100, "fcr_availability": 0.8}.items()


def test_an_award_for_a_running_block_holds_from_its_own_time():
    figures = fcr_figures(2.5, first_block(1000), first_block(0, made_at=MIDNIGHT + 9000))
    assert figures.items() >= {"fcr_income_eur": 50, "fcr_penalty_eur": 0}.items()


def test_an_award_after_its_block_holds_for_all_of_it_and_no_more_is_paid_than_was_sold():
    assert fcr_figures(5, first_block(1000), first_block(400, made_at=DAY.end))["fcr_income_eur"] == 40


def test_fcr_without_a_price_waits_for_it():
    assert fcr_figures(5, first_block(1000), prices=[np.nan] * 6)["fcr_unpriced_hours"] == 5
