"""The web application, put together."""

from pathlib import Path
from typing import Any

import fastapi_offline
from fastapi import APIRouter, FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.openapi.docs import get_swagger_ui_html
from fastapi.responses import HTMLResponse, JSONResponse
from fastapi.staticfiles import StaticFiles

from adapters.errors import StoreError
from service import __version__
from service.api import books, downloads, page, positions, reads, writes
from service.api.access import Access
from service.api.guards import Reader
from service.api.metrics import StateCollector
from service.api.middleware import Fence
from service.api.schemas import Problem
from service.dispatch.health import FaultKind
from service.live.runtime import Runtime

_PROBLEMS: dict[int | str, dict[str, Any]] = {
    code: {"model": Problem} for code in (400, 401, 403, 404, 409, 413, 422, 503)
}
docs = APIRouter(include_in_schema=False)


@docs.get("/openapi.json")
def openapi(request: Request, _: Reader) -> JSONResponse:
    return JSONResponse(request.app.openapi())


@docs.get("/docs")
def swagger(_: Reader) -> HTMLResponse:
    return get_swagger_ui_html(
        openapi_url="openapi.json",
        title="Stackwatt API",
        swagger_js_url="swagger/swagger-ui-bundle.js",
        swagger_css_url="swagger/swagger-ui.css",
        swagger_favicon_url="static/icon.svg",
    )


def create_app(runtime: Runtime, access: Access) -> FastAPI:
    """The routes and the page for a running site."""
    runtime.report(FaultKind.TOKEN, " ".join(access.warnings) or None)
    description = "Power is in kW, positive when charging. Times are UTC; dates and months are local."
    app = FastAPI(title="Stackwatt", version=__version__, description=description, openapi_url=None)
    app.state.runtime, app.state.access = runtime, access
    runtime.timings.registry.register(StateCollector(runtime.snapshot))
    app.include_router(reads.probes)
    for router in (reads.router, downloads.router, positions.router, writes.router, books.router, page.router, docs):
        app.include_router(router, responses=_PROBLEMS)
    app.mount("/static", StaticFiles(directory=page.STATIC_DIR))
    app.mount("/swagger", StaticFiles(directory=Path(fastapi_offline.__file__).parent / "static"))
    app.add_middleware(Fence)
    app.add_exception_handler(RequestValidationError, _invalid)
    app.add_exception_handler(StoreError, lambda *_: JSONResponse({"detail": "the store cannot be read now"}, 503))
    return app


def _invalid(request: Request, error: Exception) -> JSONResponse:
    """Reply to an invalid request. The input is left out, since it may be a NaN that JSON cannot hold."""
    assert isinstance(error, RequestValidationError)
    problems = (f"{ascii(each['loc'][-1]).strip(chr(39))}: {each['msg']}" for each in error.errors())
    return JSONResponse({"detail": "; ".join(problems)}, 422)
