import threading
from concurrent.futures import ThreadPoolExecutor
from unittest.mock import Mock

import pytest

from adapters.errors import DeviceError
from adapters.meters.meter import MeterReading
from adapters.meters.polled import PolledMeter

FIRST, SECOND = MeterReading(10, 1, 2), MeterReading(30, 3, 4)


def polled(answers):
    return PolledMeter(Mock(read=Mock(side_effect=answers)))


def test_it_raises_until_there_is_a_reading():
    meter = polled([DeviceError("it is down")])
    with pytest.raises(DeviceError, match="not been read yet"):
        meter.read(0)
    meter.poll(0)
    with pytest.raises(DeviceError, match="it is down"):
        meter.read(0)


def test_the_last_good_reading_outlasts_a_fault():
    meter = polled([FIRST, DeviceError("it is down"), KeyError("sesame"), SECOND])
    seen = []
    for now in range(4):
        meter.poll(now)
        seen.append((meter.read(now), meter.fault))
    assert seen == [
        (FIRST, None),
        (FIRST, "it is down"),
        (FIRST, "reading the meter failed unexpectedly (KeyError)"),
        (SECOND, None),
    ]


def test_a_read_does_not_wait_for_a_poll():
    asked, released = threading.Event(), threading.Event()

    def answers():
        yield FIRST
        asked.set()
        released.wait(30)
        yield SECOND

    meter = polled(answers())
    meter.poll(10)
    with ThreadPoolExecutor(1) as pool:
        pool.submit(meter.poll, 30)
        asked.wait(30)
        assert meter.read(30) == FIRST
        released.set()
    assert meter.read(31) == SECOND
