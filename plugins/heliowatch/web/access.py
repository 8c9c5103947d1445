"""Who may do what, and how much they may send."""

import asyncio
from typing import Annotated
from urllib.parse import urlsplit

from fastapi import Depends, HTTPException, Request

from heliowatch.pipeline.workspace import Workspace
from heliowatch.util.errors import HeliowatchError
from heliowatch.web.user import User

MOST_BYTES = 2 * 1024 * 1024
# A stalled upload would keep its place in the queue for ever.
_UPLOAD_SECONDS = 60


def current_user() -> User:
    """Stands for the login that the app is built with."""
    raise HTTPException(401, "Not authenticated")


Reader = Annotated[User, Depends(current_user)]


def _workspace(request: Request, user: Reader) -> Workspace:
    """With only the plants that have the query's `tag`, if it has one."""
    open_fleet = request.app.state.workspace
    workspace = open_fleet(user.fleet, user.config) if user.config else open_fleet()
    request.state.tags, tag = workspace.fleet.tags, request.query_params.get("tag")
    try:
        return workspace.tagged([tag] if tag else None)
    except HeliowatchError as error:
        raise HTTPException(404, f"tag: {error}") from None


Space = Annotated[Workspace, Depends(_workspace)]


def _writer(request: Request, user: Reader, workspace: Space) -> User:
    if not user.may_write:
        raise HTTPException(403, "Your role may read but not write. Ask for Airflow's User role.")
    if may_be_forged(request, workspace.fleet.airflow_url):
        raise HTTPException(403, "A write from another site is refused. Programs send a token.")
    return user


Writer = Annotated[User, Depends(_writer)]


def may_be_forged(request: Request, airflow_url: str | None) -> bool:
    """A browser adds the login cookie to any site's request, but none can forge these headers."""
    headers = request.headers
    scheme, _, token = headers.get("authorization", "").partition(" ")
    if scheme.lower() == "bearer" and token.strip():
        return False
    if "sec-fetch-site" in headers:
        return headers["sec-fetch-site"] != "same-origin"
    if source := headers.get("origin") or headers.get("referer"):
        host = source.partition("://")[2].partition("/")[0]
        return not host or host not in (headers.get("host"), urlsplit(airflow_url or "").netloc)
    # Another site can send a form without asking, but never JSON.
    return headers.get("content-type", "").partition(";")[0].strip() != "application/json"


async def _body(request: Request, _: Writer) -> bytes:
    """FastAPI would read a body of any size, and before it checks the login."""
    return await read_body(request)


async def read_body(request: Request) -> bytes:
    body = bytearray()
    try:
        async with asyncio.timeout(_UPLOAD_SECONDS):
            async for chunk in request.stream():
                body += chunk
                if len(body) > MOST_BYTES:
                    raise HTTPException(
                        413, f"body: over {MOST_BYTES >> 20} MiB. Send it in parts."
                    )
    except TimeoutError:
        slow = f"body: not received within {_UPLOAD_SECONDS} s. Send it in smaller parts."
        raise HTTPException(408, slow) from None
    return bytes(body)


Body = Annotated[bytes, Depends(_body)]
