"""Options that several commands share."""

import os
from datetime import datetime, time
from pathlib import Path
from typing import Annotated

import typer

from heliowatch.airflow import OWN_FLEET
from heliowatch.util.errors import HeliowatchError


def _note_fleet(config: Path) -> Path:
    os.environ[OWN_FLEET] = str(config)
    return config


Config = Annotated[
    Path,
    typer.Option(
        "--config", envvar="HELIOWATCH_CONFIG", callback=_note_fleet, help="The fleet.yaml to use."
    ),
]
Tags = Annotated[
    list[str] | None,
    typer.Option("--tag", metavar="TAG", help="Only the plants with this tag; repeatable."),
]
Plants = Annotated[
    list[str] | None, typer.Option("--plant", metavar="ID", help="Only this plant; repeatable.")
]
RetrainEvery = Annotated[
    int | None,
    typer.Option(min=1, max=3660, metavar="DAYS", help="In place of fleet.yaml's setting."),
]

_MOST_JOBS = 8


def _one_job_per_core() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, _MOST_JOBS)


Jobs = Annotated[
    int,
    typer.Option(
        min=1,
        metavar="N",
        help=f"Plants at once; by default one per core, up to {_MOST_JOBS}.",
        show_default=False,
    ),
]
DEFAULT_JOBS = _one_job_per_core()


def parse_day(text: str) -> datetime:
    from heliowatch.pipeline import calendar

    try:
        return datetime.combine(calendar.parse_day(text), time())
    except HeliowatchError as error:
        raise typer.BadParameter(str(error)) from None


_FROM = typer.Option("--from", parser=parse_day, metavar="DAY", help="The first day.")
_TO = typer.Option("--to", parser=parse_day, metavar="DAY", help="The last day.")
First = Annotated[datetime, _FROM]
Last = Annotated[datetime, _TO]
OptionalFirst = Annotated[datetime | None, _FROM]
OptionalLast = Annotated[datetime | None, _TO]


def check_order(first: datetime | None, last: datetime | None) -> None:
    if first and last and first > last:
        raise typer.BadParameter("it is before --from", param_hint="--to")
