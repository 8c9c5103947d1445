"""Task callbacks, for heliowatch's DAGs and for a team's own."""

import logging
import re
from contextlib import ExitStack, closing, suppress
from typing import TYPE_CHECKING

from airflow.sdk import Context

from heliowatch.airflow.senders import send_email, send_slack
from heliowatch.airflow.workspace import config_path, open_workspace
from heliowatch.util.errors import HeliowatchError

if TYPE_CHECKING:
    from heliowatch.fleet import Route

log = logging.getLogger(__name__)


def send_outbox(context: Context) -> None:
    """Send the messages that wait in the outbox. Called twice, it sends nothing twice."""
    from heliowatch.pipeline import delivery

    with closing(open_workspace()) as workspace:
        result = delivery.deliver(workspace, delivery.Senders(send_email, send_slack))
    log.info("Messages sent: %d", result.sent)
    if result.failures:
        raise HeliowatchError("; ".join(result.failures))


def report_failure(context: Context) -> None:
    """An `on_failure_callback` that tells the platform team, once per DAG run."""
    from airflow.sdk.log import redact

    from heliowatch.pipeline import delivery

    task = context["ti"]
    # A task that was killed leaves no exception.
    error = str(context.get("exception") or "The task was killed, or its worker died.")
    with ExitStack() as stack:
        try:
            workspace = stack.enter_context(closing(open_workspace()))
            routes = workspace.fleet.alerts
        except Exception:  # The fleet file or the store may be the very thing that failed.
            workspace, routes = None, _readable_routes()
            if not routes:
                log.error("Nobody is told of this failure: no route can be read from fleet.yaml.")
        result = delivery.report_failure(
            routes,
            delivery.Senders(send_email, send_slack),
            workspace=workspace,
            dag_id=task.dag_id,
            run_id=task.run_id,
            task_id=task.task_id,
            error=str(redact(error)),
            log_url=task.log_url,
        )
    for failure in result.failures:
        log.error("Could not report the failure by %s", failure)


def _readable_routes() -> list["Route"]:
    """A mistake elsewhere in fleet.yaml must not keep the team from hearing of it."""
    import yaml

    from heliowatch.fleet import Route

    try:
        text = config_path().read_text(encoding="utf-8-sig", errors="replace")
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
