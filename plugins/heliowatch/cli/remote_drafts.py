"""The options of `heliowatch init` that draft from a database or a vendor's account."""

from collections.abc import Mapping
from contextlib import closing
from typing import TYPE_CHECKING, Annotated, Any

import typer

from heliowatch.util.errors import HeliowatchError

if TYPE_CHECKING:
    from heliowatch.ingest.draft.text import Draft

Sql = Annotated[
    str | None, typer.Option(metavar="QUERY", help="In place of FOLDER: a source's query.")
]
PlantsSql = Annotated[
    str | None, typer.Option(metavar="QUERY", help="With --sql: a query that lists the plants.")
]
Api = Annotated[
    str | None, typer.Option(metavar="NAME", help="In place of FOLDER: vcom, huawei or solaredge.")
]
ConnId = Annotated[
    str | None, typer.Option(metavar="ID", help="The Airflow connection of --sql or --api.")
]
Only = Annotated[
    list[str] | None,
    typer.Option("--plant", metavar="ID", help="Only this :plant or vendor's site; repeatable."),
]
FromSite = Annotated[
    str | None, typer.Option(metavar="ID", help="With --api: go on where the quota ran out.")
]


def from_account(
    api: str, conn_id: str, only: list[str], first_site: str | None, given: Mapping[str, Any]
) -> "Draft":
    from heliowatch.airflow.source_connections import AirflowConnections
    from heliowatch.fleet import Source
    from heliowatch.fleet.load import validated
    from heliowatch.sources.draft.account import draft_account

    validated(Source, {"api": api, "conn_id": conn_id, "site": "any"})
    return draft_account(api, conn_id, AirflowConnections(), given, only, first_site)


def from_query(
    sql: str, conn_id: str, only: list[str], plants_sql: str | None, given: Mapping[str, Any]
) -> "Draft":
    from heliowatch.airflow.source_connections import AirflowConnections
    from heliowatch.fleet import Source
    from heliowatch.fleet.load import validated
    from heliowatch.fleet.queries import parameters_in
    from heliowatch.quality.clock import clock_settings
    from heliowatch.sources.access import Sessions
    from heliowatch.sources.draft.query import draft_query, list_plants

    source = validated(Source, {"sql": sql, "conn_id": conn_id})
    by_plant = "plant" in parameters_in(sql)
    if by_plant and not (only or plants_sql):
        raise HeliowatchError(
            "the query uses :plant. Name the plants with --plant, or list them with a query such "
            "as --plants-sql 'select distinct plant from samples'."
        )
    with closing(Sessions(AirflowConnections())) as access:
        listed = {}
        if plants_sql:
            listed = list_plants(validated(Source, {"sql": plants_sql, "conn_id": conn_id}), access)
        plants = {
            name: listed.get(name, {}) for name in only or (listed if plants_sql else [conn_id])
        }
        if len(plants) > 1 and not by_plant:
            raise HeliowatchError("for several plants, the query must choose one with :plant.")
        return draft_query(source, plants, access, given, clock_settings)
