"""The operator's page, the REST API and the report."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from heliowatch.web.user import User

if TYPE_CHECKING:
    from fastapi import FastAPI

    from heliowatch.pipeline.workspace import Workspace

__all__ = ["User", "create_app"]


def create_app(login: Callable[..., Any], workspace: Callable[..., "Workspace"]) -> "FastAPI":
    """`login` is a FastAPI dependency that gives a `User` or raises 401; it guards every route.

    `workspace` is called for each request, with the user's `fleet` and `config` if there is such a
    file. Importing this package loads nothing heavy.
    """
    from heliowatch.web.app import build

    return build(login, workspace)
