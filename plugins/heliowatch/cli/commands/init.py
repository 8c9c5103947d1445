"""`heliowatch init`: a first fleet.yaml for a folder of exports, a query or a vendor's account."""

import glob
import os
import shlex
from datetime import date, timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from heliowatch.cli import remote_drafts as remote
from heliowatch.util.errors import HeliowatchError

if TYPE_CHECKING:
    from heliowatch.ingest.draft.text import Draft


def init(
    folder: Annotated[
        Path | None, typer.Argument(help="The folder with the exports of one plant or many.")
    ] = None,
    latitude: Annotated[float | None, typer.Option(min=-90, max=90, help="Degrees north.")] = None,
    longitude: Annotated[
        float | None, typer.Option(min=-180, max=180, help="Degrees east.")
    ] = None,
    timezone: Annotated[str | None, typer.Option(help="IANA name, such as Europe/Madrid.")] = None,
    output: Annotated[Path | None, typer.Option(help="FOLDER/fleet.yaml by default.")] = None,
    force: Annotated[
        bool, typer.Option("--force", help="Replace the file if it is there.")
    ] = False,
    sql: remote.Sql = None,
    plants_sql: remote.PlantsSql = None,
    api: remote.Api = None,
    conn_id: remote.ConnId = None,
    plant: remote.Only = None,
    from_site: remote.FromSite = None,
) -> None:
    """Write a fleet.yaml for exports, a query or a vendor's account, guessing what is not given."""
    from heliowatch.fleet.load import validated
    from heliowatch.fleet.sources import Source

    if bool(folder) + bool(sql) + bool(api) != 1:
        raise HeliowatchError("give one of FOLDER, --sql and --api.")
    if bool(folder) == bool(conn_id):
        raise HeliowatchError("--conn-id goes with --sql and --api, which both need it.")
    if (plants_sql and not sql) or (from_site and not api):
        raise HeliowatchError("--plants-sql needs --sql, and --from-site needs --api.")
    if folder and plant and plant[1:]:
        raise HeliowatchError("with FOLDER, give --plant once: it is the plant of all the files.")
    output = output or (folder or Path()) / "fleet.yaml"
    validated(Source, {"path": str(folder), "timezone": timezone})
    if output.exists() and not force:
        raise HeliowatchError(f"{output} is there already. Add --force, or give another --output.")
    site = {"latitude": latitude, "longitude": longitude, "timezone": timezone}
    given = {key: value for key, value in site.items() if value is not None}
    if folder:
        draft = _from_folder(folder, output, given, plant[0] if plant else None)
    elif sql:
        draft = remote.from_query(sql, str(conn_id), plant or [], plants_sql, given)
    else:
        draft = remote.from_account(str(api), str(conn_id), plant or [], from_site, given)
    _write(draft, output)


def _from_folder(folder: Path, output: Path, given: dict[str, Any], only: str | None) -> "Draft":
    from rich.console import Console
    from rich.progress import track

    from heliowatch.ingest.draft.plants import find_plants
    from heliowatch.ingest.draft.survey import by_site, data_names, group_files, read_files
    from heliowatch.ingest.draft.text import write_draft
    from heliowatch.quality.clock import clock_settings

    if not folder.is_dir():
        raise HeliowatchError(f"{folder} is not a folder. Give the one that holds the exports.")
    console = Console(stderr=True)
    quiet = not console.is_terminal
    names = data_names(folder)
    files, left_out = read_files(folder, track(names, "Reading", console=console, disable=quiet))
    for reason in left_out:
        print(f"Left out {reason}")
    if not any(len(file.production) for file in files):
        for group in group_files(files, names, ""):
            print(f"{group.pattern}:", *group.notes)
        raise HeliowatchError(
            f"no file in {folder} has a column that looks like an inverter's power or energy. "
            "If one does, try `heliowatch read FILE --column power_ac=HEADER`, and put that "
            "header in the source's `columns`."
        )
    relative = Path(os.path.relpath(folder.resolve(), output.resolve().parent)).as_posix()
    prefix = f"{glob.escape(relative)}/".removeprefix("./")
    one_place = "latitude" in given and "longitude" in given
    name = _plant_name(folder.resolve())
    plants = {only: files} if only else find_plants(by_site(folder, files), name, one_place)
    sources = {plant: group_files(own, names, plant) for plant, own in plants.items()}
    if len(plants) > 1:
        print(f"Found {len(plants)} plants. If all the files are of one, add --plant ID.")
        if one_place:
            print("Each has the position that you gave; correct those that lie elsewhere.")
    elif not only and sum(bool(group.device) for group in sources[name]) > 1:
        print("Took the files for inverters of one plant. Give each plant a subfolder if not.")
    return write_draft(sources, left_out, prefix, given, clock_settings)


def _write(draft: "Draft", output: Path) -> None:
    """Save a draft from any kind of source, and say what to check and what to run next."""
    try:
        output.write_text(draft.text, encoding="utf-8")
    except OSError as error:
        raise HeliowatchError(f"{output}: {error.strerror}. Give another --output.") from None
    print(f"Wrote {output} for {draft.subject}.")
    for title, entries in (
        ("Guessed; please check", draft.guessed),
        ("Still needed", draft.needed),
    ):
        if entries:
            print(f"{title}:", *entries, sep="\n  - ")
    command = f"heliowatch run --config {shlex.quote(str(output))}"
    if draft.period:
        first, last = draft.period
        # The models learn from the days before the start.
        command += f" --from {first + min(timedelta(days=14), (last - first) / 3)} --to {last}"
    else:
        last = date.today() - timedelta(days=2)
        command += f" --from {last - timedelta(days=6)} --to {last}"
    print(f"Then: {command}")


def _plant_name(folder: Path) -> str:
    names = (part.name for part in (folder, folder.parent))
    return next((name for name in names if name.lower() not in ("", "exports", "data")), "plant")


def register(app: typer.Typer) -> None:
    example = "heliowatch init exports --latitude 40.41 --longitude -3.70 --timezone Europe/Madrid"
    app.command(epilog=f"Example: {example}")(init)
