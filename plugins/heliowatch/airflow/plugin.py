"""The operator's page, mounted in Airflow's API server and listed in its navigation."""

import asyncio
from concurrent.futures import Future
from typing import TYPE_CHECKING
from urllib.parse import urlsplit

from airflow.configuration import conf
from airflow.plugins_manager import AirflowPlugin

from heliowatch.util.deadline import in_background

if TYPE_CHECKING:
    from starlette.types import ASGIApp, Receive, Scope, Send

PREFIX = "/heliowatch"


class LazyApp:
    """Builds the web app at its first request, since every task and parser loads plugins too."""

    def __init__(self) -> None:
        self._app: Future[ASGIApp] | None = None

    async def __call__(self, scope: "Scope", receive: "Receive", send: "Send") -> None:
        if self._app is None or (self._app.done() and self._app.exception()):
            # The imports take seconds, in which the event loop must go on answering heartbeats.
            self._app = in_background(_build_app)
        app = self._app
        if not app.done():
            await asyncio.shield(asyncio.wrap_future(app))
        await app.result()(scope, receive, send)


def _build_app() -> "ASGIApp":
    from heliowatch.airflow.logins import login
    from heliowatch.airflow.workspace import current_workspace
    from heliowatch.web import create_app

    return create_app(login, current_workspace)


def _root_path() -> str:
    """Where Airflow is served, if not at the root of its host."""
    return urlsplit(conf.get("api", "base_url", fallback="") or "").path.rstrip("/")


class HeliowatchPlugin(AirflowPlugin):
    name = "heliowatch"
    fastapi_apps = [{"name": "heliowatch", "url_prefix": PREFIX, "app": LazyApp()}]
    external_views = [
        {
            "name": "heliowatch",
            "href": f"{_root_path()}{PREFIX}/",
            "destination": "nav",
            "url_route": "heliowatch",
        }
    ]
