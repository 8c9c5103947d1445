"""`heliowatch read`: one export as canonical CSV."""

import shlex
import sys
from pathlib import Path
from typing import Annotated

import typer

from heliowatch.util.errors import HeliowatchError


def read(
    file: Annotated[Path, typer.Argument(help="A CSV, workbook, Parquet, JSON, XML or zip file.")],
    timezone: Annotated[
        str | None, typer.Option(help="IANA zone of times that have no UTC offset.")
    ] = None,
    day_first: Annotated[
        bool | None,
        typer.Option("--day-first/--month-first", help="Order of dates that leave it open."),
    ] = None,
    column: Annotated[
        list[str] | None, typer.Option(metavar="NAME=HEADER", help="As a source's `columns`.")
    ] = None,
    unit: Annotated[
        list[str] | None, typer.Option(metavar="SIGNAL=UNIT", help="As a source's `units`.")
    ] = None,
    decimal: Annotated[str | None, typer.Option(help="The decimal mark: . or ,")] = None,
    encoding: Annotated[str | None, typer.Option(help="The code page, such as cp1250.")] = None,
) -> None:
    """Print an export as canonical CSV, and what was assumed on standard error."""
    from heliowatch.fleet.load import validated
    from heliowatch.fleet.sources import Source
    from heliowatch.ingest import read_export
    from heliowatch.ingest.canonical import write_canonical
    from heliowatch.ingest.files import read_file

    settings: dict[str, object] = {"timezone": timezone, "day_first": day_first, "decimal": decimal}
    settings |= {"columns": _pairs(column), "units": _pairs(unit), "encoding": encoding}
    source = validated(Source, {"path": str(file), **settings})
    export = read_export(read_file(file, str(file)), str(file), source, as_written=True)
    for line in [*export.notes, *export.losses]:
        print(line, file=sys.stderr)
    if export.cut_short:
        print("Left out the last row, which is cut short.", file=sys.stderr)
    if export.likeliest:
        option = shlex.quote(f"power_ac={export.likeliest}")
        print(f"No AC power was recognised. The likeliest is --column {option}.", file=sys.stderr)
    elif "power_ac" not in export.samples and set(export.samples) & {"power_dc", "current_dc"}:
        print("It has no AC power, which a scan needs: --column power_ac=HEADER.", file=sys.stderr)
    if export.coarse:
        print("Its steps are longer than an hour: too coarse for a scan.", file=sys.stderr)
    if export.samples["utc_offset"].isna().any():
        print("Times without an offset are local; --timezone adds one.", file=sys.stderr)
    write_canonical(export.samples, sys.stdout.buffer)


def _pairs(options: list[str] | None) -> dict[str, str]:
    for option in options or []:
        if "=" not in option:
            raise HeliowatchError(f"{option!r} needs an equals sign, as in power_ac=Pac.")
    return dict(option.split("=", 1) for option in options or [])


def register(app: typer.Typer) -> None:
    example = "heliowatch read logger.csv --column power_ac=Pac --unit power_ac=W"
    app.command(epilog=f"Example: {example}")(read)
