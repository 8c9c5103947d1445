"""`heliowatch demo`."""

from pathlib import Path
from typing import Annotated

import typer


def register(app: typer.Typer) -> None:
    app.command(epilog="Example: heliowatch demo --serve")(demo)


def demo(
    folder: Annotated[
        Path, typer.Argument(help="Where the demo keeps its files. An earlier demo's are replaced.")
    ] = Path("heliowatch-demo"),
    serve: Annotated[
        bool,
        typer.Option(
            "--serve", help="Leave Airflow's UI running until Ctrl-C. It reuses a finished demo."
        ),
    ] = False,
) -> None:
    """Run the DAGs on a measured plant and a simulated fleet, under an Airflow of the demo's own.

    Its servers listen on 127.0.0.1 only, and no mail leaves this machine.
    """
    from heliowatch.demo.run import run_demo

    run_demo(folder.resolve(), serve)
