from math import log

import numpy as np
import pytest

from schedules.site.generators import Generators
from schedules.site.solar import SolarArray
from schedules.site.wind import Turbine
from schedules.time.series import Series, Weather
from tests.support.sites import HOUR, utc


def test_the_papers_turbine_gives_half_its_power_at_8_424_m_per_s_at_the_hub():
    assert Turbine(330).power_kw(np.array([8.424 * log(10 / 0.03) / log(50 / 0.03)])) == pytest.approx([165])


def test_cut_in_cut_out_and_a_makers_curve():
    turbine = Turbine(
        100, hub_height_m=10, cut_in_m_per_s=4, cut_out_m_per_s=20, power_curve=((2, 0), (12, 1), (25, 1))
    )
    np.testing.assert_allclose(turbine.power_kw(np.array([3, 7, 15, 21, np.nan])), [0, 50, 100, 0, np.nan])


def test_the_curve_comes_before_the_mean():
    generators = Generators(Turbine(100, hub_height_m=10, power_curve=((0, 0), (5, 0), (10, 1))))
    assert generators.power_kw(Weather(Series(0, 1800, np.array([0.0, 10.0]))), 0, HOUR, 1) == pytest.approx([50])


def test_a_flat_array_gives_its_peak_power_in_proportion_to_the_irradiance():
    array = SolarArray(200, 52, 5, tilt_degrees=0, losses=0.1)
    noon = Series(utc("2023-06-21T11"), HOUR, np.array([800, np.nan, 0]))
    np.testing.assert_allclose(array.power_kw(noon), [144, np.nan, 0], rtol=1e-3)


def test_an_east_roof_wins_the_morning_and_a_west_roof_the_evening():
    light = Series(utc("2023-06-21T06"), HOUR, np.full(11, 400.0))
    east, west = (SolarArray(100, 52, 5, azimuth_degrees=facing).power_kw(light) for facing in (90, 270))
    assert east[0] > 3 * west[0]
    assert west[-1] > 3 * east[-1]
