"""Writing the night's messages, and seeing that they arrive."""

from contextlib import closing

from airflow.sdk import BaseOperator, Context, conf
from airflow.sdk.exceptions import AirflowSkipException

from heliowatch.airflow.callbacks import send_waiting
from heliowatch.airflow.runs import is_live
from heliowatch.airflow.workspace import open_workspace
from heliowatch.util.deadline import Deadline


class QueueMessagesOperator(BaseOperator):
    """Writes at most one message per route into the outbox. Skipped in an Airflow backfill."""

    def execute(self, context: Context) -> int:
        if not is_live(context):
            raise AirflowSkipException("A backfill warns nobody of the past.")
        from heliowatch.pipeline.alerts import queue_messages

        with closing(open_workspace()) as workspace:
            return queue_messages(workspace, airflow_url=conf.get("api", "base_url", fallback=None))


class DeliverOperator(BaseOperator):
    """Sends what is still in the outbox, and fails if it cannot: a callback's failure is silent."""

    def execute(self, context: Context) -> None:
        from heliowatch.pipeline.delivery.sending import TIME_LIMIT

        send_waiting(Deadline(TIME_LIMIT))
