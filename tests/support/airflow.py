"""A running Airflow for tests."""

from contextlib import contextmanager

from heliowatch.demo.local_airflow import DAG_FILE, LocalAirflow
from heliowatch.demo.processes import Processes


@contextmanager
def running_airflow(folder, config, scheduler=False, settings=None, dag_file=DAG_FILE):
    """The API server and UI with the logins admin and viewer; with `scheduler`, it runs DAGs."""
    settings = {"HELIOWATCH_CONFIG": str(config), **(settings or {})}
    with Processes(folder / "logs") as processes:
        airflow = LocalAirflow(folder / "airflow", processes, settings)
        airflow.start(dag_file, scheduler)
        yield airflow
