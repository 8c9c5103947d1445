"""Task callbacks, for heliowatch's DAGs and for a team's own."""

import logging
import re
from contextlib import closing, suppress
from functools import partial
from typing import TYPE_CHECKING

from airflow.sdk import Context, conf
from airflow.sdk.observability.stats import Stats

from heliowatch.airflow.workspace import config_path, dag_config, task_workspace
from heliowatch.util.deadline import Deadline
from heliowatch.util.errors import HeliowatchError

if TYPE_CHECKING:
    from heliowatch.fleet import Route
    from heliowatch.pipeline.workspace import Workspace

log = logging.getLogger(__name__)


def send_outbox(context: Context) -> None:
    """Send the waiting messages in the time that a callback has. It sends none twice."""
    deadline = _time_for_a_callback()
    with closing(task_workspace(context)) as workspace:
        send_waiting(workspace, deadline)


def send_waiting(workspace: "Workspace", deadline: Deadline) -> None:
    from heliowatch.airflow.senders import senders
    from heliowatch.pipeline import delivery

    result = delivery.deliver(workspace, senders(deadline), deadline)
    left = len(delivery.waiting(workspace))
    Stats.gauge("heliowatch.messages_waiting", left)
    log.info("Messages sent: %d. Messages waiting: %d.", result.sent, left)
    if result.failures:
        raise HeliowatchError("; ".join(result.failures))


def report_failure(context: Context) -> None:
    """An `on_failure_callback` that notifies the platform team, once per DAG run."""
    _report(context)


def report_failure_daily(context: Context) -> None:
    """The same once a day, for a DAG that runs every hour."""
    _report(context, period=str(context["dag_run"].run_after.date()))


def _report(context: Context, period: str = "") -> None:
    deadline = _time_for_a_callback()
    from airflow.sdk.log import redact

    from heliowatch.airflow.senders import senders
    from heliowatch.pipeline import delivery

    routes = _routes(dag_config(context))
    if not routes:
        log.error("Nobody is notified of this failure: no route can be read from fleet.yaml.")
        return
    # On an overloaded machine the imports use up the time, and a late try is better than none.
    deadline = Deadline(max(deadline.left, _time_for_a_callback().left / 2))
    task = context["ti"]
    # A task that was killed leaves no exception.
    error = str(context.get("exception") or "The task was killed, or its worker died.")
    result = delivery.report_failure(
        routes,
        senders(deadline),
        open_workspace=partial(task_workspace, context),
        dag_id=task.dag_id,
        run_id=task.run_id,
        task_id=task.task_id,
        error=str(redact(error)),
        log_url=task.log_url,
        deadline=deadline,
        period=period,
    )
    log.info("Messages sent after this failure: %d.", result.sent)
    for failure in result.failures:
        log.error("Could not deliver by %s", failure)


def _time_for_a_callback() -> Deadline:
    """Airflow kills a task's process this long after the task ends; a quarter is kept spare."""
    return Deadline(0.75 * conf.getfloat("core", "task_success_overtime", fallback=20))


def _routes(config: str | None) -> list["Route"]:
    from heliowatch.fleet import load_fleet

    try:
        return load_fleet(config_path(config)).alerts
    except (HeliowatchError, OSError):
        return _readable_routes(config)


def _readable_routes(config: str | None) -> list["Route"]:
    """A mistake elsewhere in fleet.yaml must not keep the report from the team."""
    import yaml

    from heliowatch.fleet import Route

    try:
        text = config_path(config).read_text(encoding="utf-8-sig", errors="replace")
        # Only the lines of `alerts:` are parsed, since the rest may not even be YAML.
        section = re.search(r"^alerts:(?!\S).*(?:\n(?:[-# \t].*)?$)*", text, re.MULTILINE)
        entries = yaml.safe_load(section[0])["alerts"] if section else None
    except (HeliowatchError, OSError, yaml.YAMLError):
        return []
    routes = []
    for entry in entries if isinstance(entries, list) else []:
        with suppress(ValueError):
            routes.append(Route.model_validate(entry))
    return routes
