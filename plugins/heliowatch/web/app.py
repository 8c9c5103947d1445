"""The FastAPI app: its routes behind the login, and errors as a page or as JSON."""

import logging
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from fastapi import Depends, FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from sqlalchemy.exc import OperationalError
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException

from heliowatch.pipeline.workspace import Workspace
from heliowatch.util.errors import HeliowatchError, TooLarge
from heliowatch.web import api, pages
from heliowatch.web.access import current_user, may_be_forged, read_body
from heliowatch.web.admission import RETRY_AFTER, Admission
from heliowatch.web.fleet_prefix import FleetPrefix
from heliowatch.web.forms import routes
from heliowatch.web.forms.sent import Sent

log = logging.getLogger(__name__)

_MOST_PROBLEMS = 20


def build(login: Callable[..., Any], workspace: Callable[..., Workspace]) -> FastAPI:
    # FastAPI's own documentation pages need no login, and load scripts from another host.
    app = FastAPI(openapi_url=None, dependencies=[Depends(current_user)])
    app.dependency_overrides[current_user] = login
    app.state.workspace = workspace
    app.add_middleware(Admission)
    app.add_middleware(FleetPrefix)
    app.include_router(api.router)
    app.include_router(pages.router)
    app.include_router(routes.router)
    for kind in (HTTPException, RequestValidationError, HeliowatchError, OperationalError):
        app.add_exception_handler(kind, _explain)
    return app


async def _explain(request: Request, error: Exception) -> Response:
    detail: Any
    headers = None
    if isinstance(error, RequestValidationError):
        # The input is left out: it may be huge, or not JSON at all.
        detail = [
            {
                "loc": one["loc"],
                "msg": one["msg"].removeprefix("Value error, "),
                "type": one["type"],
            }
            for one in error.errors()[:_MOST_PROBLEMS]
        ]
        status, text = (
            422,
            " ".join(f"{one['loc'][-1]}: {one['msg'].rstrip('.')}." for one in detail),
        )
    elif isinstance(error, HTTPException):
        status, detail, text, headers = error.status_code, error.detail, error.detail, error.headers
    elif isinstance(error, TooLarge):
        status, detail, text = 413, str(error), str(error)
    else:
        log.warning("heliowatch cannot answer: %s", error)
        text = str(error) if isinstance(error, HeliowatchError) else "The database does not answer."
        status, detail, headers = 503, text, RETRY_AFTER
    if f"{pages.root(request)}/api/" in request.url.path:
        return JSONResponse({"detail": detail}, status, headers)
    unsaved = await _unsaved(request) if request.method == "POST" and status in (401, 503) else None
    return await run_in_threadpool(pages.error_page, request, status, text, unsaved)


async def _unsaved(request: Request) -> Sent | None:
    """What the page's own form has sent. Another site must not get a button that sends its own."""
    if hasattr(request.state, "sent") or may_be_forged(request, None):
        return getattr(request.state, "sent", None)
    with suppress(HTTPException):
        return Sent.of(await read_body(request))
    return None
