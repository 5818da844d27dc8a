import numpy as np
import pytest

from schedules.books.settlement import bill
from schedules.site import Terms
from schedules.tariffs import FlatTariff, Rates


@pytest.mark.parametrize(
    ("net_kwh", "battery_kwh", "sell", "terms", "eur", "curtailed_kwh"),
    [
        (10, 0, 0.1, {}, 4, 0),
        (10, -14, 0.1, {}, -0.4, 0),
        (-10, 4, 0.1, {}, -0.6, 0),
        (-10, 0, 0.1, {"export_limit_kw": 6}, -0.3, 7),
        (-10, 4, 0.1, {"export_limit_kw": 6}, -0.3, 3),
        (-10, 0, -0.05, {}, 0, 10),
        (-10, -2, -0.05, {}, 0.1, 10),
        (-10, 0, -0.05, {"curtails_at_negative_price": False}, 0.5, 0),
    ],
)
def test_half_an_hour_at_a_communitys_connection(net_kwh, battery_kwh, sell, terms, eur, curtailed_kwh):
    rates = Rates(np.array([0.4]), np.array([sell]))
    step = bill(Terms(100, FlatTariff(0.4, sell), **terms), rates, np.array([net_kwh], float), battery_kwh, 0.5)
    assert (step.eur[0], step.curtailed_kwh[0]) == pytest.approx((eur, curtailed_kwh))


def test_energy_at_a_missing_price_is_not_free():
    unknown = np.full(2, np.nan)
    steps = bill(Terms(100, FlatTariff(0, 0)), Rates(unknown, unknown), np.array([5.0, 0.0]), 0.0, 0.5)
    np.testing.assert_equal(steps.eur, [np.nan, 0])
