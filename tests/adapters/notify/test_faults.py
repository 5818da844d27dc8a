"""When a fault and its end are reported."""

import pytest

from adapters.notify import Alert
from adapters.notify.faults import FaultWatch

SILENT = Alert("gateway", "The gateway is silent", "It refuses the connection.", "Run stackwatt check.")
HOUR_S = 3600


def reports(stands, for_s, after_s=120):
    """The time and kind of each report, for a fault that is looked at every 5 s."""
    watch = FaultWatch(after_s)
    return [
        (now, "end" if notice.has_ended else "fault")
        for now in range(0, for_s, 5)
        for notice in watch.advance(now, 5, [SILENT] if stands(now) else [])
    ]


def test_a_fault_is_reported_once_after_120_s_and_its_end_once_120_s_after_it_was_last_seen():
    assert reports(lambda now: now <= 1000, HOUR_S) == [(120, "fault"), (1120, "end")]


def test_with_no_delay_a_fault_and_its_end_are_reported_at_once():
    assert reports(lambda now: now < 10, HOUR_S, after_s=0) == [(0, "fault"), (10, "end")]


def test_brief_faults_far_apart_are_never_reported():
    assert reports(lambda now: now % 900 < 110, 24 * HOUR_S) == []


@pytest.mark.parametrize(("on_s", "off_s"), [(5, 5), (100, 10), (60, 60), (30, 60), (200, 60)])
def test_a_fault_that_flaps_fast_is_reported_once_and_ends_once(on_s, off_s):
    seen = reports(lambda now: now < 6 * HOUR_S and now % (on_s + off_s) < on_s, 7 * HOUR_S)
    assert [kind for _, kind in seen] == ["fault", "end"]
    assert seen[0][0] < 900
    assert seen[1][0] > 6 * HOUR_S


@pytest.mark.parametrize(("after_s", "half_period_s"), [(120, 150), (120, 900), (0, 5)])
def test_a_fault_that_comes_back_soon_after_its_end_does_not_end_again_until_it_stays_away(after_s, half_period_s):
    seen = reports(lambda now: now < 6 * HOUR_S and now // half_period_s % 2 == 0, 7 * HOUR_S, after_s)
    assert [kind for _, kind in seen] == ["fault", "end", "fault", "end"]


def test_a_fault_that_comes_back_hours_later_is_treated_as_new():
    seen = reports(lambda now: now % 10_000 <= 200, 20_000)
    assert seen == [(120, "fault"), (320, "end"), (10_120, "fault"), (10_320, "end")]
