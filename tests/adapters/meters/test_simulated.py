import numpy as np
import pytest

from adapters.errors import DeviceError
from adapters.meters.meter import MeterContext, MeterReading
from adapters.meters.simulated import SimulatedMeterSettings
from schedules.time.series import Series


@pytest.fixture
def meter():
    demand_kw, generation_kw = Series(0, 900, np.array([10, 20, np.nan])), Series(0, 3600, np.array([5.0]))
    return SimulatedMeterSettings().open(MeterContext("village", 2, demand_kw, generation_kw))


def test_it_replays_its_series(meter):
    assert [meter.read(899), meter.read(900)] == [MeterReading(899, 10, 5), MeterReading(900, 20, 5)]


@pytest.mark.parametrize("now", [-1, 1800, 3600])
def test_missing_data_is_a_fault_and_never_zero(meter, now):
    with pytest.raises(DeviceError, match="no data"):
        meter.read(now)
