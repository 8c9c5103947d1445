"""Airflow's login, as the operator's page sees it."""

from typing import Annotated

from airflow.api_fastapi.app import get_auth_manager
from airflow.api_fastapi.auth.managers.models.base_user import BaseUser
from airflow.api_fastapi.auth.managers.models.resource_details import DagDetails
from airflow.api_fastapi.core_api.security import get_user
from airflow.configuration import conf
from airflow.models import DagModel
from fastapi import Depends, HTTPException

from heliowatch.airflow import NIGHTLY
from heliowatch.web import User


def login(user: Annotated[BaseUser, Depends(get_user)]) -> User:
    """Whoever may see the nightly DAG may read, and whoever may edit it may write.

    A custom view's permission would not do: the simple auth manager grants it to every viewer.
    """
    authorized = get_auth_manager().is_authorized_dag
    nightly = DagDetails(id=NIGHTLY, team_name=_team())
    if not authorized(method="GET", user=user, details=nightly):
        raise HTTPException(403, f"You need permission to read the DAG {NIGHTLY}.")
    return User(user.get_name(), may_write=authorized(method="PUT", user=user, details=nightly))


def _team() -> str | None:
    """The team that owns the nightly DAG. Without it, the auth manager would admit every team."""
    if not conf.getboolean("core", "multi_team", fallback=False):
        return None
    team = DagModel.get_team_name(NIGHTLY)
    if team is None and DagModel.get_dagmodel(NIGHTLY) is None:
        raise HTTPException(403, f"Airflow has no DAG {NIGHTLY}, so the fleet's team is not known.")
    return team
