"""`heliowatch report`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from heliowatch.cli.options import Config, OptionalFirst, OptionalLast, Plants, Tags, check_order

if TYPE_CHECKING:
    from heliowatch.pipeline.workspace import Workspace


def register(app: typer.Typer) -> None:
    example = "Example: heliowatch report --config fleet.yaml --from 2025-05-01 --output may.html"
    app.command(epilog=example)(report)


def report(
    config: Config,
    output: Annotated[Path, typer.Option(help="The file to write.")] = Path("report.html"),
    plant: Plants = None,
    tag: Tags = None,
    first: OptionalFirst = None,
    last: OptionalLast = None,
    month: Annotated[
        str | None,
        typer.Option(metavar="YYYY-MM", help="Write the owner's report of this month instead."),
    ] = None,
) -> None:
    """Write the operator's page, or a monthly report, as one HTML file that needs nothing else.

    Exits with 1 if no day of the period has been scanned.
    """
    from heliowatch.airflow.workspace import open_workspace
    from heliowatch.pipeline.workspace import Workspace
    from heliowatch.web.report import write_report

    check_order(first, last)
    if month and (first or last):
        raise typer.BadParameter("it takes the place of --from and --to", param_hint="--month")
    workspace = open_workspace(config).tagged(tag)
    if plant:
        fleet = workspace.fleet.model_copy(update={"plants": workspace.plants(plant)})
        workspace.close()
        workspace = Workspace(fleet, workspace.storage_options)
    only = plant[0] if plant and len(plant) == 1 else None
    if month:
        scanned = _write_month(workspace, output, month)
    else:
        period = first.date() if first else None, last.date() if last else None
        scanned = write_report(workspace, output, only, *period)
    print(f"Wrote {output}")
    if not scanned:
        typer.echo(
            "heliowatch: no day of the period has been scanned. `heliowatch status` shows how far "
            "the scans reach, and `heliowatch run` scans more.",
            err=True,
        )
        raise typer.Exit(1)


def _write_month(workspace: "Workspace", output: Path, month: str) -> bool:
    from heliowatch.pipeline.calendar import parse_month
    from heliowatch.pipeline.queries.months import Month
    from heliowatch.pipeline.queries.report import Draft
    from heliowatch.storage.contract import reports
    from heliowatch.web.report import monthly_report, save

    drafts = [Draft(Month(workspace, [plant], parse_month(month))) for plant in workspace.plants()]
    if len(drafts) == 1 and drafts[0].is_issued:
        with workspace.db.read() as connection:
            save(output, reports.html(connection, drafts[0].issued[-1]))
    else:
        save(output, monthly_report(drafts))
    return any(one.month.days for one in drafts)
