from zoneinfo import ZoneInfo

import numpy as np
import pytest

from adapters.files.times.fcr_blocks import by_block
from adapters.synthetic import synthetic_years


@pytest.mark.parametrize("zone", ["Europe/Amsterdam", "Europe/Helsinki"])
def test_fcr_prices_cover_the_year_and_change_only_between_blocks(zone):
    data = synthetic_years(2025, 2025, ZoneInfo(zone))
    prices = data.fcr_price_eur_per_mw
    assert prices.start == data.price_eur_per_mwh.start
    assert prices.end == data.price_eur_per_mwh.end
    changes = prices.start + prices.step_s * (1 + np.flatnonzero(np.diff(prices.values)))
    assert set(changes) <= set(by_block(prices)[0])


def test_fcr_prices_and_frequency_are_like_those_of_2025():
    """The figures are the Dutch ones of 2025, without 29 October."""
    data = synthetic_years(2025, 2025, ZoneInfo("Europe/Amsterdam"))
    by_time_of_day = by_block(data.fcr_price_eur_per_mw)[1].reshape(365, 6).mean(axis=0)
    assert by_time_of_day == pytest.approx([46, 54, 93, 108, 80, 49], rel=0.15)
    assert data.frequency_hz.values.mean() == pytest.approx(50.0014, abs=0.001)
    assert data.frequency_hz.values.std() == pytest.approx(0.013, rel=0.05)
