"""Airflow's login, as the operator's page sees it."""

from typing import Annotated, Literal

from airflow.api_fastapi.app import get_auth_manager
from airflow.api_fastapi.auth.managers.models.base_user import BaseUser
from airflow.api_fastapi.auth.managers.models.resource_details import DagDetails
from airflow.api_fastapi.core_api.security import get_user
from airflow.models import DagModel
from fastapi import Depends, HTTPException, Request

from heliowatch.airflow import NIGHTLY
from heliowatch.airflow.fleets import FleetDags, fleets, has_teams
from heliowatch.web import User
from heliowatch.web.fleet_prefix import named_fleet


def login(request: Request, user: Annotated[BaseUser, Depends(get_user)]) -> User:
    """Whoever may see a fleet's nightly DAG may read it, and whoever may edit that may write.

    A custom view's permission would not do: the simple auth manager grants it to every viewer.
    """
    offered, name = [one for one in fleets() if _may(user, "GET", one)], named_fleet(request)
    # Each of a fleet's DAGs links to the page under its own id.
    chosen = next((one for one in offered if not name or name in one.dag_ids), None)
    if chosen is None:
        # The same whether or not there is such a fleet.
        dag = "this fleet's nightly DAG" if name else f"the DAG {NIGHTLY}, or another fleet's"
        raise HTTPException(403, f"You need permission to read {dag}.")
    if not name and chosen.config and len(offered) > 1 and request.method != "GET":
        raise HTTPException(400, "Name the fleet: begin the path with /heliowatch/fleets/<id>.")
    names = tuple(one.nightly for one in offered)
    return User(user.get_name(), _may(user, "PUT", chosen), chosen.nightly, chosen.config, names)


def _may(user: BaseUser, method: Literal["GET", "PUT"], fleet: FleetDags) -> bool:
    """Without the DAG's team, the auth manager would admit every team."""
    team = DagModel.get_team_name(fleet.nightly) if has_teams() else None
    if has_teams() and team is None and DagModel.get_dagmodel(fleet.nightly) is None:
        return False
    details = DagDetails(id=fleet.nightly, team_name=team)
    return get_auth_manager().is_authorized_dag(method=method, user=user, details=details)
