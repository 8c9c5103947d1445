"""`heliowatch delete`."""

from typing import Annotated

import typer

from heliowatch.cli.options import Config


def register(app: typer.Typer) -> None:
    app.command(epilog="Example: heliowatch delete north-field --config fleet.yaml")(delete)


def delete(
    plant: Annotated[str, typer.Argument(metavar="PLANT", help="The plant's id.")],
    config: Config,
    yes: Annotated[bool, typer.Option("--yes", help="Do not ask first.")] = False,
) -> None:
    """Delete a plant's data from the lake and the database, for good.

    Its samples, models, reports, incidents and reviews go. Your exports are left alone.
    """
    from heliowatch.airflow.workspace import open_workspace
    from heliowatch.pipeline import deletion

    workspace = open_workspace(config)
    period = deletion.stored_period(workspace, plant)
    what = f"the data of {plant}" + (f" from {period[0]} to {period[1]}" if period else "")
    if not yes:
        typer.confirm(f"Delete {what}, with its models, incidents and reviews?", abort=True)
    deletion.delete_plant(workspace, plant)
    typer.echo(f"Deleted {what}.")
    if plant in workspace.fleet.plant_ids:
        typer.echo("It is still in fleet.yaml, so the next scan reads its sources again.")
