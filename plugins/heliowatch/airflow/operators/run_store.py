"""Open the store for a task, and refuse one that the rest of the run does not share."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import TYPE_CHECKING

from airflow.sdk import Context
from airflow.sdk.exceptions import AirflowFailException

from heliowatch.airflow.operators.plan import STORE_MARK, PlanShardsOperator
from heliowatch.airflow.workspace import task_workspace
from heliowatch.util.errors import HeliowatchError

if TYPE_CHECKING:
    from heliowatch.pipeline.workspace import Workspace


@contextmanager
def run_workspace(context: Context) -> Iterator["Workspace"]:
    """The workspace, if it is the one that the run's plan saw."""
    from heliowatch.pipeline.one_store import check_mark, local_folders

    with closing(task_workspace(context)) as workspace:
        task = context.get("task")
        upstream = task.get_flat_relatives(upstream=True) if task else []
        plans = [one.task_id for one in upstream if isinstance(one, PlanShardsOperator)]
        for plan in plans if local_folders(workspace) else []:
            try:
                if mark := context["ti"].xcom_pull(plan, key=STORE_MARK, map_indexes=-1):
                    check_mark(workspace, mark)
            except HeliowatchError as error:  # A retry on the right host would hide the mistake.
                raise AirflowFailException(str(error)) from None
        yield workspace
