"""`heliowatch run`."""

import os
import sys
from dataclasses import replace
from typing import Annotated

import typer

from heliowatch.cli.options import Config, First, Last, Plants, RetrainEvery

_MOST_JOBS = 8


def register(app: typer.Typer) -> None:
    app.command(epilog="Example: heliowatch run --from 2024-05-01 --to 2024-05-31")(run)


def run(
    config: Config,
    first: First,
    last: Last,
    retrain_every: RetrainEvery = None,
    plant: Plants = None,
    jobs: Annotated[
        int | None, typer.Option(min=1, help="Plants at once; by default one per core, up to 8.")
    ] = None,
) -> None:
    """Replay the nightly scan over a period. Earlier days are learned from. Sends nothing.

    A replay that was interrupted goes on where it stopped. Exits with 1 if a plant failed, or if
    no plant had any samples.
    """
    from rich.console import Console
    from rich.progress import Progress

    from heliowatch.airflow.workspace import open_workspace
    from heliowatch.cli.summary import print_status
    from heliowatch.pipeline.replay import replay
    from heliowatch.pipeline.views.status import plant_status

    workspace = open_workspace(config)
    if retrain_every:
        workspace.fleet = workspace.fleet.model_copy(update={"retrain_every": retrain_every})
    plants = workspace.plants(plant)
    console = Console(stderr=True)
    with Progress(console=console, transient=True, disable=not sys.stderr.isatty()) as bar:
        task = bar.add_task("Reading exports and learning", total=None)
        total = len(plants) * ((last - first).days + 1)

        def advance(days: int) -> None:
            if days:
                bar.update(task, description="Scanning", total=total, advance=days)

        workers = jobs or min(_cores(), _MOST_JOBS)
        outcomes = replay(workspace, plants, first.date(), last.date(), workers, advance)

    # This run's own outcomes: on a full disk the stored ones are out of date.
    statuses = [
        replace(
            plant_status(workspace, one, findings_since=first.date()),
            outcomes=[outcome for outcome in outcomes if outcome.plant == one.id],
        )
        for one in plants
    ]
    print_status(statuses)
    failed = {outcome.plant for outcome in outcomes if outcome.state == "failed"}
    if failed or not any(status.last_day for status in statuses):
        problem = f"{len(failed)} of {len(plants)} plants failed" if failed else "nothing to scan"
        typer.echo(f"heliowatch: {problem}.", err=True)
        raise typer.Exit(1)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
