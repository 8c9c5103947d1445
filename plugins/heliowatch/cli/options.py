"""Options that several commands share."""

from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

Config = Annotated[
    Path, typer.Option("--config", envvar="HELIOWATCH_CONFIG", help="The fleet.yaml to use.")
]
Plants = Annotated[list[str] | None, typer.Option("--plant", help="Only this plant; repeatable.")]
RetrainEvery = Annotated[
    int | None,
    typer.Option(min=1, max=3660, metavar="DAYS", help="In place of fleet.yaml's setting."),
]

_FROM = typer.Option("--from", formats=["%Y-%m-%d"], metavar="DAY", help="The first day.")
_TO = typer.Option("--to", formats=["%Y-%m-%d"], metavar="DAY", help="The last day.")
First = Annotated[datetime, _FROM]
Last = Annotated[datetime, _TO]
OptionalFirst = Annotated[datetime | None, _FROM]
OptionalLast = Annotated[datetime | None, _TO]


def check_order(first: datetime | None, last: datetime | None) -> None:
    if first and last and first > last:
        raise typer.BadParameter("it is before --from", param_hint="--to")
