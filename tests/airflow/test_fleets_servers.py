"""Two fleets under the FAB auth manager, whose roles name single DAGs."""

import json
import re

import httpx
import pytest
from tests.support.desk import Desk, fault

from heliowatch.demo.local_airflow import AIRFLOW, LocalAirflow
from heliowatch.demo.processes import Processes
from heliowatch.web import api, pages
from heliowatch.web.forms import routes as forms

pytestmark = pytest.mark.servers

FAB = "airflow.providers.fab.auth_manager.fab_auth_manager.FabAuthManager"
DAGS = """\
from heliowatch.airflow.dags import nightly_dag, watch_dag

for name in "acme", "borealis":
    config = f"{folder}/{{name}}/fleet.yaml"
    globals()[name] = nightly_dag(config=config, dag_id=f"{{name}}_nightly")
    globals()[f"{{name}}_watch"] = watch_dag(config=config, dag_id=f"{{name}}_watch")
"""
USERS = """\
from airflow.providers.fab.auth_manager.cli_commands.utils import get_application_builder

with get_application_builder() as builder:
    manager = builder.sm
    for user, rights in {
        "ann": [("can_read", "acme"), ("can_edit", "acme")],
        "bob": [("can_read", "acme"), ("can_read", "borealis")],
    }.items():
        role = manager.add_role(user)
        for action, fleet in rights:
            right = manager.create_permission(action, f"DAG:{fleet}_nightly")
            manager.add_permission_to_role(role, right)
        manager.add_user(user, user, user, f"{user}@example.org", role, "made-up")
"""


def test_a_user_of_one_fleet_gets_nothing_of_the_other(tmp_path):
    ids = {}
    for name in "acme", "borealis":
        (tmp_path / name).mkdir()
        desk = Desk(tmp_path / name, [f"{name}-field"])
        ids[name] = desk.scan(fault(summary=f"seen at {name}"), plant=f"{name}-field")["inv07"]
    home = tmp_path / "airflow"
    (home / "dags").mkdir(parents=True)
    (home / "dags" / "fleets.py").write_text(DAGS.format(folder=tmp_path))
    with Processes(tmp_path / "logs") as processes:
        settings = {"AIRFLOW__CORE__AUTH_MANAGER": FAB, "HELIOWATCH_CONFIG": ""}
        airflow = LocalAirflow(home, processes, settings)
        airflow.passwords = {"ann": "made-up", "bob": "made-up"}
        airflow.command("db", "migrate")
        airflow.command("dags", "reserialize")
        processes.run("users", [AIRFLOW[0], "-c", USERS], airflow.env)
        processes.start("api-server", [*AIRFLOW, "api-server"], airflow.env)

        def is_up():
            try:
                return airflow.token("ann")
            except httpx.TransportError:
                return False

        def client(user):
            headers = {"Authorization": f"Bearer {airflow.token(user)}"}
            address = f"{airflow.url}/heliowatch"
            return httpx.Client(base_url=address, headers=headers, timeout=120, trust_env=False)

        processes.wait_for("the API server", is_up)
        with client("ann") as ann, client("bob") as bob:
            check_every_route(ann, ids["borealis"])
            review = f"/api/v1/incidents/{ids['acme']}/verdicts"
            assert "Seen at acme" in ann.get("/").text
            assert ann.get("/api/v1/fleets").json()["items"] == ["acme_nightly"]
            assert ann.post(f"/fleets/acme_watch{review}", json={"action": "confirm"}).is_success

            page = bob.get("/fleets/borealis_nightly/").text
            assert "Seen at borealis" in page and "Seen at acme" not in page
            assert f"/heliowatch/fleets/borealis_nightly/incidents/{ids['borealis']}" in page
            assert "/heliowatch/fleets/acme_nightly/" in page
            assert bob.post(f"/fleets/acme_nightly{review}", json={}).status_code == 403
            assert bob.post(review, json={"action": "confirm"}).status_code == 400


def check_every_route(ann, foreign_incident):
    """Under the other fleet's address she is refused, and under her own she finds none of it."""
    body = json.dumps({"plant": "borealis-field", "action": "confirm"})
    for route in [*api.router.routes, *pages.router.routes, *forms.router.routes]:
        path = re.sub(r"\{\w+\}", "1", route.path.replace("{incident_id}", foreign_incident))
        [method] = route.methods
        for fleet in "borealis_nightly", "borealis_watch", "unknown":
            answer = ann.request(method, f"/fleets/{fleet}{path}", content=body)
            assert answer.status_code == 403, (fleet, path)
        for prefix in "", "/fleets/acme_nightly":
            for query in {}, {"plant": "borealis-field", "device": "inv07"}, {"q": "field"}:
                answer = ann.request(method, prefix + path, params=query or None, content=body)
                # An error may repeat the name that she sent.
                text = (
                    answer.text.replace("borealis-field", "") if "plant" in query else answer.text
                )
                assert answer.status_code < 500 and "borealis" not in text, (path, query)
