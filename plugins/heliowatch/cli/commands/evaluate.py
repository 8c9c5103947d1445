"""`heliowatch evaluate`."""

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Annotated

import typer

from heliowatch.cli.options import (
    DEFAULT_JOBS,
    Config,
    First,
    Jobs,
    Last,
    Plants,
    RetrainEvery,
    check_order,
)

if TYPE_CHECKING:
    from heliowatch.evaluation.events import Span
    from heliowatch.evaluation.tally import Tally

Figures = Mapping[str, Mapping[str, float]]

_TABLES = {
    "Events. False warnings are per inverter-year; delay and lead are median days.": {
        "events": "Events",
        "found": "Found",
        "recall": "Recall",
        "false_per_inverter_year": "False warnings",
        "median_delay_days": "Delay",
        "foretold": "Foretold",
        "median_lead_days": "Lead",
    },
    "The papers' measures. TPR and FPR use a window of 7 days.": {
        "tpr_7_day": "TPR",
        "tpr_by_chance": "Chance",
        "fpr_7_day": "FPR",
        "r_squared": "R²",
        "nrmse": "nRMSE",
        "accuracy": "Accuracy",
    },
    "Inverter-days.": {
        "tp": "Faulty, warned",
        "fn": "Faulty, missed",
        "fp": "Healthy, warned",
        "tn": "Healthy, not warned",
    },
}
_MOST_LISTED = 20


def register(app: typer.Typer) -> None:
    example = "heliowatch evaluate --config fleet.yaml --from 2024-01-01 --to 2024-12-31"
    app.command(epilog=f"Example: {example}")(evaluate)


def evaluate(
    config: Config,
    first: First,
    last: Last,
    retrain_every: RetrainEvery = None,
    plant: Plants = None,
    detector: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Also run this detector; repeatable.")
    ] = None,
    jobs: Jobs = DEFAULT_JOBS,
    csv: Annotated[bool, typer.Option("--csv", help="One row of figures per method.")] = False,
) -> None:
    """Replay your history and score the warnings against your logbooks.

    It works in a temporary store and leaves yours alone. Exits with 1 if a plant failed.
    """
    from heliowatch.airflow.connections import storage_options
    from heliowatch.airflow.source_connections import AirflowConnections
    from heliowatch.cli.progress import scan_progress
    from heliowatch.fleet import load_fleet
    from heliowatch.pipeline import evaluate as stage

    check_order(first, last)
    fleet = stage.narrowed(load_fleet(config), plant or (), detector or (), retrain_every)
    options = storage_options(fleet.storage_conn_id)
    logged = sum(bool(one.logbook) for one in fleet.plants)
    with scan_progress(logged * ((last - first).days + 1)) as advance:
        result = stage.evaluate(
            fleet, first.date(), last.date(), options, jobs, advance, AirflowConnections()
        )
    for note in [*result.notes, *(f"{one.plant} failed: {one.message}" for one in result.failed)]:
        typer.echo(note, err=True)
    figures = {name: tally.figures() for name, tally in result.tallies.items()}
    if csv:
        _print_csv(figures)
    else:
        _print_figures(figures)
        for name in filter(stage.names_weather, figures):
            print(f"{name} is scored on logged weather: snow, soiling, humidity and heat.\n")
        _print_details(result.tallies[stage.PRODUCT])
    raise typer.Exit(1 if result.failed else 0)


def _print_csv(figures: Figures) -> None:
    print("method", *next(iter(figures.values())), sep=",")
    for name, row in figures.items():
        print(name, *(_number(value, 6) for value in row.values()), sep=",")


def _print_figures(figures: Figures) -> None:
    for title, columns in _TABLES.items():
        rows = [
            [name, *(_number(row[key], 3) or "-" for key in columns)]
            for name, row in figures.items()
        ]
        _section(title, ["Method", *columns.values()], rows)


def _print_details(tally: "Tally") -> None:
    causes = tally.cause_matrix()
    title = "Causes: logged down the side, named by heliowatch along the top."
    _section(title, ["", *causes.columns], list(causes.itertuples()))
    for title, spans in ("Missed", tally.missed), ("Not in the logbook", tally.false):
        rows = [
            [one.plant, one.device or "whole plant", one.first, one.last, _causes(one)]
            for one in sorted(spans, key=lambda one: one.first - one.last)[:_MOST_LISTED]
        ]
        more = f", the {len(rows)} longest of {len(spans)}" if len(spans) > len(rows) else ""
        _section(f"{title}{more}.", ["Plant", "Device", "From", "To", "Cause"], rows)


def _causes(span: "Span") -> str:
    return ", ".join(cause or "unknown" for cause in span.causes)


def _section(title: str, headers: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    from heliowatch.util.terminal import print_table

    if rows:
        print(title)
        print_table(headers, rows)
        print()


def _number(value: float, decimals: int) -> str:
    return "" if math.isnan(value) else f"{round(value, decimals):.12g}"
