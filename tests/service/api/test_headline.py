"""The page's headline gives the true reason."""

import pytest

from service.api.headline import headline
from tests.support.rig import Rig
from tests.support.sites import DAY, HOUR, utc, write_prices

MIDNIGHT = utc("2026-01-11T23")


def said(rig):
    with rig.store() as store:
        return headline(rig.runtime.snapshot(), store.prices(MIDNIGHT, MIDNIGHT + DAY))


@pytest.mark.parametrize(
    ("hour", "reading", "noise_kw", "expected"),
    [
        (18, (40, 0), 0, "Discharging at 440 kW: power sells for 230 EUR/MWh until 19:00"),
        (15, (58, 0), 0, "Discharging at 58 kW: village covers its demand"),
        (15, (0, 30), 0, "Charging at 30 kW: village stores its surplus"),
        (15, (0, 0), 0, "Idle: power costs 55 EUR/MWh until 16:00"),
        (15, (0, 0), 6, "Idle: power costs 55 EUR/MWh until 16:00"),
    ],
)
def test_the_reason_is_that_of_the_partition_that_moves_the_battery(tmp_path, hour, reading, noise_kw, expected):
    write_prices(tmp_path, MIDNIGHT, 1)
    rig = Rig(tmp_path, MIDNIGHT + hour * HOUR, 900.0, communities={"village": {"controller": "greedy"}})
    rig.meter().load = lambda now: reading
    rig.gateway.distortion = {"power_kw": noise_kw} if noise_kw else {}
    rig.run(180)
    assert said(rig) == expected


def test_the_status_shows_no_float_noise(tmp_path):
    rig = Rig(tmp_path, MIDNIGHT, 0.0)
    rig.gateway.distortion = {"soc_kwh": -8e-12, "power_kw": 3e-13}
    rig.step()
    assert str(rig.soc_kwh("market")) == "0.0"
    assert str(rig.status["battery"]["power_kw"]) == "0.0"
