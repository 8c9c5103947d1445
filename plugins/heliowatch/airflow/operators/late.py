"""The nightly task that waits for late data."""

from datetime import UTC, datetime, timedelta
from typing import Any

from airflow.providers.standard.triggers.temporal import DateTimeTrigger
from airflow.sdk import BaseOperator, BaseSensorOperator, Context, conf, timezone
from airflow.sdk.exceptions import AirflowFailException

from heliowatch.airflow.callbacks import send_waiting
from heliowatch.airflow.operators.run_store import run_workspace
from heliowatch.airflow.runs import ingest_scope, is_live, scan_request
from heliowatch.util import wording
from heliowatch.util.deadline import Deadline
from heliowatch.util.errors import HeliowatchError

_SHORTEST_PAUSE, _LONGEST_PAUSE = timedelta(seconds=20), timedelta(minutes=15)


class LateDataSensor(BaseSensorOperator):
    """Scans each late plant when its data comes, and the rest once `wait` has passed.

    `wait` counts from the time for which the run was due. Between two looks it holds no worker.
    """

    def __init__(self, *, wait: timedelta, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.wait = wait

    def execute(self, context: Context) -> None:
        self._look(context, _SHORTEST_PAUSE.total_seconds())

    def resume_execution(
        self, next_method: str, next_kwargs: dict[str, Any] | None, context: Context
    ) -> None:
        """Without a triggerer, the scheduler ends each pause as a time-out, which does as well."""
        waited = datetime.now(UTC) - context["dag_run"].run_after
        self._look(context, waited.total_seconds() / 4)

    def _look(self, context: Context, seconds: float) -> None:
        if self.poke(context):
            return
        pause = min(max(timedelta(seconds=seconds), _SHORTEST_PAUSE), _LONGEST_PAUSE)
        moment = min(timezone.utcnow() + pause, context["dag_run"].run_after + self.wait)
        limit = max(moment - timezone.utcnow(), timedelta()) + _SHORTEST_PAUSE
        self.defer(trigger=DateTimeTrigger(moment), method_name="execute", timeout=limit)

    def poke(self, context: Context) -> bool:
        from heliowatch.pipeline.queries.fleet import standings

        with run_workspace(context) as workspace:
            late = [one.plant for one in standings(workspace).values() if one.is_waiting]
            if not late or not is_live(context):
                self.log.info("No plant's data is late.")
                return True
            from heliowatch.pipeline.delivery.queueing import queue_messages
            from heliowatch.pipeline.delivery.sending import TIME_LIMIT
            from heliowatch.pipeline.nightly.late import scan_late

            deadline = context["dag_run"].run_after + self.wait
            request, scope = scan_request(context), ingest_scope(context)
            outcomes, left = scan_late(workspace, late, request, scope, deadline)
            self.log.info("Still waiting for: %s.", wording.some(left, 20) or "no plant")
            if len(left) < len(late):
                queue_messages(workspace, conf.get("api", "base_url", fallback=None))
                try:
                    send_waiting(workspace, Deadline(TIME_LIMIT))
                except HeliowatchError as error:  # Another try would find no plant to wait for.
                    self.log.error("The messages stay in the outbox: %s", error)
        if not left and (failed := [one for one in outcomes if one.state == "failed"]):
            raise AirflowFailException(wording.some([f"{o.plant}: {o.message}" for o in failed], 5))
        return not left


def late_deadline(task: BaseOperator, context: Context) -> datetime | None:
    """Until when a sensor after this task waits; None if there is none."""
    after = task.get_flat_relatives(upstream=False) if task.has_dag() else []
    waits = [one.wait for one in after if isinstance(one, LateDataSensor)]
    return context["dag_run"].run_after + max(waits) if waits else None
