"""The routes that change what the battery does. All need the operator's bearer token."""

import asyncio
from math import inf

from fastapi import APIRouter, Depends, HTTPException

from adapters.errors import InputError
from service.api import schemas
from service.api.access import OPERATOR
from service.api.guards import Live, operator_writes
from service.api.status import override_json, status_for
from service.dispatch.inputs import Override
from service.json_values import Json, without_noise
from service.live.runtime import Runtime
from service.live.windows import LIMITS, MAINTENANCE

router = APIRouter(tags=["write"], dependencies=[Depends(operator_writes)])


@router.put("/v1/override", response_model=schemas.OverrideReply)
async def put_override(runtime: Live, request: schemas.OverrideRequest) -> Json:
    """Run the battery at one power for a time, or stop it until further notice. The communities keep their energy."""
    battery = runtime.site.battery
    if not -battery.power_kw <= request.power_kw <= battery.max_charge_kw:
        rated = f"{-battery.power_kw:g} to {battery.max_charge_kw:g} kW"
        raise HTTPException(422, f"power_kw: the battery is rated for {rated}")
    return await _overridden(
        runtime, Override(request.power_kw + 0.0, runtime.clock() + (request.duration_seconds or inf))
    )


@router.delete("/v1/override", response_model=schemas.OverrideReply)
async def delete_override(runtime: Live) -> Json:
    """Resume the plan: after an override, or after a stop for a wrong sign."""
    return await _overridden(runtime, None)


async def _overridden(runtime: Runtime, override: Override | None) -> Json:
    """Set an override on a thread of its own, so that no queue of other requests can hold up a stop."""
    stored = await asyncio.to_thread(runtime.set_override, override)
    snapshot = runtime.snapshot()
    tick = snapshot.tick
    return {
        "override": override_json(snapshot.override),
        "setpoint_kw": tick and tick.setpoint_kw,
        "stored": stored,
        "measured_kw": tick and tick.status and without_noise(tick.status.power_kw),
    }


@router.post("/v1/replan", response_model=schemas.Status)
def replan(runtime: Live) -> Json:
    """Plan the rest of today, and tomorrow, again from the measured SoC."""
    runtime.replan()
    return status_for(runtime.snapshot(), OPERATOR)


@router.post("/v1/limits", response_model=schemas.Limit, status_code=201)
def add_limit(runtime: Live, request: schemas.LimitRequest) -> Json:
    """Limit the connection for one window of time. Plans work around it."""
    return _add_window(runtime, LIMITS, request)


@router.delete("/v1/limits/{limit_id}", status_code=204)
def delete_limit(runtime: Live, limit_id: str) -> None:
    """Lift a one-off limit."""
    _remove_window(runtime, LIMITS, limit_id)


@router.post("/v1/maintenance", response_model=schemas.Maintenance, status_code=201)
def add_maintenance(runtime: Live, request: schemas.MaintenanceRequest) -> Json:
    """Plan a stop or a full charge. Plans, and the bids and offers still to be made, work around it."""
    return _add_window(runtime, MAINTENANCE, request)


@router.delete("/v1/maintenance/{maintenance_id}", status_code=204)
def delete_maintenance(runtime: Live, maintenance_id: str) -> None:
    """Cancel or end maintenance."""
    _remove_window(runtime, MAINTENANCE, maintenance_id)


def _add_window(runtime: Runtime, key: str, request: schemas.LimitRequest | schemas.MaintenanceRequest) -> Json:
    times, details = (request.start.timestamp(), request.end.timestamp()), request.model_dump(exclude={"start", "end"})
    try:
        window = runtime.wiring.windows.add(key, runtime.clock(), *times, **details)
    except InputError as error:
        raise HTTPException(422, str(error)) from None
    runtime.tick()
    runtime.flush()
    return window


def _remove_window(runtime: Runtime, key: str, window_id: str) -> None:
    if not runtime.wiring.windows.remove(key, runtime.clock(), window_id):
        raise HTTPException(404, f"there is no such {key.removesuffix('s')}")
    runtime.flush()
