"""`heliowatch report`."""

from pathlib import Path
from typing import Annotated

import typer

from heliowatch.cli.options import Config, OptionalFirst, OptionalLast, check_order


def register(app: typer.Typer) -> None:
    example = "Example: heliowatch report --plant north-field --from 2025-05-01 --output may.html"
    app.command(epilog=example)(report)


def report(
    config: Config,
    output: Annotated[Path, typer.Option(help="The file to write.")] = Path("report.html"),
    plant: Annotated[str | None, typer.Option(help="Only this plant.")] = None,
    first: OptionalFirst = None,
    last: OptionalLast = None,
) -> None:
    """Write the operator's page as one HTML file that needs nothing else."""
    from heliowatch.airflow.workspace import open_workspace
    from heliowatch.web.report import write_report

    check_order(first, last)
    write_report(
        open_workspace(config), output, plant, first and first.date(), last and last.date()
    )
    print(output)
