"""Serve every address under /fleets/<id> too. It joins the root, so that each link keeps it."""

import re

from starlette.requests import Request
from starlette.types import ASGIApp, Receive, Scope, Send

_KEY = "heliowatch.fleet"


class FleetPrefix:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        root = scope.get("root_path", "").rstrip("/")
        if found := re.match(r"/fleets/([\w.-]+)(?=/|$)", scope.get("path", "").removeprefix(root)):
            scope = {**scope, "root_path": root + found[0], _KEY: found[1]}
        await self._app(scope, receive, send)


def named_fleet(request: Request) -> str:
    """Empty if the address names none."""
    return request.scope.get(_KEY, "")


def home(request: Request) -> str:
    """The root without the fleet."""
    root, name = request.scope.get("root_path", "").rstrip("/"), named_fleet(request)
    return root.removesuffix(f"/fleets/{name}") if name else root
