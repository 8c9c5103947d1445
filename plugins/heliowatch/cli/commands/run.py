"""`heliowatch run`."""

import shlex
from dataclasses import replace

import typer

from heliowatch.cli.options import DEFAULT_JOBS, Config, First, Jobs, Last, Plants, RetrainEvery

_MOST_CLOSED = 10


def register(app: typer.Typer) -> None:
    example = "heliowatch run --config fleet.yaml --from 2024-05-01 --to 2024-05-31"
    app.command(epilog=f"Example: {example}")(run)


def run(
    config: Config,
    first: First,
    last: Last,
    retrain_every: RetrainEvery = None,
    plant: Plants = None,
    jobs: Jobs = DEFAULT_JOBS,
) -> None:
    """Replay the nightly scan over a period. Earlier days are learned from. Sends nothing.

    A replay that was interrupted goes on where it stopped. Exits with 1 if a plant failed, or if
    no plant had any samples.
    """
    from heliowatch.airflow.workspace import open_workspace
    from heliowatch.cli.progress import scan_progress
    from heliowatch.cli.summary import print_closed, print_departures, print_status
    from heliowatch.pipeline.nightly.replay import replay
    from heliowatch.pipeline.queries.fleet import standings

    workspace = open_workspace(config)
    if retrain_every:
        workspace.fleet = workspace.fleet.model_copy(update={"retrain_every": retrain_every})
    plants = workspace.plants(plant)
    with scan_progress(len(plants) * ((last - first).days + 1)) as advance:
        outcomes = replay(workspace, plants, first.date(), last.date(), jobs, advance)

    # This run's own outcomes: on a full disk the stored ones are out of date.
    stored = standings(workspace)
    chosen = [
        replace(stored[one.id], outcomes=[own for own in outcomes if own.plant == one.id])
        for one in plants
    ]
    print_status(workspace, chosen, findings_since=first.date())
    if not plant:
        print_departures(workspace)
    scanned = any(standing.last_day for standing in chosen)
    if scanned:
        print_closed(workspace, chosen, first.date(), last.date(), _MOST_CLOSED)
        option = f"--config {shlex.quote(str(config))}"
        print(f"\nFor each incident's charts: heliowatch report {option}")
        print(f"For all of them as CSV:     heliowatch export incidents {option}")
    failed = {outcome.plant for outcome in outcomes if outcome.state == "failed"}
    if failed or not scanned:
        problem = f"{len(failed)} of {len(plants)} plants failed" if failed else "nothing to scan"
        typer.echo(f"heliowatch: {problem}.", err=True)
        raise typer.Exit(1)
