"""`heliowatch report`."""

from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

from heliowatch.cli.options import Config


def register(app: typer.Typer) -> None:
    example = "Example: heliowatch report --plant north-field --from 2025-05-01 --output may.html"
    app.command(epilog=example)(report)


def report(
    config: Config,
    output: Annotated[Path, typer.Option(help="The file to write.")] = Path("report.html"),
    plant: Annotated[str | None, typer.Option(help="Only this plant.")] = None,
    first: Annotated[
        datetime | None,
        typer.Option("--from", formats=["%Y-%m-%d"], metavar="DAY", help="The first day."),
    ] = None,
    last: Annotated[
        datetime | None,
        typer.Option("--to", formats=["%Y-%m-%d"], metavar="DAY", help="The last day."),
    ] = None,
) -> None:
    """Write the operator's page as one HTML file that needs nothing else."""
    from heliowatch.airflow.workspace import open_workspace
    from heliowatch.web.report import write_report

    if first and last and first > last:
        raise typer.BadParameter("it is before --from", param_hint="--to")
    write_report(
        open_workspace(config), output, plant, first and first.date(), last and last.date()
    )
    print(output)
