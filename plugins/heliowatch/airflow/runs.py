"""What a DAG run asks for."""

from datetime import date
from typing import TYPE_CHECKING

from airflow.sdk import Context
from airflow.sdk.exceptions import AirflowFailException

from heliowatch.util.errors import HeliowatchError

if TYPE_CHECKING:
    from heliowatch.pipeline.nightly.ingest import Scope
    from heliowatch.pipeline.nightly.scan import Request


def is_live(context: Context) -> bool:
    """False under `airflow backfill`: the past is scanned, but nobody is warned of it."""
    return context["dag_run"].run_type != "backfill"


def day_param(context: Context, name: str) -> date | None:
    from heliowatch.pipeline.calendar import parse_day

    value = context["params"].get(name)
    try:
        return parse_day(str(value)) if value else None
    except HeliowatchError as error:
        raise AirflowFailException(f"{name}: {error}") from None


def period(context: Context) -> tuple[date, date]:
    first, last = day_param(context, "from"), day_param(context, "to")
    if first is None or last is None:
        raise AirflowFailException("Give the parameters `from` and `to`, such as 2025-06-30.")
    if last < first:
        raise AirflowFailException(f"`to` is {last}, which is before `from`, {first}.")
    return first, last


def scan_request(context: Context) -> "Request":
    from heliowatch.pipeline.nightly.scan import Request

    # run_after is the one time that every kind of run has, and a retry does not move it.
    now = context["dag_run"].run_after
    return Request(last=day_param(context, "day"), live=is_live(context), now=now)


def ingest_scope(context: Context) -> "Scope":
    from heliowatch.pipeline.nightly.ingest import Scope

    first, last = day_param(context, "from"), day_param(context, "to") or day_param(context, "day")
    return Scope(last, first, context["dag_run"].run_after)
