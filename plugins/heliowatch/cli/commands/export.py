"""`heliowatch export`."""

import io
import sys
from datetime import date
from typing import Annotated, Literal

import typer

from heliowatch.cli.options import Config, OptionalFirst, OptionalLast, Plants, Tags, check_order


def register(app: typer.Typer) -> None:
    example = "heliowatch export incidents --config fleet.yaml > incidents.csv"
    app.command(epilog=f"Example: {example}")(export)


def export(
    what: Annotated[
        Literal["incidents", "days", "scores", "months", "degradation", "visits"],
        typer.Argument(
            help="incidents; days: each inverter-day's status, energy and performance ratio; "
            "scores: every daily value of every detector; months: energy, losses by cause and "
            "availability; degradation: the rate per year, given two years of data; "
            "visits: each site's jobs, by what a visit would recover."
        ),
    ],
    config: Config,
    first: OptionalFirst = None,
    last: OptionalLast = None,
    plant: Plants = None,
    tag: Tags = None,
    by: Annotated[
        Literal["inverter", "plant", "fleet"],
        typer.Option(help="For months and degradation: what a row stands for."),
    ] = "inverter",
) -> None:
    """Write results as CSV on standard output."""
    from heliowatch.airflow.workspace import open_workspace
    from heliowatch.pipeline.queries import export as tables
    from heliowatch.pipeline.queries.months import MONTH_COLUMNS
    from heliowatch.pipeline.queries.visits import VISIT_COLUMNS, visit_rows, visits

    check_order(first, last)
    if by != "inverter" and what not in ("months", "degradation"):
        raise typer.BadParameter("only months and degradation take it", param_hint="--by")
    if first and what == "degradation":
        raise typer.BadParameter("degradation starts at the first scan", param_hint="--from")
    if (first or last) and what == "visits":
        raise typer.BadParameter("visits are as of the last scan", param_hint="--from and --to")
    workspace = open_workspace(config).tagged(tag)
    period = first.date() if first else date.min, last.date() if last else date.max
    selection = workspace, workspace.plants(plant), *period
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")
    if what == "incidents":
        rows = tables.incident_rows(tables.find_incidents(*selection))
        tables.write_csv(rows, tables.INCIDENT_COLUMNS, sys.stdout)
    elif what == "visits":
        listed = [one for one in visits(workspace) if not plant or one.plant.id in plant]
        tables.write_csv(visit_rows(listed), VISIT_COLUMNS, sys.stdout)
    elif what == "days":
        tables.write_csv(tables.day_rows(*selection), tables.DAY_COLUMNS, sys.stdout)
    elif what == "months":
        tables.write_csv(tables.month_rows(*selection, by), MONTH_COLUMNS, sys.stdout)
    elif what == "degradation":
        rates = tables.degradation_rows(workspace, workspace.plants(plant), period[1], by)
        tables.write_csv(rates, tables.DEGRADATION_COLUMNS, sys.stdout)
    else:
        tables.write_csv(tables.score_rows(*selection), tables.SCORE_COLUMNS, sys.stdout)
