"""The routes for statements, and for putting the books right."""

from datetime import datetime
from typing import Annotated, Literal, Self

import numpy as np
from fastapi import APIRouter, Depends, HTTPException, Path, Query, Response
from fastapi.responses import HTMLResponse, JSONResponse
from pydantic import AfterValidator, AwareDatetime, BaseModel, ConfigDict, Field, model_validator

from adapters.errors import InputError, StoreError
from schedules.time.series import Series
from service.api.access import OPERATOR
from service.api.downloads import csv_download
from service.api.guards import Live, Reader, operator_writes
from service.api.middleware import PRINTABLE_POLICY
from service.api.schemas import Number
from service.billing.closing import current_statement
from service.billing.corrections import amend_readings, book_sum
from service.billing.statements import PERIOD_PATTERN, NoStatementError
from service.json_values import Json
from service.reports.statement import statement_csv, statement_html

router = APIRouter(tags=["books"])


def _in_range(time: datetime) -> datetime:
    if not 1971 <= time.year < 2200:
        raise ValueError("expected a year from 1971 to 2199")
    return time


Time = Annotated[AwareDatetime, AfterValidator(_in_range)]
Readings = Annotated[list[Number], Field(min_length=1, description="Means over equal parts of the stretch.")]


class _CorrectionRequest(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    community: str
    reason: str = Field(description="One line, which the statement shows.")


class SumRequest(_CorrectionRequest):
    """Credit or charge a sum on the open statement of a community, or of `market`."""

    kind: Literal["credit", "charge"]
    amount_eur: Number = Field(gt=0)


class StretchRequest(_CorrectionRequest):
    """Void a stretch of a meter's readings, or restore it to what the meter read."""

    kind: Literal["void", "restore"]
    start: Time
    end: Time


class ReplaceRequest(_CorrectionRequest):
    """Replace a stretch of a meter's readings. What is not given stays as it is."""

    kind: Literal["replace"]
    start: Time
    end: Time
    demand_kw: Readings | None = None
    generation_kw: Readings | None = None

    @model_validator(mode="after")
    def _in_whole_minutes(self) -> Self:
        start, end = self.start.timestamp(), self.end.timestamp()
        for values in filter(None, (self.demand_kw, self.generation_kw)):
            if end <= start or start % 60 or (end - start) % (60 * len(values)):
                raise ValueError("the values must divide the time from start to end into equal parts of whole minutes")
        return self

    def series(self, values: list[float] | None) -> Series | None:
        start, end = int(self.start.timestamp()), int(self.end.timestamp())
        return Series(start, (end - start) // len(values), np.array(values, dtype=np.float64)) if values else None


@router.get("/v1/statements/{community}/{month}", responses={200: {"content": {"text/csv": {}, "text/html": {}}}})
def statements(
    runtime: Live,
    reader: Reader,
    community: Annotated[str, Path(description="A community, or `market` for the operator's own statement.")],
    month: Annotated[str, Path(pattern=PERIOD_PATTERN, description="A local month such as 2026-03, or a year.")],
    form: Annotated[Literal["json", "csv", "html"], Query(alias="format")] = "json",
) -> Response:
    """A community's energy and money, or the operator's."""
    if reader not in (OPERATOR, community):
        raise HTTPException(403, "a community's token reads only its own statements")
    try:
        drawn_up = current_statement(runtime.settings, community, month, runtime.clock())
    except NoStatementError:
        raise HTTPException(404, f"there is no statement for that community in {month}") from None
    if form == "html":
        return HTMLResponse(statement_html(drawn_up), headers={"Content-Security-Policy": PRINTABLE_POLICY})
    if form == "csv":
        return csv_download(statement_csv(drawn_up), f"statement-{month}.csv")
    return JSONResponse(drawn_up)


@router.post("/v1/corrections", status_code=201, dependencies=[Depends(operator_writes)])
def add_correction(
    runtime: Live, request: Annotated[SumRequest | StretchRequest | ReplaceRequest, Field(discriminator="kind")]
) -> Json:
    """Put the books right. The reply holds the amendment to the readings, if any, and the corrections that follow."""
    settings, now = runtime.settings, runtime.clock()
    try:
        if isinstance(request, SumRequest):
            return book_sum(settings, request.kind, request.community, request.amount_eur, request.reason, now)
        stretch, demand_kw, generation_kw = (request.start.timestamp(), request.end.timestamp()), None, None
        if isinstance(request, ReplaceRequest):
            demand_kw, generation_kw = request.series(request.demand_kw), request.series(request.generation_kw)
        return amend_readings(
            settings, request.kind, request.community, stretch, request.reason, now, demand_kw, generation_kw
        )
    except InputError as error:
        raise HTTPException(422, str(error)) from None
    except StoreError:
        raise HTTPException(503, "the store cannot be written now, so nothing was corrected") from None
