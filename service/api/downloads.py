"""The routes that give the operator a file: a bid, or a stretch of ticks."""

from datetime import date
from itertools import islice
from typing import Annotated, Literal

from fastapi import APIRouter, Depends, HTTPException, Path, Query, Response
from fastapi.responses import JSONResponse
from pydantic import AwareDatetime

from schedules.time.series import HOUR_S
from service.api import schemas
from service.api.guards import Live, operator_reads
from service.json_values import Json
from service.live.bids import NoBidError, stored_bid
from service.reports.bid import bid_csv
from service.reports.ticks import ticks_csv

router = APIRouter(tags=["read"], dependencies=[Depends(operator_reads)])
_ALSO_CSV: Json = {"content": {"text/csv": {}}}
_MOST_TICKS = 150_000  # over two weeks at the default pace


def csv_download(text: str, file_name: str) -> Response:
    return Response(text, headers={"Content-Disposition": f'attachment; filename="{file_name}"'}, media_type="text/csv")


@router.get("/v1/bids/{date}", response_model=schemas.Bid, responses={200: _ALSO_CSV})
def bids(
    runtime: Live,
    day_asked: Annotated[date, Path(alias="date")],
    form: Annotated[Literal["json", "csv"], Query(alias="format")] = "json",
) -> Response:
    """The bid for an auction day, by quarter-hour. It is never changed once it is here."""
    if not 1970 < day_asked.year < 3000:
        raise HTTPException(404, f"there is no bid for {day_asked}")
    try:
        with runtime.read_store() as store:
            bid = stored_bid(store, runtime.settings, day_asked, runtime.clock())
    except NoBidError as error:
        raise HTTPException(404, str(error)) from None
    return csv_download(bid_csv(bid), f"bid-{day_asked}.csv") if form == "csv" else JSONResponse(bid)


@router.get("/v1/ticks", response_class=Response, responses={200: _ALSO_CSV})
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
