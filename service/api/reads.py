"""The routes that only read."""

from datetime import date
from typing import Annotated

from fastapi import APIRouter, Depends, HTTPException, Path, Query, Response
from fastapi.responses import JSONResponse
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4, generate_latest

from schedules.time.series import iso_utc
from service.api import schemas
from service.api.access import OPERATOR
from service.api.guards import Live, Reader, operator_reads
from service.api.status import status_for
from service.json_values import Json
from service.live.plans import day_plan
from service.live.windows import LIMITS, MAINTENANCE

router = APIRouter(tags=["read"])
probes = APIRouter(tags=["probes"])
_OPERATOR_ONLY = [Depends(operator_reads)]


@probes.get("/healthz")
async def healthz() -> dict[str, bool]:
    """The process answers."""
    return {"alive": True}


@probes.get("/readyz", response_model=schemas.Readiness, responses={503: {"model": schemas.Readiness}})
async def readyz(runtime: Live) -> JSONResponse:
    """The service can dispatch the battery and keep its books."""
    reasons = sorted({fault.kind for fault in runtime.snapshot().faults.values() if fault.blocks})
    return JSONResponse({"ready": not reasons, "reasons": reasons}, 503 if reasons else 200)


@router.get("/metrics", dependencies=_OPERATOR_ONLY, response_class=Response)
def metrics(runtime: Live) -> Response:
    """For Prometheus."""
    return Response(generate_latest(runtime.timings.registry), media_type=CONTENT_TYPE_PLAIN_0_0_4)


@router.get("/v1/status", response_model=schemas.Status)
async def status(runtime: Live, reader: Reader) -> Json:
    """The battery and its partitions at the last tick, and what is wrong."""
    return status_for(runtime.snapshot(), reader)


@router.get("/v1/plans/{date}", response_model=schemas.DayPlan)
def plans(runtime: Live, reader: Reader, day_asked: Annotated[date, Path(alias="date")]) -> Json:
    """The plans for a local day. A day counts as planned once it has prices and the market's plan."""
    if 1970 < day_asked.year < 3000:
        day = runtime.site.calendar.day(day_asked)
        with runtime.read_store() as store:
            steps, prices = store.plan_steps(day.start, day.end), store.prices(day.start, day.end)
        plan = day_plan(runtime.site, day, prices, steps, runtime.wiring.is_synthetic)
        if plan["partitions"]["market"]["made_at"]:
            return plan | {
                "partitions": {name: each for name, each in plan["partitions"].items() if reader in (OPERATOR, name)}
            }
    raise HTTPException(404, f"there is no plan for {day_asked}")


@router.get("/v1/limits", dependencies=_OPERATOR_ONLY, response_model=list[schemas.Limit])
async def limits(runtime: Live) -> list[Json]:
    """The one-off limits that have not ended."""
    return runtime.wiring.windows.current(LIMITS, runtime.clock())


@router.get("/v1/maintenance", dependencies=_OPERATOR_ONLY, response_model=list[schemas.Maintenance])
async def maintenance(runtime: Live) -> list[Json]:
    """The maintenance that has not ended."""
    return runtime.wiring.windows.current(MAINTENANCE, runtime.clock())


@router.get("/v1/events", dependencies=_OPERATOR_ONLY, response_model=list[schemas.Event])
def events(runtime: Live, count: Annotated[int, Query(ge=1, le=10_000)] = 100) -> list[Json]:
    """Overrides, replans, limits, transfers and warnings, newest first."""
    with runtime.read_store() as store:
        return [event._asdict() | {"time": iso_utc(event.time)} for event in store.events(count)]
