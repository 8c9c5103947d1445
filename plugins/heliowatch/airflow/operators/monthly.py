"""Writing the monthly reports."""

from datetime import timedelta
from typing import Any

from airflow.sdk import BaseOperator, Context, conf
from airflow.sdk.exceptions import AirflowFailException

from heliowatch.airflow.operators.run_store import run_workspace
from heliowatch.airflow.runs import is_live
from heliowatch.util import wording
from heliowatch.util.errors import HeliowatchError


class MonthlyReportOperator(BaseOperator):
    """Issues the plants' reports of the run's `month`, or of last month, and queues each once.

    It also revises earlier months whose figures have changed. An Airflow backfill sends nothing.
    """

    template_fields = ("plants",)

    def __init__(self, *, plants: list[str] | None = None, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.plants = plants

    def execute(self, context: Context) -> None:
        from heliowatch.pipeline.calendar import parse_month
        from heliowatch.pipeline.delivery import page_address
        from heliowatch.pipeline.delivery.monthly import write_reports
        from heliowatch.web.report import monthly_report

        before = context["dag_run"].run_after.replace(day=1) - timedelta(days=1)
        try:
            month = parse_month(context["params"].get("month") or f"{before:%Y-%m}")
        except HeliowatchError as error:
            raise AirflowFailException(f"month: {error}") from None
        with run_workspace(context) as workspace:
            page = page_address(workspace.fleet, conf.get("api", "base_url", fallback=None))
            plants = workspace.plants(self.plants)
            troubles = write_reports(
                workspace, plants, month, monthly_report, notify=is_live(context), page=page
            )
        self.log.info(
            "Finished %s for %s: %d failed.",
            wording.count(len(plants), "plant"),
            f"{month:%Y-%m}",
            len(troubles),
        )
        if troubles:
            lines = [f"{plant}: {trouble}" for plant, trouble in troubles.items()]
            raise HeliowatchError(wording.some(lines, 5))
