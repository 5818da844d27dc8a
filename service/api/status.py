"""The service's state, for the operator or for one community."""

from math import inf

from schedules.site.battery import MARKET
from schedules.time.series import iso_utc
from service.api.access import OPERATOR
from service.dispatch.health import Fault, FaultKind
from service.dispatch.inputs import Override
from service.json_values import Json, without_noise
from service.live.snapshot import Snapshot


def override_json(override: Override | None) -> Json | None:
    if override is None:
        return None
    return {"power_kw": override.power_kw, "until": None if override.until == inf else iso_utc(override.until)}


def status_for(snapshot: Snapshot, reader: str) -> Json:
    """The body of /v1/status. A community's token sees only its own partition and its own warnings."""
    site, settings, tick = snapshot.site, snapshot.settings, snapshot.tick
    status, delivered_kw = tick and tick.status, (tick and tick.delivered_kw) or {}
    partitions = {
        name: {
            # A community's ledger is known without the gateway; the market's remainder is not.
            "soc_kwh": without_noise(tick.balances.soc_kwh(name)) if tick and (status or name != MARKET) else None,
            "power_kw": without_noise(delivered_kw.get(name)),
            "capacity_kwh": partition.capacity_kwh,
            "display_name": settings.display_names.get(name, name),
            "backing": None if name == MARKET else settings.communities[name].backing,
        }
        for name, partition in {MARKET: site.market, **site.partitions}.items()
        if reader in (OPERATOR, name)
    }
    battery = {
        "soc_kwh": status and without_noise(status.soc_kwh),
        "power_kw": status and without_noise(status.power_kw),
        "setpoint_kw": tick and without_noise(tick.setpoint_kw),
        "capacity_kwh": site.battery.capacity_kwh,
        "fcr_kw": tick.balances.order.fcr_kw if tick and tick.balances.order and tick.setpoint_kw is not None else None,
    }
    return {
        "time": iso_utc(snapshot.time),
        "data": "synthetic" if snapshot.is_synthetic else "measured",
        "ready": snapshot.is_ready,
        "dry_run": settings.gateway.dry_run,
        "battery": battery if reader == OPERATOR else None,
        "partitions": partitions,
        "override": override_json(snapshot.override) if reader == OPERATOR else None,
        "warnings": [
            fault.text for fault in snapshot.faults.values() if reader == OPERATOR or _concerns(fault, reader)
        ],
    }


def _concerns(fault: Fault, community: str) -> bool:
    return fault.subject == community and fault.kind is not FaultKind.JOB
