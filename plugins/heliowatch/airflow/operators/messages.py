"""The tasks that queue the night's messages and deliver them."""

from datetime import date
from typing import TYPE_CHECKING

from airflow.sdk import BaseOperator, Context, conf
from airflow.sdk.exceptions import AirflowSkipException
from airflow.sdk.observability.stats import Stats

from heliowatch.airflow.callbacks import send_waiting
from heliowatch.airflow.operators.late import late_deadline
from heliowatch.airflow.operators.run_store import run_workspace
from heliowatch.airflow.operators.stages import StageOperator
from heliowatch.airflow.runs import day_param, is_live
from heliowatch.util import wording
from heliowatch.util.deadline import Deadline

if TYPE_CHECKING:
    from heliowatch.pipeline.workspace import Workspace


class QueueMessagesOperator(BaseOperator):
    """Writes at most one message per route into the outbox. Skipped in an Airflow backfill."""

    def execute(self, context: Context) -> int:
        if not is_live(context):
            raise AirflowSkipException("A backfill sends no messages.")
        from heliowatch.pipeline.delivery import waiting
        from heliowatch.pipeline.delivery.queueing import queue_messages
        from heliowatch.pipeline.queries.fleet import standings

        with run_workspace(context) as workspace:
            url = conf.get("api", "base_url", fallback=None)
            due = self._due_days(workspace, context)
            if late_deadline(self, context):
                late = {name for name, one in standings(workspace).items() if one.is_waiting}
                due = {name: day for name, day in due.items() if name not in late}
            count = queue_messages(workspace, url, due)
            # Here and not in a shard, which never sees a plant that could not be ingested.
            unassessed = [name for name, one in standings(workspace).items() if one.problem]
            Stats.gauge("heliowatch.plants_not_assessed", len(unassessed))
            self.log.info("Plants not assessed: %s.", wording.some(unassessed, 20) or "none")
            for route, message in waiting(workspace):
                self.log.info("In the outbox for %s: %s", route.label, message.subject)
            if not workspace.fleet.alerts:
                self.log.warning("Nobody is notified: fleet.yaml has no `alerts`.")
        self.log.info(
            "Messages queued: %d. A route gets none if nothing has changed for it.", count
        )
        return count

    def _due_days(self, workspace: "Workspace", context: Context) -> dict[str, date]:
        """The day that this run was to scan at each plant. A team's own DAG may take only some."""
        from heliowatch.pipeline.calendar import last_complete_day

        stages = [t for t in self.get_flat_relatives(upstream=True) if isinstance(t, StageOperator)]
        named = {name for one in stages if isinstance(one.plants, list) for name in one.plants}
        named = named or set(context["params"].get("plants") or workspace.fleet.plant_ids)
        day, now = day_param(context, "day") or date.max, context["dag_run"].run_after
        plants = (plant for plant in workspace.fleet.plants if plant.id in named)
        return {plant.id: min(day, last_complete_day(plant, now)) for plant in plants}


class DeliverOperator(BaseOperator):
    """Sends what is still in the outbox. Unlike a callback, it fails if it cannot."""

    def execute(self, context: Context) -> None:
        from heliowatch.pipeline.delivery.sending import TIME_LIMIT, waiting

        with run_workspace(context) as workspace:
            if not waiting(workspace):
                self.log.info("The outbox is empty. A callback logs its sends under Post Execute.")
            send_waiting(workspace, Deadline(TIME_LIMIT))


class NotifyEarlyOperator(BaseOperator):
    """Queues what the watch has found, with at most one message per route, and sends it."""

    def execute(self, context: Context) -> None:
        if not is_live(context):
            raise AirflowSkipException("A backfill sends no messages.")
        from heliowatch.pipeline.delivery.queueing import queue_early_messages
        from heliowatch.pipeline.delivery.sending import TIME_LIMIT

        with run_workspace(context) as workspace:
            count = queue_early_messages(workspace, conf.get("api", "base_url", fallback=None))
            self.log.info("Messages queued: %d.", count)
            send_waiting(workspace, Deadline(TIME_LIMIT))


class AnnounceScanOperator(BaseOperator):
    """Succeeds only if every stage did, and says in its assets' events what the run changed."""

    def execute(self, context: Context) -> None:
        from heliowatch.pipeline.ledger.views import create_views
        from heliowatch.pipeline.queries.fleet import changed_since

        run = context["dag_run"]
        # Clearing a task moves the run's start, and a backfill's run is due long ago.
        began = run.run_after if is_live(context) else run.start_date or run.run_after
        with run_workspace(context) as workspace:
            create_views(workspace.db)
            changes = changed_since(workspace, began)
        for asset in self.outlets:
            context["outlet_events"][asset].extra = changes
