"""With `multi_team`, the page and the command line belong to the team of the nightly DAG."""

import json
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import httpx
import pytest
import yaml
from tests.support.desk import Desk, fault
from tests.support.exports import sunny

from heliowatch.demo.local_airflow import AIRFLOW, DAG_FILE, LocalAirflow
from heliowatch.demo.processes import Processes

pytestmark = pytest.mark.servers


def sqlite(path):
    with closing(sqlite3.connect(path)) as database:
        rows = sunny("2024-05-12", 3)[["timestamp", "device", "power_ac"]]
        rows.to_sql("samples", database, if_exists="replace", index=False)
    return {"conn_type": "sqlite", "host": str(path), "extra": {}}


def test_the_team_s_connections_are_used_and_another_team_can_neither_read_nor_write(tmp_path):
    desk = Desk(tmp_path)
    incident = desk.scan(fault())["inv07"]
    fleet = yaml.safe_load(desk.config.read_text()) | {"storage_conn_id": "lake"}
    desk.config.write_text(yaml.safe_dump(fleet))
    home = tmp_path / "airflow"
    bundle = {
        "name": "solar",
        "classpath": "airflow.dag_processing.bundles.local.LocalDagBundle",
        "kwargs": {"path": str(home / "dags")},
        "team_name": "solar",
    }
    settings = {
        "HELIOWATCH_CONFIG": str(desk.config),
        "AIRFLOW__CORE__MULTI_TEAM": "True",
        "AIRFLOW_CONN__SOLAR___LAKE": "generic://",
        "AIRFLOW_CONN__SOLAR___WAREHOUSE": json.dumps(sqlite(tmp_path / "solar.db")),
        "AIRFLOW_CONN__WIND___TURBINES": json.dumps(sqlite(tmp_path / "solar.db")),
        "AIRFLOW__CORE__SIMPLE_AUTH_MANAGER_USERS": "ann:user:solar,bob:user:wind",
    }
    with Processes(tmp_path / "logs") as processes:
        airflow = LocalAirflow(home, processes, settings)
        airflow.passwords = {"ann": "made-up", "bob": "made-up"}
        (home / "dags").mkdir(parents=True)
        (home / "dags" / "solar.py").write_text(DAG_FILE)
        (home / "passwords.json").write_text(json.dumps(airflow.passwords))
        airflow.command("db", "migrate")
        for team in "solar", "wind":
            airflow.command("teams", "create", team)
        airflow.env["AIRFLOW__DAG_PROCESSOR__DAG_BUNDLE_CONFIG_LIST"] = json.dumps([bundle])
        airflow.command("dags", "reserialize")
        processes.start("api-server", [*AIRFLOW, "api-server"], airflow.env)

        def is_up():
            try:
                return airflow.token("ann")
            except httpx.TransportError:
                return False

        def statuses(user):
            headers = {"Authorization": f"Bearer {airflow.token(user)}"}
            url = f"{airflow.url}/heliowatch/api/v1/incidents/{incident}/verdicts"
            with httpx.Client(headers=headers, timeout=120, trust_env=False) as client:
                answers = client.get(url), client.post(url, json={"action": "confirm"})
            return [answer.status_code for answer in answers]

        processes.wait_for("the API server", is_up)
        assert statuses("ann") == [200, 201]
        assert statuses("bob") == [403, 403]

    def draft(conn_id):
        command = [Path(sys.executable).with_name("heliowatch"), "init", "--conn-id", conn_id]
        command += ["--sql", "select * from samples", "--output", tmp_path / f"{conn_id}.yaml"]
        return subprocess.run(command, env=airflow.env, capture_output=True, text=True).stderr

    errors = draft("warehouse")
    assert (tmp_path / "warehouse.yaml").exists(), errors
    assert "no connection 'turbines'" in draft("turbines")
