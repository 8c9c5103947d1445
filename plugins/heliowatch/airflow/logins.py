"""Airflow's login, as the operator's page sees it."""

from typing import Annotated

from airflow.api_fastapi.app import get_auth_manager
from airflow.api_fastapi.auth.managers.models.base_user import BaseUser
from airflow.api_fastapi.auth.managers.models.resource_details import DagDetails
from airflow.api_fastapi.core_api.security import get_user
from fastapi import Depends, HTTPException

from heliowatch.airflow import NIGHTLY
from heliowatch.web import User


def login(user: Annotated[BaseUser, Depends(get_user)]) -> User:
    """Whoever may see the nightly DAG may read, and whoever may edit it may write.

    A custom view's permission would not do: the simple auth manager grants it to every viewer.
    """
    authorized = get_auth_manager().is_authorized_dag
    nightly = DagDetails(id=NIGHTLY)
    if not authorized(method="GET", user=user, details=nightly):
        raise HTTPException(403, f"You need permission to read the DAG {NIGHTLY}.")
    return User(user.get_name(), may_write=authorized(method="PUT", user=user, details=nightly))
