"""The JSON of the gateway protocol, the same over HTTP and MQTT."""

import json
from datetime import UTC, datetime, timedelta
from math import floor

from adapters.gateways.gateway import BatteryStatus, Setpoint
from adapters.links.document import Document
from schedules.time.series import Instant

EPOCH = datetime.fromtimestamp(0, UTC)


def decode_status(document: Document, full_scale_kwh: float) -> BatteryStatus:
    """Read a controller's status. `full_scale_kwh` is what a SoC of 100% stands for."""
    in_percent = document.has("soc_percent") and not document.has("soc_kwh")
    return BatteryStatus(
        time=document.instant("time"),
        soc_kwh=document.number("soc_percent") / 100 * full_scale_kwh if in_percent else document.number("soc_kwh"),
        power_kw=document.number("power_kw"),
        available=document.flag("available"),
        max_charge_kw=_limit_kw(document, "max_charge_kw"),
        max_discharge_kw=_limit_kw(document, "max_discharge_kw"),
    )


def encode_setpoint(setpoint: Setpoint) -> bytes:
    """Spell a setpoint as the JSON that a controller receives."""
    fields = {"power_kw": float(setpoint.power_kw), "valid_until": _spell_rounded_down(setpoint.valid_until)}
    return json.dumps(fields).encode()


def _limit_kw(document: Document, key: str) -> float | None:
    if not document.has(key):
        return None
    if (limit_kw := document.number(key)) < 0:
        raise document.fault(key, "must not be negative: both limits are magnitudes")
    return limit_kw


def _spell_rounded_down(instant: Instant) -> str:
    moment = EPOCH + timedelta(milliseconds=floor(instant * 1000))
    return moment.isoformat(timespec="milliseconds" if moment.microsecond else "seconds").replace("+00:00", "Z")
