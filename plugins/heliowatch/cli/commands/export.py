"""`heliowatch export`."""

import io
import sys
from datetime import date
from typing import Annotated, Literal

import typer

from heliowatch.cli.options import Config, OptionalFirst, OptionalLast, Plants, check_order


def register(app: typer.Typer) -> None:
    example = "heliowatch export incidents --config fleet.yaml > incidents.csv"
    app.command(epilog=f"Example: {example}")(export)


def export(
    what: Annotated[
        Literal["incidents", "days", "scores"],
        typer.Argument(
            help="incidents; days: each inverter-day's status, energy and performance ratio; "
            "scores: every daily value of every detector."
        ),
    ],
    config: Config,
    first: OptionalFirst = None,
    last: OptionalLast = None,
    plant: Plants = None,
) -> None:
    """Write results as CSV on standard output."""
    from heliowatch.airflow.workspace import open_workspace
    from heliowatch.pipeline import export as tables

    check_order(first, last)
    workspace = open_workspace(config)
    period = first.date() if first else date.min, last.date() if last else date.max
    selection = workspace, workspace.plants(plant), *period
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")
    if what == "incidents":
        rows = tables.incident_rows(tables.find_incidents(*selection), workspace.fleet)
        tables.write_csv(rows, tables.INCIDENT_COLUMNS, sys.stdout)
    elif what == "days":
        tables.write_csv(tables.day_rows(*selection), tables.DAY_COLUMNS, sys.stdout)
    else:
        tables.write_csv(tables.score_rows(*selection), tables.SCORE_COLUMNS, sys.stdout)
