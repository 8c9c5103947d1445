"""Report a failed task to the platform team."""

import logging
from collections.abc import Callable, Sequence

from heliowatch.alerts import compose
from heliowatch.alerts.message import Message
from heliowatch.alerts.webhook import Event, event_id
from heliowatch.fleet import Route
from heliowatch.pipeline.delivery.channels import (
    Senders,
    describe,
    destinations,
    platform_team,
    queue_once,
    sees_whole_fleet,
    without_secrets,
)
from heliowatch.pipeline.delivery.sending import (
    TIME_LIMIT,
    Delivery,
    deliver,
    send_each,
    wait_for_lease,
)
from heliowatch.pipeline.workspace import Workspace
from heliowatch.storage import outbox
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
    period: str = "",
) -> Delivery:
    """Queue a report of the first failed task of a run, or of a `period`, and send what waits.

    The store may be the very thing that failed or hangs, so it gets half of the time. Without
    it, every failed task is reported at once.
    """
    deadline = deadline or Deadline(TIME_LIMIT)
    occasion = f"failure {dag_id} {period or run_id}"
    team = destinations(platform_team(routes))

    def report(route: Route) -> tuple[Message, list[Event]]:
        in_full = any(map(sees_whole_fleet, team[outbox.key(route)]))
        text = without_secrets(error) if in_full else "The error is in the task's log."
        message = compose.failure(dag_id, run_id, task_id, text, log_url)
        detail = f"{dag_id} / {task_id}, run {run_id}: {text[:1000]}"
        event = Event(id=event_id(occasion), type="task.failed", detail=detail, link=message.link)
        return message, [event]

    patience = Deadline(deadline.left / 2)

    def queue() -> Workspace:
        workspace = open_workspace()
        with wait_for_lease(workspace, occasion, patience) as lease, lease.write() as connection:
            if not patience.left:  # The report is going out directly.
                raise TimeoutError
            for route, *_ in team.values():
                message, (event,) = report(route)
                queue_once(connection, [route], occasion, message, event)
        return workspace

    try:
        workspace = in_background(queue).result(patience.left)
    except Exception as trouble:  # Each object store has exceptions of its own.
        log.warning("The report is sent without the outbox: %s", describe(trouble))
        return send_each(platform_team(routes), senders, report, deadline)
    try:
        return deliver(workspace, senders, deadline)
    finally:
        workspace.close()
