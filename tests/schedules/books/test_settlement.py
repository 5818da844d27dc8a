from zoneinfo import ZoneInfo

import numpy as np
import pytest

from schedules.books.entries import Books, Entry, row_of
from schedules.books.settlement import bill, market_profit_eur, settle, throughput_kwh
from schedules.site.battery import Battery
from schedules.site.site import Terms
from schedules.site.tariffs import FlatTariff, Rates
from schedules.time.calendar import Calendar

CALENDAR = Calendar(ZoneInfo("UTC"), 3600)


@pytest.mark.parametrize(
    ("net_kwh", "battery_kwh", "sell", "terms", "eur", "curtailed_kwh"),
    [
        (10, 0, 0.1, {}, 4, 0),
        (10, -14, 0.1, {}, -0.4, 0),
        (-10, 4, 0.1, {}, -0.6, 0),
        (-10, 0, 0.1, {"export_limit_kw": 6}, -0.3, 7),
        (-10, 4, 0.1, {"export_limit_kw": 6}, -0.3, 3),
        (-10, 0, -0.05, {}, 0, 10),
        (10, -14, -0.05, {}, 0.2, 0),
        (-10, -2, -0.05, {}, 0.1, 10),
        (-10, 0, -0.05, {"curtails_at_negative_price": False}, 0.5, 0),
    ],
)
def test_half_an_hour_at_a_communitys_connection(net_kwh, battery_kwh, sell, terms, eur, curtailed_kwh):
    rates = Rates(np.array([0.4]), np.array([sell]))
    step = bill(Terms(100, FlatTariff(0.4, sell), **terms), rates, np.array([net_kwh], float), battery_kwh, 0.5)
    assert step.eur[0] == pytest.approx(eur)
    assert step.curtailed_kwh[0] == pytest.approx(curtailed_kwh)


def test_energy_at_a_missing_price_is_not_free():
    unknown = np.full(2, np.nan)
    steps = bill(Terms(100, FlatTariff(0, 0)), Rates(unknown, unknown), np.array([5.0, 0.0]), 0.0, 0.5)
    np.testing.assert_equal(steps.eur, [np.nan, 0])


def test_the_saving_the_profit_and_the_throughput_of_two_hours():
    entries = [Entry(0, charge_kwh=100, generation_kwh=100), Entry(3600, discharge_kwh=80, demand_kwh=90)]
    books, prices = Books.from_rows(0, 7200, 3600, np.array(list(map(row_of, entries)))), np.array([20.0, 200.0])
    assert settle(Terms(100, FlatTariff(0.4, 0.1)), CALENDAR, books, prices).saving_eur == pytest.approx([-10, 32])
    assert market_profit_eur(books, prices) == pytest.approx([-2, 16])
    assert throughput_kwh(Battery(200, 100), books) == pytest.approx(100 * 0.9 + 80 / 0.97)
