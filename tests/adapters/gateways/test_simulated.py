import pytest

from adapters.gateways.gateway import GatewayContext, Setpoint
from adapters.gateways.simulated import SimulatedGatewaySettings
from schedules.site.battery import Battery


@pytest.mark.parametrize(
    ("power_kw", "valid_s", "soc_kwh", "mean_kw"),
    [
        pytest.param(100, 3600, 290, 100, id="charging stores 90%"),
        pytest.param(-97, 3600, 100, -97, id="discharging gives 97%"),
        pytest.param(100, 900, 222.5, 25, id="it idles after the expiry"),
        pytest.param(-500, 3600, 0, -194, id="it runs empty"),
        pytest.param(500, 3600, 560, 400, id="it fills up"),
    ],
)
def test_an_hour(power_kw, valid_s, soc_kwh, mean_kw):
    gateway = SimulatedGatewaySettings().open(GatewayContext(Battery(560, 500), 200, 2))
    gateway.write(Setpoint(power_kw, valid_s), 0)
    status = gateway.read(3600)
    assert status.time == pytest.approx(3600)
    assert status.soc_kwh == pytest.approx(soc_kwh)
    assert status.power_kw == pytest.approx(mean_kw)
