"""Power from energy counters: coarse ones, slow ones, resets, glitches and gaps."""

from math import floor, sin

import numpy as np
import pytest
from pydantic import ValidationError

from adapters.errors import DeviceError, NotYetError
from adapters.meters.mapping import JsonMeterSection
from adapters.meters.meter import MeterSection
from adapters.meters.quantities import ReadingBuilder

HOUR = 3600


def net_kw(counters_at, times, unit="kWh", stale_after_s=60):
    """The net at each time, or NaN where there is no reading yet."""
    section = MeterSection(stale_after_seconds=stale_after_s)
    builder, found = ReadingBuilder(dict.fromkeys(counters_at(0), unit), section, 5), []
    for time in times:
        try:
            found.append(builder.build(time, counters_at(time), lambda *words: DeviceError(*words)).net_kw)
        except NotYetError:
            found.append(np.nan)
    return np.array(found)


def counted(power_kw, time, step_kwh=0.001):
    """A counter that stood at 1779.3 kWh, after a steady power."""
    return floor((1779.3 + power_kw * time / HOUR) / step_kwh) * step_kwh


@pytest.mark.parametrize(("unit", "per_kwh"), [("Wh", 1000), ("kWh", 1), ("MWh", 0.001)])
def test_a_steady_rise_gives_its_power_within_a_minute(unit, per_kwh):
    found = net_kw(lambda time: {"demand": per_kwh * counted(31, time)}, range(0, 600, 10), unit)
    assert np.isnan(found[0])
    assert found[6:] == pytest.approx(31, abs=0.1)


@pytest.mark.parametrize("step_kwh", [0.01, 0.1, 1, 10])
def test_a_coarse_counter_gives_neither_spikes_nor_holes(step_kwh):
    found = net_kw(lambda time: {"demand": counted(31, time, step_kwh)}, range(0, 4 * HOUR, 10))
    assert np.nanmax(found) < 31 * 1.2
    assert found[360:].min() > 31 * 0.8
    assert found[360:].mean() == pytest.approx(31, rel=0.01)


@pytest.mark.parametrize(("step_kwh", "read_every_s"), [(0.001, 10), (1, 10), (0.001, 300), (1, 300)])
def test_the_readings_of_a_changing_load_add_up_to_the_counters_rise(step_kwh, read_every_s):
    energy_kwh = np.cumsum([max(20 + 40 * sin(second / 900), 0) for second in range(24 * HOUR)]) / HOUR
    times = range(0, 24 * HOUR, read_every_s)
    found = net_kw(lambda time: {"demand": energy_kwh[time] // step_kwh * step_kwh}, times, stale_after_s=600)
    assert np.nansum(found) * read_every_s / HOUR == pytest.approx(energy_kwh[-1], rel=0.02)


def test_a_counter_that_its_meter_refreshes_every_five_minutes():
    found = net_kw(lambda time: {"demand": counted(31, time // 300 * 300)}, range(0, HOUR, 10))
    assert np.nanmax(found) == pytest.approx(31, abs=0.1)
    assert found[60:] == pytest.approx(31, abs=0.1)


@pytest.mark.parametrize(("step_kwh", "within_s"), [(0.001, 60), (1, 190)])
def test_a_counter_that_stops_gives_zero(step_kwh, within_s):
    found = net_kw(lambda time: {"demand": counted(30, min(time, 1200), step_kwh)}, range(0, 1800, 10))
    assert not found[(1200 + within_s) // 10 :].any()


def test_a_slow_meter_gives_zero_at_its_first_flat_reading():
    found = net_kw(lambda time: {"demand": counted(30, min(time, 1200))}, range(0, 1800, 300), stale_after_s=600)
    assert found[4] == pytest.approx(30, abs=0.1)
    assert found[5] == 0


def test_a_counter_that_never_moves_gives_zero_once_a_reading_would_be_stale():
    found = net_kw(lambda _: {"demand": 1779.3}, range(0, 100, 10))
    assert np.isnan(found[:6]).all()
    assert not found[6:].any()


@pytest.mark.parametrize("name", ["demand", "net"])
@pytest.mark.parametrize(
    "offset_kwh",
    [
        pytest.param(lambda time: -counted(31, 600) * (time >= 600), id="reset"),
        pytest.param(lambda time: -counted(31, time) * (time == 600), id="one value of 0"),
        pytest.param(lambda time: 80 * (time >= 600), id="jump up"),
        pytest.param(lambda time: -80 * (time >= 600), id="jump down"),
    ],
)
def test_a_reset_or_a_jump_is_no_power(name, offset_kwh):
    found = net_kw(lambda time: {name: counted(31, time) + offset_kwh(time)}, range(0, 900, 10))
    assert found[6:].max() < 31.1
    assert found[6:].min() > 20  # two reads of the window's six count no energy
    assert found[-1] == pytest.approx(31, abs=0.1)


def test_a_small_fall_of_a_one_way_counter_is_no_power():
    found = net_kw(lambda time: {"demand": counted(3, time) - 0.1 * (time >= 600)}, range(0, 900, 10))
    assert found[6:].min() > 2


def test_a_real_leap_in_power_is_followed():
    found = net_kw(lambda time: {"demand": counted(1, time) + 400 * max(time - 600, 0) / HOUR}, range(0, 700, 10))
    assert found[-1] == pytest.approx(401, abs=0.1)


def test_a_real_leap_is_followed_though_the_counter_stands_between_its_refreshes():
    def counters_at(time):
        return {"demand": counted(0.1, time // 300 * 300) + 60 * max(time // 300 * 300 - 900, 0) / HOUR}

    assert net_kw(counters_at, range(0, HOUR, 10))[-1] == pytest.approx(60.1, abs=0.1)


def test_the_energy_of_a_gap_is_not_taken_for_the_present_power():
    times = [*range(0, 300, 10), *range(HOUR, HOUR + 300, 10)]
    found = net_kw(lambda time: {"demand": counted(31, time) + 200 * (time >= HOUR)}, times)
    assert np.isnan(found[30])
    assert np.nanmax(found) == pytest.approx(31, abs=0.1)


def test_a_clock_that_steps_back_starts_the_count_again():
    times = [*range(600, 900, 10), *range(0, 300, 10)]
    found = net_kw(lambda time: {"demand": counted(31, time if time >= 600 else time + 900)}, times)
    assert found[~np.isnan(found)] == pytest.approx(31, abs=0.2)


def test_a_p1_ports_two_counters_and_a_net_counter_that_runs_backwards():
    def p1(time):
        return {"imported": counted(30, min(time, 300)), "exported": counted(50, max(time - 300, 0))}

    for counters_at in (p1, lambda time: {"net": p1(time)["imported"] - p1(time)["exported"]}):
        found = net_kw(counters_at, range(0, 600, 10))
        assert found[29] == pytest.approx(30, abs=0.1)
        assert found[-1] == pytest.approx(-50, abs=0.1)


def test_the_battery_cannot_be_taken_out_of_a_counter():
    with pytest.raises(ValidationError, match="includes_battery needs a meter that gives power"):
        JsonMeterSection(mapping={"net": "e", "unit": "kWh"}, includes_battery=True)
