"""The routes for the day-ahead bid and for FCR: reading them, and entering what the auctions really gave."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import date
from functools import partial
from typing import Annotated, Literal

from fastapi import APIRouter, Depends, HTTPException, Path, Query, Request, Response
from fastapi.responses import JSONResponse

from adapters.errors import InputError, StoreError
from schedules.time.series import Instant
from service.api import schemas
from service.api.downloads import ALSO_CSV, csv_download
from service.api.guards import Live, operator_reads, operator_writes
from service.json_values import Json
from service.live.bids import ask_to_bid_again, enter_accepted, stored_bid, withdraw_bid
from service.live.fcr import enter_award, stored_fcr
from service.live.positions import AuctionClosedError, NoPositionError
from service.live.runtime import Runtime
from service.reports.positions import position_csv

router = APIRouter(tags=["auctions"])
_READS, _WRITES = [Depends(operator_reads)], [Depends(operator_writes)]
DeliveryDay = Annotated[date, Path(alias="date", description="An auction day, in Central European time.")]
Form = Annotated[Literal["json", "csv"], Query(alias="format")]


async def _content(request: Request) -> bytes:
    return await request.body()


Content = Annotated[bytes, Depends(_content)]


def _takes(example: Json) -> Json:
    """Describe a body that is JSON like this, or the CSV that the same route gives."""
    content = {"application/json": {"schema": {"type": "object"}, "example": example}, "text/csv": {}}
    return {"requestBody": {"required": True, "content": content}}


@router.get("/v1/bids/{date}", dependencies=_READS, response_model=schemas.Bid, responses={200: ALSO_CSV})
def bid(
    runtime: Live, day: DeliveryDay, form: Form = "json", version: Annotated[int | None, Query(ge=1)] = None
) -> Response:
    """The bid for an auction day, by quarter-hour: the one that stands, or an earlier version."""
    with _refusals(), runtime.read_store() as store:
        return _reply(stored_bid(store, runtime.settings, day, runtime.clock(), version), form, f"bid-{day}.csv")


@router.delete("/v1/bids/{date}", dependencies=_WRITES, response_model=schemas.Bid)
def withdraw(runtime: Live, day: DeliveryDay) -> Response:
    """Withdraw tomorrow's bid, until the auction closes."""
    _change(runtime, partial(withdraw_bid, runtime.settings, day))
    return bid(runtime, day)


@router.post("/v1/bids/{date}", dependencies=_WRITES, response_model=schemas.Bid)
def bid_again(runtime: Live, day: DeliveryDay) -> Response:
    """Make tomorrow's bid again, until the auction closes."""
    _change(runtime, partial(ask_to_bid_again, runtime.settings, day))
    return bid(runtime, day)


@router.put(
    "/v1/bids/{date}",
    dependencies=_WRITES,
    response_model=schemas.Bid,
    openapi_extra=_takes({"quarters": [{"quarter": 73, "direction": "sell", "power_mw": 1.5}]}),
)
def accepted(runtime: Live, day: DeliveryDay, content: Content) -> Response:
    """Enter what was really accepted. Quarters that are left out stay as they are."""
    _change(runtime, partial(enter_accepted, runtime.settings, day, content))
    return bid(runtime, day)


@router.get("/v1/fcr/{date}", dependencies=_READS, response_model=schemas.Fcr, responses={200: ALSO_CSV})
def fcr(runtime: Live, day: DeliveryDay, form: Form = "json") -> Response:
    """An auction day's FCR blocks."""
    with _refusals(), runtime.read_store() as store:
        return _reply(stored_fcr(store, runtime.settings, day, runtime.clock()), form, f"fcr-{day}.csv")


@router.put(
    "/v1/fcr/{date}",
    dependencies=_WRITES,
    response_model=schemas.Fcr,
    openapi_extra=_takes({"blocks": [{"start": "2026-03-05T07:00:00Z", "power_kw": 500, "price_eur_per_mw": 60}]}),
)
def award(runtime: Live, day: DeliveryDay, content: Content) -> Response:
    """Enter what was really awarded. What is left out stays as it is, and a running block changes from now on."""
    _change(runtime, partial(enter_award, runtime.settings, day, content))
    return fcr(runtime, day)


def _change(runtime: Runtime, edit: Callable[[Instant], None]) -> None:
    runtime.flush()  # what the service has just made comes before the operator's word on it
    with _refusals():
        try:
            edit(runtime.clock())
        except StoreError:
            raise HTTPException(503, "the store cannot be written now, so nothing was changed") from None
    runtime.follow_change()


def _reply(position: Json, form: str, file_name: str) -> Response:
    return csv_download(position_csv(position), file_name) if form == "csv" else JSONResponse(position)


@contextmanager
def _refusals() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        code = {NoPositionError: 404, AuctionClosedError: 409}.get(type(error), 422)
        raise HTTPException(code, str(error)) from None
