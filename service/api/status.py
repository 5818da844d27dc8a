"""The service's state, for the operator or for one community."""

from math import inf

from schedules.site.battery import MARKET
from schedules.time.series import iso_utc
from service.api.access import OPERATOR
from service.json_values import Json, without_noise
from service.live.runtime import Runtime


def override_now(runtime: Runtime) -> Json | None:
    """The override that holds, if any."""
    override = runtime.dispatcher.override
    if override is None or runtime.clock() >= override.until:
        return None
    return {"power_kw": override.power_kw, "until": None if override.until == inf else iso_utc(override.until)}


def status_for(runtime: Runtime, reader: str) -> Json:
    """The body of /v1/status. A community's token sees only its own partition and its own warnings."""
    site, tick, faults = runtime.site, runtime.dispatcher.last_tick, runtime.faults()
    status, delivered_kw = tick and tick.status, (tick and tick.delivered_kw) or {}
    partitions = {
        name: {
            # A community's ledger is known without the gateway; the market's remainder is not.
            "soc_kwh": without_noise(tick.balances.soc_kwh(name)) if tick and (status or name != MARKET) else None,
            "power_kw": without_noise(delivered_kw.get(name)),
            "capacity_kwh": partition.capacity_kwh,
            "display_name": name if name == MARKET else runtime.settings.display_name(name),
            "backing": None if name == MARKET else runtime.settings.communities[name].backing,
        }
        for name, partition in {MARKET: site.market, **site.partitions}.items()
        if reader in (OPERATOR, name)
    }
    battery = {
        "soc_kwh": status and without_noise(status.soc_kwh),
        "power_kw": status and without_noise(status.power_kw),
        "setpoint_kw": tick and without_noise(tick.setpoint_kw),
        "capacity_kwh": site.battery.capacity_kwh,
    }
    return {
        "time": iso_utc(runtime.clock()),
        "data": "synthetic" if runtime.wiring.is_synthetic else "measured",
        "ready": not any(fault.blocks for fault in faults.values()),
        "dry_run": runtime.settings.gateway.dry_run,
        "battery": battery if reader == OPERATOR else None,
        "partitions": partitions,
        "override": override_now(runtime) if reader == OPERATOR else None,
        "warnings": [fault.text for key, fault in faults.items() if reader in (OPERATOR, key.partition(":")[2])],
    }
