"""`heliowatch watch`."""

from datetime import UTC, datetime
from typing import Annotated

import typer

from heliowatch.cli.options import Config, Plants, parse_day


def register(app: typer.Typer) -> None:
    example = "heliowatch watch --config fleet.yaml --at 2025-05-17T12:00+02:00"
    app.command(epilog=f"Example: {example}")(watch)


def _parse_time(text: str) -> datetime:
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        raise typer.BadParameter(f"{text!r} is not a time like 2025-05-17T12:00+02:00") from None
    parse_day(str(moment.date()))
    moment = moment.replace(tzinfo=moment.tzinfo or UTC)
    if moment > datetime.now(UTC):
        raise typer.BadParameter(f"{text!r} has not come yet, so every plant would lack data")
    return moment


def watch(
    config: Config,
    at: Annotated[
        datetime | None,
        typer.Option(parser=_parse_time, metavar="TIME", help="Now by default; UTC if no offset."),
    ] = None,
    plant: Plants = None,
) -> None:
    """Look for today's outages, as the hourly DAG does. Sends nothing.

    Exits with 1 if a plant failed.
    """
    from heliowatch.airflow.workspace import open_workspace
    from heliowatch.pipeline.watch import stage

    workspace = open_workspace(config)
    plants = workspace.plants(plant)
    outcomes = {one.plant: one for one in stage.watch(workspace, plants, at or datetime.now(UTC))}
    for one in plants:
        message = outcomes[one.id].message if one.id in outcomes else "Skipped: it is dark."
        print(f"{one.label}: {message}")
    raise typer.Exit(any(one.state == "failed" for one in outcomes.values()))
