"""The JSON of the gateway protocol, the same over HTTP and MQTT."""

import json
from datetime import UTC, datetime, timedelta
from math import floor

from adapters.errors import DeviceError
from adapters.gateways.gateway import BatteryStatus, Setpoint, grid_frequency_hz
from adapters.links.document import Document
from schedules.time.series import Instant

EPOCH = datetime.fromtimestamp(0, UTC)


def decode_status(document: Document, full_scale_kwh: float) -> BatteryStatus:
    """Read a controller's status. A SoC in percent is of its available capacity, or else of `full_scale_kwh`."""
    capacity_kwh = _magnitude(document, "available_capacity_kwh")
    time = document.instant("time")
    if document.has("soc_percent") and not document.has("soc_kwh"):
        soc_kwh = document.number("soc_percent") / 100 * (full_scale_kwh if capacity_kwh is None else capacity_kwh)
    else:
        soc_kwh = document.number("soc_kwh")
    return BatteryStatus(
        time=time,
        soc_kwh=soc_kwh,
        power_kw=document.number("power_kw"),
        available=document.flag("available"),
        max_charge_kw=_magnitude(document, "max_charge_kw"),
        max_discharge_kw=_magnitude(document, "max_discharge_kw"),
        capacity_kwh=capacity_kwh,
        frequency_hz=grid_frequency_hz(_number_or_none(document, "frequency_hz")),
        fcr_response_kw=_number_or_none(document, "fcr_response_kw"),
    )


def encode_setpoint(setpoint: Setpoint, sells_fcr: bool = False) -> bytes:
    """Give the JSON that a controller receives. It has `fcr_kw` only at a site that sells FCR."""
    fields = {"power_kw": float(setpoint.power_kw), "valid_until": _iso_rounded_down(setpoint.valid_until)}
    if sells_fcr:
        fields["fcr_kw"] = float(setpoint.fcr_kw)
    return json.dumps(fields).encode()


def _magnitude(document: Document, key: str) -> float | None:
    if not document.has(key):
        return None
    if (value := document.number(key)) < 0:
        raise document.fault(key, "must not be negative: it is a magnitude")
    return value


def _number_or_none(document: Document, key: str) -> float | None:
    """Read an optional number, or give None if it is absent or bad. A broken sensor must not void the status."""
    try:
        return document.number(key)
    except DeviceError:
        return None


def _iso_rounded_down(instant: Instant) -> str:
    moment = EPOCH + timedelta(milliseconds=floor(instant * 1000))
    return moment.isoformat(timespec="milliseconds" if moment.microsecond else "seconds").replace("+00:00", "Z")
