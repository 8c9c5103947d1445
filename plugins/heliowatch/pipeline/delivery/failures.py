"""Report a failed task to the platform team."""

import logging
from collections.abc import Callable, Sequence

from heliowatch.alerts import compose
from heliowatch.alerts.webhook import Event, event_id
from heliowatch.fleet import Route
from heliowatch.pipeline.delivery.channels import (
    Senders,
    describe,
    platform_team,
    queue_once,
    without_secrets,
)
from heliowatch.pipeline.delivery.sending import (
    TIME_LIMIT,
    Delivery,
    deliver,
    send_now,
    wait_for_lease,
)
from heliowatch.pipeline.workspace import Workspace
from heliowatch.util.deadline import Deadline, in_background

log = logging.getLogger(__name__)


def report_failure(
    routes: Sequence[Route],
    senders: Senders,
    *,
    open_workspace: Callable[[], Workspace],
    dag_id: str,
    run_id: str,
    task_id: str,
    error: str,
    log_url: str = "",
    deadline: Deadline | None = None,
) -> Delivery:
    """Queue a report of a run's first failed task, and then send what waits.

    The store may be the very thing that failed or hangs, so it gets half of the time. Without
    it, every failed task is reported at once.
    """
    deadline = deadline or Deadline(TIME_LIMIT)
    team, error = platform_team(routes), without_secrets(error)
    occasion = f"failure {dag_id} {run_id}"
    message = compose.failure(dag_id, run_id, task_id, error, log_url)
    detail = f"{dag_id} / {task_id}, run {run_id}: {error[:1000]}"
    event = Event(id=event_id(occasion), type="task.failed", detail=detail, link=message.link)
    patience = Deadline(deadline.left / 2)

    def queue() -> Workspace:
        workspace = open_workspace()
        with wait_for_lease(workspace, occasion, patience) as lease, lease.write() as connection:
            if not patience.left:  # The report is going out directly.
                raise TimeoutError
            queue_once(connection, team, occasion, message, event)
        return workspace

    try:
        workspace = in_background(queue).result(patience.left)
    except Exception as trouble:  # Each object store has exceptions of its own.
        log.warning("The report is sent without the outbox: %s", describe(trouble))
        return send_now(team, senders, message, [event], deadline)
    try:
        return deliver(workspace, senders, deadline)
    finally:
        workspace.close()
