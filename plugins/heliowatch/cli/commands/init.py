"""`heliowatch init`: a first fleet.yaml for a folder of exports."""

import glob
import os
import shlex
from datetime import timedelta
from pathlib import Path
from typing import Annotated

import typer

from heliowatch.util.errors import HeliowatchError


def init(
    folder: Annotated[Path, typer.Argument(help="The folder with one plant's exports.")],
    latitude: Annotated[float | None, typer.Option(min=-90, max=90, help="Degrees north.")] = None,
    longitude: Annotated[
        float | None, typer.Option(min=-180, max=180, help="Degrees east.")
    ] = None,
    timezone: Annotated[str | None, typer.Option(help="IANA name, such as Europe/Madrid.")] = None,
    output: Annotated[Path | None, typer.Option(help="FOLDER/fleet.yaml by default.")] = None,
    force: Annotated[
        bool, typer.Option("--force", help="Replace the file if it is there.")
    ] = False,
) -> None:
    """Inspect a folder of exports and write a fleet.yaml, guessing what is not given."""
    from rich.console import Console
    from rich.progress import track

    from heliowatch.fleet.load import validated
    from heliowatch.fleet.sources import Source
    from heliowatch.ingest.draft.survey import survey
    from heliowatch.ingest.draft.text import write_draft

    output = output or folder / "fleet.yaml"
    validated(Source, {"path": str(folder), "timezone": timezone})
    if not folder.is_dir():
        raise HeliowatchError(f"{folder} is not a folder. Give the one that holds the exports.")
    if output.exists() and not force:
        raise HeliowatchError(f"{output} is there already. Add --force, or give another --output.")
    console = Console(stderr=True)
    quiet = not console.is_terminal
    found = survey(folder, lambda names: track(names, "Reading", console=console, disable=quiet))
    for reason in found.left_out:
        print(f"Left out {reason}")
    if not found.groups or found.samples()["power_ac"].isna().all():
        raise HeliowatchError(f"{folder} holds no export with an inverter's power or energy.")

    prefix = glob.escape(
        Path(os.path.relpath(folder.resolve(), output.resolve().parent)).as_posix()
    )
    site = {"latitude": latitude, "longitude": longitude, "timezone": timezone}
    given = {key: value for key, value in site.items() if value is not None}
    draft = write_draft(
        found, _plant_name(folder.resolve()), f"{prefix}/".removeprefix("./"), given
    )
    try:
        output.write_text(draft.text, encoding="utf-8")
    except OSError as error:
        raise HeliowatchError(f"{output}: {error.strerror}. Give another --output.") from None

    count = sum(len(group.outputs) for group in found.groups)
    print(f"Wrote {output} for {count} file(s), {draft.first} to {draft.last}.")
    for title, entries in (
        ("Guessed; please check", draft.guessed),
        ("Still needed", draft.needed),
    ):
        if entries:
            print(f"{title}:", *entries, sep="\n  - ")
    # The days before are learned from.
    start = draft.first + min(timedelta(days=14), (draft.last - draft.first) / 3)
    print(
        f"Then: heliowatch run --config {shlex.quote(str(output))} --from {start} --to {draft.last}"
    )


def _plant_name(folder: Path) -> str:
    names = (part.name for part in (folder, folder.parent))
    return next((name for name in names if name.lower() not in ("", "exports", "data")), "plant")


def register(app: typer.Typer) -> None:
    example = "heliowatch init exports --latitude 40.41 --longitude -3.70 --timezone Europe/Madrid"
    app.command(epilog=f"Example: {example}")(init)
