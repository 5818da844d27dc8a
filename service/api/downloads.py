"""The route that gives the operator a stretch of ticks as a file."""

from itertools import islice
from typing import Annotated

from fastapi import APIRouter, Depends, HTTPException, Query, Response
from pydantic import AwareDatetime

from schedules.time.series import HOUR_S
from service.api.guards import Live, operator_reads
from service.json_values import Json
from service.reports.ticks import ticks_csv

router = APIRouter(tags=["read"], dependencies=[Depends(operator_reads)])
ALSO_CSV: Json = {"content": {"text/csv": {}}}
_MOST_TICKS = 150_000  # over two weeks at the default pace


def csv_download(text: str, file_name: str) -> Response:
    return Response(text, headers={"Content-Disposition": f'attachment; filename="{file_name}"'}, media_type="text/csv")


@router.get("/v1/ticks", response_class=Response, responses={200: ALSO_CSV})
def ticks(
    runtime: Live,
    start: Annotated[AwareDatetime | None, Query(description="By default an hour before the end.")] = None,
    end: Annotated[AwareDatetime | None, Query(description="By default now.")] = None,
) -> Response:
    """Each tick's measurement, setpoint and shares, as CSV. The power is the answer to the row before's setpoint."""
    last = end.timestamp() if end else runtime.clock() + 1
    first = start.timestamp() if start else last - HOUR_S
    if last <= first:
        raise HTTPException(422, "end must be after start")
    with runtime.read_store() as store:
        rows = list(islice(store.ticks(first, last), _MOST_TICKS + 1))
    if len(rows) > _MOST_TICKS:
        raise HTTPException(422, f"that stretch has over {_MOST_TICKS:,} ticks: ask for a shorter one")
    return csv_download(ticks_csv(rows), "ticks.csv")
