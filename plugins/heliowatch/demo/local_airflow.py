"""A throw-away Airflow on loopback, driven through its REST API."""

import json
import os
import secrets
import sys
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import httpx

from heliowatch.airflow import BACKFILL, NIGHTLY, RETRAIN
from heliowatch.demo.processes import LOOPBACK, Processes, free_port
from heliowatch.util.errors import Trouble

AIRFLOW = [sys.executable, "-m", "airflow"]
ROLES = ("admin", "viewer")
DAG_FILE = """\
from heliowatch.airflow.dags import backfill_dag, monthly_dag, nightly_dag, retrain_dag, watch_dag

nightly, watch, retrain = nightly_dag(), watch_dag(), retrain_dag()
backfill, monthly = backfill_dag(max_active_runs=2), monthly_dag(max_active_runs=2)
"""


class LocalAirflow:
    """Its files live in `home` and its servers in `processes`. `settings` are added variables."""

    def __init__(
        self, home: Path, processes: Processes, settings: Mapping[str, str], port: int = 0
    ) -> None:
        self.home = home
        self.processes = processes
        self.port = free_port(port)
        self.url = f"http://{LOOPBACK}:{self.port}"
        self.passwords = {role: secrets.token_urlsafe(12) for role in ROLES}
        # Settings of the user's own Airflow must not lead us to its database.
        inherited = {k: v for k, v in os.environ.items() if not k.lstrip("_").startswith("AIRFLOW")}
        self.env = {**inherited, **self._settings(), **settings}
        self._admin_token = ""
        self._client = httpx.Client(
            base_url=self.url, timeout=300, trust_env=False, headers={"Connection": "close"}
        )

    def _settings(self) -> dict[str, str]:
        return {
            "AIRFLOW_HOME": str(self.home),
            "AIRFLOW__API__HOST": LOOPBACK,
            "AIRFLOW__API__PORT": str(self.port),
            "AIRFLOW__API__BASE_URL": self.url,
            "AIRFLOW__API__SECRET_KEY": secrets.token_hex(32),
            "AIRFLOW__API_AUTH__JWT_SECRET": secrets.token_hex(64),
            "AIRFLOW__CORE__DAGS_ARE_PAUSED_AT_CREATION": "False",
            "AIRFLOW__CORE__LOAD_EXAMPLES": "False",
            "AIRFLOW__CORE__PARALLELISM": "3",
            "AIRFLOW__CORE__SIMPLE_AUTH_MANAGER_USERS": ",".join(f"{r}:{r}" for r in ROLES),
            "AIRFLOW__CORE__SIMPLE_AUTH_MANAGER_PASSWORDS_FILE": str(self.home / "passwords.json"),
            # On a busy machine, the usual time-outs would fail runs that are only slow.
            "AIRFLOW__CORE__DAGBAG_IMPORT_TIMEOUT": "300",
            "AIRFLOW__DAG_PROCESSOR__DAG_FILE_PROCESSOR_TIMEOUT": "300",
            "AIRFLOW__DATABASE__SQL_ALCHEMY_CONN": f"sqlite:///{self.home}/airflow.db?timeout=60",
            "AIRFLOW__WORKERS__EXECUTION_API_TIMEOUT": "60",
            "AIRFLOW__DAG_PROCESSOR__MIN_FILE_PROCESS_INTERVAL": "300",
            # Only runs that are asked for: no further exports will come.
            "AIRFLOW__SCHEDULER__USE_JOB_SCHEDULE": "False",
            "no_proxy": f"{LOOPBACK},localhost",
            "OMP_NUM_THREADS": "1",
            "OPENBLAS_NUM_THREADS": "1",
        }

    def start(self, dag_file: str = DAG_FILE, scheduler: bool = True) -> None:
        (self.home / "dags").mkdir(parents=True, exist_ok=True)
        # Airflow skips a file that lacks the words "airflow" and "dag"; the import has both.
        (self.home / "dags" / "heliowatch_dags.py").write_text(dag_file, encoding="utf-8")
        passwords = self.home / "passwords.json"
        passwords.touch(mode=0o600)
        passwords.write_text(json.dumps(self.passwords), encoding="utf-8")

        self.command("db", "migrate")
        self.processes.start("api-server", [*AIRFLOW, "api-server"], self.env)
        if scheduler:
            self.start_scheduler()
        self.processes.wait_for("Airflow's API server", self._logged_in)
        if scheduler:
            self.processes.wait_for("the DAGs to be parsed", self._has_dags)

    def start_scheduler(self) -> None:
        self.processes.start("dag-processor", [*AIRFLOW, "dag-processor"], self.env)
        # The log server cannot be kept to loopback, and one machine does not need it.
        self.processes.start("scheduler", [*AIRFLOW, "scheduler", "--skip-serve-logs"], self.env)

    def command(self, *arguments: str) -> None:
        self.processes.run(f"airflow-{arguments[0]}", [*AIRFLOW, *arguments], self.env)

    def token(self, role: str) -> str:
        login = {"username": role, "password": self.passwords[role]}
        return self._request("POST", "/auth/token", json=login)["access_token"]

    def api(self, path: str, body: Mapping[str, Any] | None = None) -> Any:
        """GET from Airflow's REST API as the admin, or POST if there is a body."""
        headers = {"Authorization": f"Bearer {self._admin_token}"}
        method = "GET" if body is None else "POST"
        return self._request(method, f"/api/v2/{path}", json=body, headers=headers)

    def trigger(self, dag_id: str, **params: object) -> str:
        """Start a manual run. Returns its path in the API."""
        run_id = f"manual_{secrets.token_hex(4)}"
        body = {"dag_run_id": run_id, "logical_date": None, "conf": params}
        self.api(f"dags/{dag_id}/dagRuns", body)
        return f"dags/{dag_id}/dagRuns/{run_id}"

    def tasks(self, run: str) -> list[tuple[str, str | None]]:
        """The id and the state of each task of a run."""
        found = self.api(f"{run}/taskInstances")["task_instances"]
        return [(task["task_id"], task["state"]) for task in found]

    def finish(self, run: str) -> str:
        """Wait for a run to end. Returns `success` or `failed`."""
        self.processes.wait_for(run, lambda: self.api(run)["state"] in ("success", "failed"))
        return self.api(run)["state"]

    def _request(self, method: str, path: str, **options: Any) -> Any:
        response = self._client.request(method, path, **options)
        for _ in range(5):
            if not response.is_server_error:
                break
            time.sleep(1)  # SQLite refuses a write that collides with the scheduler's.
            response = self._client.request(method, path, **options)
        if response.is_error:
            log = self.processes.log("api-server")
            raise Trouble(f"Airflow answered {response.status_code} to {path}; see {log}")
        return response.json()

    def _logged_in(self) -> bool:
        try:
            self._admin_token = self.token("admin")
        except httpx.TransportError:
            return False
        return True

    def _has_dags(self) -> bool:
        return {NIGHTLY, RETRAIN, BACKFILL} <= {dag["dag_id"] for dag in self.api("dags")["dags"]}
