from math import inf
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from schedules.site.tariffs import DynamicTariff
from schedules.time.calendar import Calendar
from schedules.time.weekly import WeeklyWindow
from tests.support.sites import utc

CALENDAR = Calendar(ZoneInfo("Europe/Amsterdam"), 3600)


def test_timed_markups_add_up_by_the_local_clock_and_bear_vat_and_leave_export_alone():
    weekdays, all_friday = WeeklyWindow((0, 1, 2, 3, 4), 17 * 60 + 30, 19 * 60), WeeklyWindow((4,), 0, 0)
    tariff = DynamicTariff(0.1, 0.5, inf, vat_share=0.25, timed_markups=((weekdays, 0.08), (all_friday, 0.02)))
    prices = np.array([100, 100, 100, -500, np.nan])
    friday, saturday = (tariff.rates(CALENDAR, utc(f"2026-07-0{day}T14"), prices) for day in (3, 4))  # from 16:00 local
    assert friday.buy_eur_per_kwh == pytest.approx([0.275, 0.325, 0.375, 0, np.nan], nan_ok=True)
    assert saturday.buy_eur_per_kwh == pytest.approx([0.25, 0.25, 0.25, 0, np.nan], nan_ok=True)
    assert friday.sell_eur_per_kwh == pytest.approx([0.1, 0.1, 0.1, 0, np.nan], nan_ok=True)
