"""`heliowatch evaluate`."""

import math
import sys
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Annotated

import typer

from heliowatch.cli.options import Config, First, Last, Plants, RetrainEvery

if TYPE_CHECKING:
    from heliowatch.evaluation.tally import Tally

_EVENT_COLUMNS = {
    "events": "Events",
    "found": "Found",
    "recall": "Recall",
    "false_per_inverter_year": "False a year",
    "median_delay_days": "Delay",
    "foretold": "Foretold",
    "median_lead_days": "Lead",
}
_PAPER_COLUMNS = {
    "tpr_7_day": "TPR",
    "tpr_by_chance": "Chance",
    "fpr_7_day": "FPR",
    "r_squared": "R²",
    "nrmse": "nRMSE",
    "accuracy": "Accuracy",
}
_DAY_COLUMNS = {"tp": "Faulty, warned", "fn": "Faulty, silent", "fp": "Healthy, warned"}
_DAY_COLUMNS |= {"tn": "Healthy, silent"}
_MOST_LISTED = 20


def register(app: typer.Typer) -> None:
    app.command(epilog="Example: heliowatch evaluate --from 2024-01-01 --to 2024-12-31")(evaluate)


def evaluate(
    config: Config,
    first: First,
    last: Last,
    retrain_every: RetrainEvery = None,
    plant: Plants = None,
    detector: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Also run this detector; repeatable.")
    ] = None,
    jobs: Annotated[int, typer.Option(min=1, help="Plants at once.")] = 1,
    csv: Annotated[bool, typer.Option("--csv", help="One row of figures per method.")] = False,
) -> None:
    """Replay your history and score the warnings against your logbooks.

    It works in a temporary store and leaves yours alone. Exits with 1 if a plant failed.
    """
    from rich.console import Console
    from rich.progress import Progress

    from heliowatch.airflow.connections import storage_options
    from heliowatch.detectors import check_name
    from heliowatch.errors import HeliowatchError
    from heliowatch.fleet import load_fleet
    from heliowatch.fleet.section import suggest
    from heliowatch.pipeline import evaluate as stage

    fleet = load_fleet(config)
    by_id = {one.id: one for one in fleet.plants}
    for name in set(plant or ()).difference(by_id):
        raise HeliowatchError(f"the fleet has no plant {name!r}.{suggest(name, by_id)}")
    changes = {
        "plants": [by_id[name] for name in dict.fromkeys(plant or by_id)],
        "retrain_every": retrain_every or fleet.retrain_every,
        "detectors": list(dict.fromkeys([*fleet.detectors, *map(check_name, detector or ())])),
    }
    fleet = fleet.model_copy(update=changes)
    with Progress(
        console=Console(stderr=True), transient=True, disable=not sys.stderr.isatty()
    ) as bar:
        total = sum(bool(one.logbook) for one in fleet.plants) * ((last - first).days + 1)
        task = bar.add_task("Replaying", total=total)
        result = stage.evaluate(
            fleet,
            first.date(),
            last.date(),
            storage_options(fleet.storage_conn_id),
            jobs,
            lambda days: bar.advance(task, days),
        )
    for note in [*result.notes, *(f"{one.plant} failed: {one.message}" for one in result.failed)]:
        typer.echo(note, err=True)
    figures = {name: tally.figures() for name, tally in result.tallies.items()}
    if csv:
        print(",".join(["method", *figures[stage.PRODUCT]]))
        for name, row in figures.items():
            print(
                ",".join(
                    [name, *("" if math.isnan(v) else f"{round(v, 6):.12g}" for v in row.values())]
                )
            )
    else:
        _print_figures(figures)
        _print_details(result.tallies[stage.PRODUCT])
    raise typer.Exit(1 if result.failed else 0)


def _print_figures(figures: Mapping[str, Mapping[str, float]]) -> None:
    for title, columns in (
        (
            "Events. False warnings are per inverter; delay and lead are median days.",
            _EVENT_COLUMNS,
        ),
        ("The papers' measures. TPR and FPR use a window of 7 days.", _PAPER_COLUMNS),
        ("Inverter-days.", _DAY_COLUMNS),
    ):
        rows = [[name, *(_number(row[key]) for key in columns)] for name, row in figures.items()]
        _section(title, ["Method", *columns.values()], rows)
    if "nuisance_tree" in figures:
        print("nuisance_tree is scored on logged weather: snow, soiling, humidity and heat.\n")


def _print_details(tally: "Tally") -> None:
    causes = tally.cause_matrix()
    title = "Causes: logged down the side, named by heliowatch along the top."
    _section(title, ["", *causes.columns], list(causes.itertuples()))
    for title, spans in ("Missed", tally.missed), ("Not in the logbook", tally.false):
        rows = [
            [one.plant, one.device or "whole plant", one.first, one.last, ", ".join(one.causes)]
            for one in sorted(spans, key=lambda one: one.first - one.last)[:_MOST_LISTED]
        ]
        more = f", the {len(rows)} longest of {len(spans)}" if len(spans) > len(rows) else ""
        _section(f"{title}{more}.", ["Plant", "Device", "From", "To", "Cause"], rows)


def _section(title: str, headers: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    from heliowatch.terminal import print_table

    if rows:
        print(title)
        print_table(headers, rows)
        print()


def _number(value: float) -> str:
    return "-" if math.isnan(value) else f"{round(value, 3):.10g}"
