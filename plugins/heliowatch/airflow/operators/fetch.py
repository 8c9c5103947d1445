"""The tasks that fetch from web services ahead of the shards: one for each account."""

from typing import Any

from airflow.sdk import BaseOperator, Context
from airflow.sdk.exceptions import AirflowFailException

from heliowatch.airflow.operators.run_store import run_workspace
from heliowatch.airflow.runs import ingest_scope
from heliowatch.airflow.workspace import config_path, dag_config
from heliowatch.util.errors import Trouble

_SITES_NAMED_IN_AN_ERROR = 5


class ListAccountsOperator(BaseOperator):
    """Returns the accounts to map over, such as `vcom:my_conn_id`, for the run's plants."""

    def execute(self, context: Context) -> list[str]:
        from heliowatch.fleet import load_fleet

        fleet = load_fleet(config_path(dag_config(context)))
        named = set(context["params"].get("plants") or ())
        accounts = fleet.accounts(one for one in fleet.plants if not named or one.id in named)
        self.log.info("Accounts to fetch from: %s.", ", ".join(accounts) or "none")
        return accounts


class FetchOperator(BaseOperator):
    """Stores one account's replies for the run's days, and returns the number of calls made.

    It fails if a plant still lacks those days, but only after the other plants are done.
    """

    template_fields = ("account",)
    ui_color = "#fde9b8"

    def __init__(self, *, account: str, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.account = account

    def execute(self, context: Context) -> int:
        from heliowatch.pipeline.nightly.ingest.accounts import fetch

        with run_workspace(context) as workspace:
            plants = workspace.plants(context["params"].get("plants"))
            fetched = fetch(workspace, plants, self.account, ingest_scope(context))
        self.log.info("%s: made %d call(s).", self.account, fetched.calls)
        for note in fetched.notes:
            self.log.warning("%s: %s", self.account, note)
        if failures := [f"{site}: {why}" for site, why in fetched.failures.items()]:
            examples = " ".join(failures[:_SITES_NAMED_IN_AN_ERROR])
            message = f"{self.account}: {len(failures)} of the sites failed. {examples}"
            # A wrong password, tried again and again, would lock the account.
            raise Trouble(message) if fetched.may_pass else AirflowFailException(message)
        return fetched.calls
