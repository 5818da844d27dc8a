import json

import pytest

from adapters.errors import DeviceError
from adapters.gateways.gateway import BatteryStatus, Setpoint
from adapters.gateways.messages import decode_status, encode_setpoint
from adapters.links.document import Document

NEW_YEAR = 1_767_225_600  # 2026-01-01T00:00:00Z
STATUS = {"time": "2026-01-01T01:00:00+01:00", "soc_kwh": 812.5, "power_kw": -40, "available": True}


def decode(**changes):
    return decode_status(Document(json.dumps(STATUS | changes).encode(), "the gateway"), 2000)


def test_a_status_may_hold_limits_and_other_keys():
    assert decode(vendor="x") == BatteryStatus(NEW_YEAR, soc_kwh=812.5, power_kw=-40, available=True)
    assert decode(max_charge_kw=0, max_discharge_kw=75, available=False) == BatteryStatus(
        NEW_YEAR, 812.5, -40, False, 0, 75
    )


@pytest.mark.parametrize(("percent", "soc_kwh"), [(40.5, 810), (101.5, 2030), (-0.5, -10)])
def test_a_soc_may_come_in_percent_of_the_nameplate(percent, soc_kwh):
    assert decode(soc_kwh=None, soc_percent=percent).soc_kwh == pytest.approx(soc_kwh)
    assert decode(soc_percent=percent).soc_kwh == 812.5


@pytest.mark.parametrize(
    ("key", "value"),
    [
        *(("soc_kwh", value) for value in (float("nan"), float("inf"), "812.5", True, None, [1], 10**400)),
        *(("time", value) for value in ("2026-01-01T00:00:00", "2026-01-01", "noon", NEW_YEAR, None)),
        *(("available", value) for value in ("false", 1, None)),
        ("power_kw", float("-inf")),
        ("max_charge_kw", "5"),
        ("max_discharge_kw", -5),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_malformed_value_is_refused_by_name(key, value):
    with pytest.raises(DeviceError, match=f'the gateway: "{key}"'):
        decode(**{key: value})


@pytest.mark.parametrize(
    "payload",
    [b"", b"<html>", b"\xff\xfe\xfd", b"[]", b"null", b"{}", b'{"time": "2026', b"[" * 50_000, b"1" * 5000],
    ids=lambda payload: repr(payload[:8]),
)
def test_what_is_no_status_is_refused(payload):
    with pytest.raises(DeviceError):
        decode_status(Document(payload, "the gateway"), 2000)


@pytest.mark.parametrize(
    ("after_s", "seconds"), [(0, "00"), (0.25, "00.250"), (0.9999, "00.999"), (59.0004, "59"), (1.0015, "01.001")]
)
def test_rounding_never_lengthens_a_setpoint(after_s, seconds):
    sent = json.loads(encode_setpoint(Setpoint(-12.5, NEW_YEAR + after_s)))
    assert sent == {"power_kw": -12.5, "valid_until": f"2026-01-01T00:00:{seconds}Z"}
