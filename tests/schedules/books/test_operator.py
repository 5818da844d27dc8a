"""The operator's money, worked by hand."""

from zoneinfo import ZoneInfo

import numpy as np
import pytest

from schedules.books.entries import Books, Entry, row_of
from schedules.books.operator import MarketSeries, OperatorTenancy, grid_charges, settle_market
from schedules.books.peak import Peak, peak_import_kw
from schedules.site.operator import GridTariff, OperatorTerms
from schedules.time.calendar import Calendar
from schedules.time.series import Series
from tests.support.sites import DAY, utc

CALENDAR = Calendar(ZoneInfo("Europe/Amsterdam"), 900)
APRIL = utc("2023-03-31T22")


@pytest.mark.parametrize(
    ("delivered_kwh", "bid_kwh", "short", "long", "profit_eur", "imbalance_eur", "lacks_price"),
    [
        pytest.param(1000, 1000, 300, 20, -100, 0, 0, id="on the bid"),
        pytest.param(1000, 400, 300, 20, -100, 120, 0, id="taking more pays short"),
        pytest.param(1000.5, 1000, 300, 20, -100.05, 0.1, 0, id="half a kWh counts"),
        pytest.param(0, -500, 300, 20, 0, 100, 0, id="selling less pays short"),
        pytest.param(-1000, -400, 300, 20, 100, 48, 0, id="selling more gets long"),
        pytest.param(0, 500, 300, 180, 0, -40, 0, id="it may be a gain"),
        pytest.param(1000, 0, np.nan, 20, -100, 0, 1, id="a gap is the day-ahead price, and never zero"),
        pytest.param(1000, np.nan, 300, 20, -100, 0, 0, id="published prices have no imbalance"),
    ],
)
def test_the_markets_money(delivered_kwh, bid_kwh, short, long, profit_eur, imbalance_eur, lacks_price):
    prices = (Series(APRIL, 900, np.array([float(each)])) for each in (100, short, long, 4 * bid_kwh))
    books = Books.of_energy(APRIL, 900, np.array([float(delivered_kwh)]))
    found = settle_market(
        OperatorTenancy(OperatorTerms(fee_eur_per_mwh=2), APRIL, APRIL + 900, books), MarketSeries(*prices)
    )
    assert found["profit_eur"] == pytest.approx([profit_eur])
    assert found["imbalance_eur"] == pytest.approx([imbalance_eur])
    assert found["fees_eur"] == [abs(delivered_kwh) * 0.002]
    assert found["no_imbalance_price_s"] == [900 * lacks_price]


def test_the_grids_charges_for_a_third_of_a_month():
    tariff = GridTariff(1000, 365, 36.5, 4.5, import_eur_per_kwh=0.02, export_eur_per_kwh=0.001)
    books = Books.of_energy(APRIL, 900, np.array([5000.0, -4000.0]))
    tenancy = OperatorTenancy(OperatorTerms(grid_tariff=tariff), APRIL, APRIL + 10 * DAY, books)
    assert grid_charges(tenancy, CALENDAR, 800, APRIL, APRIL + 30 * DAY) == pytest.approx(
        {
            "grid_fixed_eur": 10,
            "grid_contracted_eur": 1000,
            "grid_peak_eur": 1200,
            "grid_energy_eur": 104,
            "grid_tariff_s": 10 * DAY,
        }
    )


def test_the_peak_is_the_highest_mean_over_a_step_in_the_local_month():
    peak = Peak().with_import(CALENDAR, APRIL - 1800, 100).with_import(CALENDAR, APRIL - 1800, 50)
    peak = peak.with_import(CALENDAR, APRIL - 900, 120)
    assert peak.since == APRIL - 1800
    assert peak.at_kw(APRIL - 1) == 600
    assert peak.at_kw(APRIL) == 0
    peak = peak.with_import(CALENDAR, APRIL + 900, 10)
    assert peak.since == APRIL
    assert peak.at_kw(APRIL + 900) == 40


def charging(start, *steps_kwh):
    rows = [row_of(Entry(start + 900 * step, charge_kwh=kwh)) for step, kwh in enumerate(steps_kwh)]
    return Books.from_rows(start, start + 900 * len(rows), 900, np.array(rows))


def test_last_months_peak_is_not_billed_again():
    assert peak_import_kw([charging(APRIL - 900, 500, 20).between(APRIL, APRIL + 900)]) == 80


def test_a_step_that_a_change_of_terms_splits_is_one_peak_and_no_other_step_joins_it():
    before, after = charging(APRIL, 30, 20, 0), charging(APRIL + 900, 15, 25)
    assert peak_import_kw([before, after]) == 140


def test_books_that_end_at_different_times_share_only_the_steps_that_both_have():
    before, after = charging(APRIL, 30, 20), charging(APRIL + 900, 15, 25)
    assert peak_import_kw([before, after]) == 140


def test_terms_that_ended_before_a_month_cost_nothing_in_it():
    terms = OperatorTerms(grid_tariff=GridTariff(1000, 365, 36.5, 4.5))
    ended = OperatorTenancy(terms, APRIL - 2 * DAY, APRIL - DAY, charging(APRIL - 2 * DAY, 100))
    assert not any(grid_charges(ended, CALENDAR, 0, APRIL, APRIL + DAY).values())


@pytest.mark.parametrize(("import_kwh", "room_kw"), [(0, 400), (50, 400), (80, 160), (120, 0)])
def test_half_way_through_a_step_the_room_under_a_cap_is_what_is_left_of_it(import_kwh, room_kw):
    peak = Peak().with_import(CALENDAR, APRIL, import_kwh)
    assert peak.room_kw(CALENDAR, APRIL + 450, 400) == pytest.approx(room_kw)
    assert peak.room_kw(CALENDAR, APRIL + 900, 400) == 400
