"""The tasks that queue the night's messages and deliver them."""

from airflow.sdk import BaseOperator, Context, conf
from airflow.sdk.exceptions import AirflowSkipException
from airflow.sdk.observability.stats import Stats

from heliowatch.airflow.callbacks import send_waiting
from heliowatch.airflow.operators.run_store import run_workspace
from heliowatch.airflow.runs import is_live
from heliowatch.util import wording
from heliowatch.util.deadline import Deadline


class QueueMessagesOperator(BaseOperator):
    """Writes at most one message per route into the outbox. Skipped in an Airflow backfill."""

    def execute(self, context: Context) -> int:
        if not is_live(context):
            raise AirflowSkipException("A backfill sends no messages.")
        from heliowatch.pipeline.delivery import waiting
        from heliowatch.pipeline.delivery.queueing import queue_messages
        from heliowatch.pipeline.queries.fleet import standings

        with run_workspace(context) as workspace:
            # Here and not in a shard, which never sees a plant that could not be ingested.
            unassessed = [name for name, one in standings(workspace).items() if one.problem]
            Stats.gauge("heliowatch.plants_not_assessed", len(unassessed))
            self.log.info("Plants not assessed: %s.", wording.some(unassessed, 20) or "none")
            count = queue_messages(workspace, conf.get("api", "base_url", fallback=None))
            for route, message in waiting(workspace):
                self.log.info("In the outbox for %s: %s", route.label, message.subject)
            if not workspace.fleet.alerts:
                self.log.warning("Nobody is notified: fleet.yaml has no `alerts`.")
        self.log.info(
            "Messages queued: %d. A route gets none if nothing has changed for it.", count
        )
        return count


class DeliverOperator(BaseOperator):
    """Sends what is still in the outbox. Unlike a callback, it fails if it cannot."""

    def execute(self, context: Context) -> None:
        from heliowatch.pipeline.delivery.sending import TIME_LIMIT, waiting

        with run_workspace(context) as workspace:
            if not waiting(workspace):
                self.log.info("The outbox is empty. A callback logs its sends under Post Execute.")
            send_waiting(workspace, Deadline(TIME_LIMIT))
