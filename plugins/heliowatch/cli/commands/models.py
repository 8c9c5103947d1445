"""`heliowatch models`."""

from datetime import datetime
from typing import Annotated

import typer

from heliowatch.airflow.workspace import open_workspace
from heliowatch.cli.options import Config, Plants, parse_day

PlantId = Annotated[str, typer.Argument(metavar="PLANT", help="The plant's id.")]
Name = Annotated[str, typer.Argument(metavar="MODEL", help="A detector's name, or expectation.")]


def register(app: typer.Typer) -> None:
    example = "Example: heliowatch models {} --config fleet.yaml".format
    group = typer.Typer(
        help="List, pin and roll back models.",
        epilog=example("list --all"),
        no_args_is_help=True,
    )
    group.command("list", epilog=example("list --plant north-field --all"))(list_models)
    group.command(epilog=example("pin north-field som_kpi 2024-05-12"))(pin)
    group.command(epilog=example("unpin north-field som_kpi"))(unpin)
    group.command(epilog=example("rollback north-field som_kpi"))(rollback)
    app.add_typer(group, name="models")


def list_models(
    config: Config,
    plant: Plants = None,
    everything: Annotated[bool, typer.Option("--all", help="Every version.")] = False,
) -> None:
    """Show the models in use and any newer ones, and why each was or was not promoted."""
    from heliowatch.pipeline.training import pins
    from heliowatch.util.terminal import print_table

    workspace = open_workspace(config)
    rows = []
    for one in workspace.plants(plant):
        listed = pins.list_models(workspace, one)
        newest = {version.name: version for version, _ in listed}
        for version, state in listed:
            if everything or state in ("in use", "pinned") or version == newest[version.name]:
                period = version.trained_from and f"{version.trained_from} to {version.trained_to}"
                covered = f"{len(version.inverters)} of {len(one.inverters)}"
                rows.append(
                    (one.id, version.name, version.due_on, state, period, covered, version.reason)
                )
    if rows:
        print_table(["Plant", "Model", "Version", "State", "Trained on", "Inverters", "Why"], rows)
    else:
        typer.echo("No models yet: the first scan trains them.")


def pin(
    plant: PlantId,
    name: Name,
    version: Annotated[
        datetime,
        typer.Argument(parser=parse_day, metavar="VERSION", help="As `models list` shows it."),
    ],
    config: Config,
) -> None:
    """Use one version from the next scan on, whatever the weekly training produces."""
    from heliowatch.pipeline.training import pins

    workspace = open_workspace(config)
    since = pins.pin(workspace, workspace.plant(plant), name, version.date())
    typer.echo(f"{name} of {plant} is pinned to {version.date()} from {since} on.")


def unpin(plant: PlantId, name: Name, config: Config) -> None:
    """Use the newest promoted version again."""
    from heliowatch.pipeline.training import pins

    workspace = open_workspace(config)
    since = pins.unpin(workspace, workspace.plant(plant), name)
    typer.echo(f"{name} of {plant} follows the training from {since} on.")


def rollback(plant: PlantId, name: Name, config: Config) -> None:
    """Pin the promoted version before the one in use."""
    from heliowatch.pipeline.training import pins

    workspace = open_workspace(config)
    version, since = pins.roll_back(workspace, workspace.plant(plant), name)
    typer.echo(f"{name} of {plant} is pinned to {version} from {since} on, until you unpin it.")
