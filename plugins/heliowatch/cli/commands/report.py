"""`heliowatch report`."""

from pathlib import Path
from typing import Annotated

import typer

from heliowatch.cli.options import Config, OptionalFirst, OptionalLast, Plants, check_order


def register(app: typer.Typer) -> None:
    example = "Example: heliowatch report --config fleet.yaml --from 2025-05-01 --output may.html"
    app.command(epilog=example)(report)


def report(
    config: Config,
    output: Annotated[Path, typer.Option(help="The file to write.")] = Path("report.html"),
    plant: Plants = None,
    first: OptionalFirst = None,
    last: OptionalLast = None,
) -> None:
    """Write the operator's page as one HTML file that needs nothing else.

    Exits with 1 if no day of the period has been scanned.
    """
    from heliowatch.airflow.workspace import open_workspace
    from heliowatch.pipeline.workspace import Workspace
    from heliowatch.web.report import write_report

    check_order(first, last)
    workspace = open_workspace(config)
    if plant:
        fleet = workspace.fleet.model_copy(update={"plants": workspace.plants(plant)})
        workspace.close()
        workspace = Workspace(fleet, workspace.storage_options)
    only = plant[0] if plant and len(plant) == 1 else None
    scanned = write_report(workspace, output, only, first and first.date(), last and last.date())
    print(f"Wrote {output}")
    if not scanned:
        typer.echo(
            "heliowatch: no day of the period has been scanned. `heliowatch status` shows how far "
            "the scans reach, and `heliowatch run` scans more.",
            err=True,
        )
        raise typer.Exit(1)
