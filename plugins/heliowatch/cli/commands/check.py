"""`heliowatch check`."""

from typing import Annotated

import typer

from heliowatch.cli.options import Config, Plants

_Repair = Annotated[
    bool, typer.Option("--repair", help="Rebuild what is wrong from the lake and the sources.")
]


def register(app: typer.Typer) -> None:
    app.command(epilog="Example: heliowatch check --config fleet.yaml --repair")(check)


def check(config: Config, plant: Plants = None, repair: _Repair = False) -> None:
    """Compare the lake with the database, and read every file to find damage.

    Exits with 1 if something is wrong. With --repair, it exits with 1 only if something could not
    be recovered.
    """
    from heliowatch.airflow.workspace import open_workspace
    from heliowatch.pipeline import integrity
    from heliowatch.storage.identity import Mismatch
    from heliowatch.util.errors import Trouble

    try:
        workspace = open_workspace(config, repair=repair)
    except Mismatch as error:
        raise Trouble(str(error)) from None
    workspace.db.check()
    plants, flawed, unrepaired = workspace.plants(plant), 0, 0
    for report in integrity.check(workspace, plants, repair):
        for text in report.found + report.remaining:
            typer.echo(f"{report.plant}: {text}")
        if report.scan_from:
            typer.echo(
                f"{report.plant}: Scan it again with `heliowatch run --from {report.scan_from}`."
            )
        flawed += bool(report.found)
        unrepaired += bool(report.remaining)
    if unrepaired:
        raise Trouble(f"{unrepaired} of {len(plants)} plants could not be repaired in full.")
    if flawed and not repair:
        raise Trouble(f"{flawed} of {len(plants)} plants need `heliowatch check --repair`.")
    repaired = f"Repaired {flawed} of {len(plants)} plants. " * bool(flawed)
    typer.echo(f"{repaired}The lake and the database agree.")
