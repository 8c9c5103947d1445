"""`heliowatch status`."""

import typer

from heliowatch.cli.options import Config, Plants


def register(app: typer.Typer) -> None:
    app.command(epilog="Example: heliowatch status --config fleet.yaml")(status)


def status(
    config: Config,
    plant: Plants = None,
) -> None:
    """Show each plant's last scan, its open incidents and what could not be assessed.

    Exits with 1 if a stage failed for some plant when it last ran.
    """
    from heliowatch.airflow.workspace import open_workspace
    from heliowatch.cli.summary import print_departures, print_status
    from heliowatch.pipeline.queries.fleet import standings

    workspace = open_workspace(config)
    found = standings(workspace)
    chosen = [found[one.id] for one in workspace.plants(plant)]
    print_status(workspace, chosen)
    if not plant:
        print_departures(workspace)
    if any(outcome.state == "failed" for one in chosen for outcome in one.outcomes):
        raise typer.Exit(1)
