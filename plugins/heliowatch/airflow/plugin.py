"""The operator's page, mounted in Airflow's API server and listed in its navigation."""

from functools import cached_property
from typing import TYPE_CHECKING
from urllib.parse import urlsplit

from airflow.configuration import conf
from airflow.plugins_manager import AirflowPlugin

if TYPE_CHECKING:
    from starlette.types import ASGIApp, Receive, Scope, Send

PREFIX = "/heliowatch"


class LazyApp:
    """Builds the web app at its first request, since every task and parser loads plugins too."""

    @cached_property
    def _app(self) -> "ASGIApp":
        from heliowatch.airflow.logins import login
        from heliowatch.airflow.workspace import current_workspace
        from heliowatch.web import create_app

        return create_app(login, current_workspace)

    async def __call__(self, scope: "Scope", receive: "Receive", send: "Send") -> None:
        await self._app(scope, receive, send)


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
