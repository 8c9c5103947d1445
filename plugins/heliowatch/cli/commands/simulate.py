"""`heliowatch simulate`."""

import shlex
import sys
from collections.abc import Iterator
from datetime import date, datetime, timedelta
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from heliowatch.cli.options import parse_day
from heliowatch.util.errors import HeliowatchError

if TYPE_CHECKING:
    from heliowatch.simulation import Simulation

_SITE_HELP = "Latitude, longitude and time zone; by default Windsor, Ontario."


class Format(StrEnum):
    csv = "csv"
    parquet = "parquet"


def register(app: typer.Typer) -> None:
    app.command(epilog="Example: heliowatch simulate toy --inverters 8 --days 180")(simulate)


def simulate(
    folder: Annotated[Path, typer.Argument(help="A new or empty folder to write to.")],
    plants: Annotated[int, typer.Option(min=1, help="How many plants.")] = 1,
    inverters: Annotated[int, typer.Option(min=1, help="How many in each plant.")] = 6,
    days: Annotated[int, typer.Option(min=1, max=36600, help="How many days.")] = 180,
    first: Annotated[
        datetime | None,
        typer.Option(
            "--from", parser=parse_day, metavar="DAY", help="The first; 2024-01-01 by default."
        ),
    ] = None,
    step: Annotated[int, typer.Option(min=1, max=60, help="Minutes between samples.")] = 15,
    site: Annotated[
        tuple[float, float, str] | None, typer.Option(metavar="LAT LON ZONE", help=_SITE_HELP)
    ] = None,
    faults: Annotated[
        float, typer.Option(min=0, max=365, help="Placed faults per inverter and year, roughly.")
    ] = 4.0,
    nuisance: Annotated[
        bool, typer.Option(help="Let snow, dust, damp and heat cost output.")
    ] = True,
    format: Annotated[Format, typer.Option(help="Of the exports.")] = Format.parquet,
    seed: Annotated[int, typer.Option(min=0, help="The same seed gives the same files.")] = 0,
) -> None:
    """Simulate a fleet with known faults: exports, logbooks and a fleet.yaml."""
    from pydantic import ValidationError
    from rich.console import Console
    from rich.progress import track

    from heliowatch import simulation
    from heliowatch.util.wording import count

    start = first.date() if first else date(2024, 1, 1)
    if not 1971 <= start.year <= 2099:
        raise HeliowatchError(f"--from: {start} is too far off; choose a day from 1971 to 2099.")
    place = simulation.Site(*site) if site else simulation.WINDSOR
    try:
        template = simulation.make_plant(inverters, site=place, ac_kw=90)
    except ValidationError as error:
        problem = error.errors()[0]
        message = problem["msg"].removeprefix("Value error, ")
        raise HeliowatchError(
            f"--site: {problem['loc'][0]} {problem['input']!r}: {message}"
        ) from None

    def simulations() -> Iterator["Simulation"]:
        quiet, console = not sys.stderr.isatty(), Console(stderr=True)
        for n in track(range(plants), "Simulating", console=console, transient=True, disable=quiet):
            plant = template.model_copy(update={"id": f"simulated-{n + 1:02}"})
            placed = simulation.random_faults(plant, start, days, seed=seed, per_year=faults)
            yield simulation.simulate(
                plant, start, days, faults=placed, seed=seed, step_minutes=step, nuisance=nuisance
            )

    try:
        if folder.exists() and any(folder.iterdir()):
            raise HeliowatchError(f"{folder} is not empty. Choose a new folder, or empty it.")
        config = simulation.write_fleet(folder, simulations(), format=format.value, logbook=True)
    except OSError as error:
        raise HeliowatchError(f"cannot write to {folder}: {error.strerror or error}.") from None
    period = f"--from {start + timedelta(days // 4)} --to {start + timedelta(days - 1)}"
    print(f"Simulated {count(plants * inverters, 'inverter')} for {count(days, 'day')}. Next:")
    for command in ("run", "evaluate"):
        print(f"  heliowatch {command} --config {shlex.quote(str(config))} {period}")
