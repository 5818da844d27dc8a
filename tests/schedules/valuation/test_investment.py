"""The measures of an investment, against numpy-financial and Ember's published LCOS."""

import numpy_financial
import pytest
from hypothesis import given
from hypothesis import strategies as st

from schedules.valuation.investment import (
    Fade,
    break_even_capex_eur,
    irr,
    lcos_eur_per_mwh,
    mean_health_by_year,
    payback_years,
    present_value,
)


@given(st.floats(1e4, 1e6), st.lists(st.floats(1e3, 3e5), min_size=1, max_size=30), st.floats(0, 0.2))
def test_npv_and_irr_agree_with_numpy_financial(capex_eur, cash_eur, rate):
    flows = [-capex_eur, *cash_eur]
    assert present_value(rate, cash_eur) - capex_eur == pytest.approx(numpy_financial.npv(rate, flows), abs=1e-3)
    if (expected := numpy_financial.irr(flows)) > -0.99:
        assert irr(capex_eur, cash_eur) == pytest.approx(expected, abs=1e-6)


def test_what_never_comes_does_not_exist():
    assert irr(100, [-5, -5]) is None
    assert payback_years(100, [30, 30, 30]) is None
    assert break_even_capex_eur(0.07, 0.02, [-5, -5]) is None
    assert lcos_eur_per_mwh(0.07, 100, 2, [0, 0]) is None


def test_the_payback_counts_the_last_year_in_part_and_must_last():
    assert payback_years(100, [40, 40, 40]) == 2.5
    assert payback_years(100, [110, -60, 100]) == 2.5


def test_at_the_break_even_capex_the_npv_is_zero_with_the_opex_that_goes_with_it():
    capex_eur = break_even_capex_eur(0.07, 0.025, [1000] * 15)
    assert numpy_financial.npv(0.07, [-capex_eur, *[1000 - 0.025 * capex_eur] * 15]) == pytest.approx(0, abs=1e-6)


def test_the_lcos_is_embers_65_usd_per_mwh():
    """125 USD/kWh, 20 years, 7%, a round trip of 90%, 80% use, 2% fade and 2% opex."""
    healths = mean_health_by_year(Fade(0.02, 0).lost_share, 20, lambda health: 292)
    assert lcos_eur_per_mwh(0.07, 125, 2.5, [365 * 0.8 * 0.9 * each / 1000 for each in healths]) == pytest.approx(
        65, abs=0.6
    )


def test_fade_adds_age_and_cycles_up_to_the_middle_of_each_year():
    assert mean_health_by_year(Fade(0.01, 0.05).lost_share, 2, lambda health: 400) == pytest.approx([0.985, 0.955])


@pytest.mark.parametrize(("years", "lost"), [(0.5, 0.02), (5.5, 0.13), (12, 0.26)])
def test_a_warranty_replaces_both_fades_and_its_last_slope_goes_on(years, lost):
    assert Fade(warranty=((1, 0.96), (10, 0.78))).lost_share(years, 9999) == pytest.approx(lost)
