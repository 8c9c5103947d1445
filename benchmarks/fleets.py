"""Fleets that have been watched for a while, ready for one more night."""

import os
import shutil
import sys
from collections.abc import Callable
from contextlib import closing
from copy import copy as copy_of
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any, NamedTuple
from zipfile import ZipFile

import pandas as pd
import yaml
from benchmarks.trial import SHARED, run
from sqlalchemy import Connection, delete, func, insert, literal, select

from heliowatch.fleet import Plant
from heliowatch.pipeline.calendar import DAY
from heliowatch.pipeline.nightly.replay import replay
from heliowatch.pipeline.nightly.rewind import rewinds
from heliowatch.pipeline.nightly.scan import Request, scan
from heliowatch.pipeline.nightly.validate import rules_digest
from heliowatch.pipeline.workspace import Workspace
from heliowatch.simulation import MADRID, NO_SENSOR, Simulation, make_plant, simulate, write_fleet
from heliowatch.simulation.plants import Site
from heliowatch.storage import tables
from heliowatch.storage.records import files, manifest
from heliowatch.storage.records.outcomes import Outcome
from heliowatch.storage.registry import EXPECTATION
from heliowatch.util.slug import slug

INVERTERS = 20
NIGHT = date(2024, 6, 17)
"""The day to scan: a Monday, so that no model is due on it or on the five days after it."""
MEASURED_NIGHT = date(2014, 6, 16)
"""A Monday too."""
NIGHTS = 6
ROOFS = 10
_READY = "watched"
_COPIED = (
    *(tables.manifest, tables.checks, tables.scans, tables.checkpoints, tables.scores),
    *(tables.assessments, tables.drafts, tables.models),
)


class Template(NamedTuple):
    """Plants with a CSV export for each day, scanned up to `night`."""

    config: Path
    night: date


def plants(keep: Path) -> Template:
    """One simulated plant of 20 with a year of history."""
    return simulated(keep / "plants", one_plant)


def roofs(keep: Path) -> Template:
    return simulated(keep / "roofs", _roofs)


def measured(keep: Path) -> Template:
    """The trial's Madrid plant as it was measured, from February on."""

    def write(folder: Path) -> None:
        config = madrid(folder, "--clean", "--first", "2014-02-01", "--last", MEASURED_NIGHT)
        for month in folder.glob("exports/madrid/*.parquet"):
            rows = pd.read_parquet(month)
            for day, own in rows.groupby(rows["timestamp"].dt.date):
                own.to_csv(month.with_name(f"{day}.csv"), index=False)
            month.unlink()
        config.write_text(config.read_text().replace("*.parquet", "*.csv"))

    return _watched(keep / "measured", write, MEASURED_NIGHT, 35)


KINDS = {"plants": plants, "roofs": roofs, "measured": measured}


def has_measured_data() -> bool:
    return (SHARED / "data/madrid").is_dir()


def madrid(folder: Path, *options: object) -> Path:
    run(sys.executable, SHARED / "trial/trial.py", "make", folder, *options)
    return folder / "fleet.yaml"


def _roofs(days: int = 120, count: int = ROOFS) -> list[Simulation]:
    """Plants of one inverter without a sensor, a kilometre apart.

    They are described as a metre apart, so that a copy of the group, some metres away, keeps
    both its neighbours and its sun.
    """
    found = []
    for number in range(count):
        north, east = divmod(number, 3)
        plant = make_plant(1, id=f"roof-{number:02}", site=MADRID.moved(north, east), dc_kw=6)
        period = NIGHT - days * DAY, days + NIGHTS
        made = simulate(plant, *period, step_minutes=5, signals=NO_SENSOR, region=MADRID)
        place = MADRID.moved(north / 1000, east / 1000)._asdict()
        found.append(replace(made, plant=plant.model_copy(update=place)))
    return found


def one_plant(days: int = 365) -> list[Simulation]:
    return [simulation(days)]


def simulation(days: int, inverters: int = INVERTERS) -> Simulation:
    return simulate(make_plant(inverters), NIGHT - days * DAY, days + NIGHTS, step_minutes=5)


def simulated(folder: Path, make: Callable[[], list[Simulation]], scanned: int = 35) -> Template:
    def write(folder: Path) -> None:
        write_fleet(folder, make(), format="csv", per="day")

    return _watched(folder, write, NIGHT, scanned)


def _watched(folder: Path, write: Callable[[Path], None], night: date, scanned: int) -> Template:
    """Made unless it is there. The exports of the coming nights wait in `later/`."""
    config = folder / "fleet.yaml"
    if (folder / _READY).exists():
        return Template(config, night)
    shutil.rmtree(folder, ignore_errors=True)
    write(folder)
    for export in folder.glob("exports/*/*.csv"):
        if export.stem >= str(night):
            os.renames(export, folder / "later" / export.parent.name / export.name)
    with closing(Workspace.open(config)) as workspace:
        plants, weekly = workspace.plants(), workspace.fleet
        # Training every week of five years would take an hour, and change nothing in a night.
        workspace.fleet = weekly.model_copy(update={"retrain_every": 364})
        check(replay(workspace, plants, night - scanned * DAY, night - 2 * DAY))
        workspace.fleet = weekly
        check(replay(workspace, plants, night - DAY, night - DAY))
    (folder / _READY).touch()
    return Template(config, night)


def multiplied(template: Template, folder: Path, inverters: int) -> Path:
    """Copies of the template's plants, each with its own models, history and next export.

    Copying spares an hour of training. Of the lake, only the last month is copied.
    """
    origin, night = template.config.parent, template.night
    settings = yaml.safe_load(template.config.read_text())
    group = settings["plants"]
    count = max(1, round(inverters / sum(len(plant["inverters"]) for plant in group)))
    copies = [_copy(plant, number) for number in range(count) for plant in group]
    (folder / "lake").mkdir(parents=True)
    for name in "heliowatch.db", "heliowatch.json":
        shutil.copy(origin / "lake" / name, folder / "lake")
    config = folder / "fleet.yaml"
    # Written out in full, as a real fleet's file is; aliases would parse faster.
    dumper = type("Plain", (yaml.SafeDumper,), {"ignore_aliases": lambda *_: True})
    text = yaml.dump(settings | {"plants": copies}, None, dumper, default_flow_style=None)
    config.write_text(text)

    originals = [plant["id"] for plant in group]
    with closing(Workspace.open(config)) as workspace:
        with workspace.db.write() as connection:
            for plant in workspace.plants():
                _copy_files(origin, folder, plant.id, originals, night)
                _copy_rows(connection, plant)
                # The notes of its zone and settings, which only a plant's first night writes.
                seen = files.seen(connection, plant.id.partition("-")[2]).values()
                files.record(connection, plant.id, [one for one in seen if one.path[0] == "("])
            for table in (*_COPIED, tables.files, tables.outcomes, tables.incidents):
                connection.execute(delete(table).where(table.c.plant.in_(originals)))
            rewinds(connection, workspace.index, [(plant, None) for plant in workspace.plants()])
            manifest.acknowledge(connection, dict.fromkeys(workspace.fleet.plant_ids, date.min))
        # Takes in each copy's new place, and scans nothing.
        check(scan(workspace, workspace.plants(), Request(night - DAY, live=True)))
    return config


def check(outcomes: list[Outcome]) -> None:
    """A stage that did less than its work would make a fine figure."""
    for outcome in outcomes:
        if outcome.state != "ok":
            raise SystemExit(f"{outcome.plant}, {outcome.stage}: {outcome.message}")


def _copy(plant: dict[str, Any], number: int) -> dict[str, Any]:
    name, (north, east) = f"{number:04}-{plant['id']}", divmod(number, 32)
    place = Site(plant["latitude"], plant["longitude"], plant["timezone"])
    sources = [source | {"path": f"exports/{name}/*.csv"} for source in plant["sources"]]
    return plant | place.moved(north / 50, east / 50)._asdict() | {"id": name, "sources": sources}


def _copy_files(template: Path, folder: Path, name: str, group: list[str], night: date) -> None:
    number, _, old = name.partition("-")
    _link(template / f"later/{old}/{night}.csv", folder / f"exports/{name}/{night}.csv")
    lake = template / "lake"
    for file in [
        *lake.glob(f"models/{slug(old)}/*/*"),
        *lake.glob(f"*/{slug(old)}/{night:%Y-%m}/*"),
    ]:
        target = folder / "lake" / str(file.relative_to(lake)).replace(slug(old), slug(name))
        _link(file, target)
        if len(group) > 1 and file.parent.name == EXPECTATION:  # It names its neighbours.
            target.unlink()
            with ZipFile(file) as model, ZipFile(target, "w") as copy:
                for part in model.infolist():
                    content = model.read(part)
                    for other in group if part.filename.endswith(".json") else []:
                        content = content.replace(other.encode(), f"{number}-{other}".encode())
                    copy.writestr(copy_of(part), content)


def _copy_rows(connection: Connection, plant: Plant) -> None:
    old = plant.id.partition("-")[2]
    changed = {
        "plant": literal(plant.id),
        "file": func.replace(tables.models.c.file, slug(old), slug(plant.id)),
        "rules": literal(rules_digest(plant, [])),
    }
    for table in _COPIED:
        rows = select(*(changed.get(one.name, one) for one in table.c)).where(table.c.plant == old)
        connection.execute(insert(table).from_select(table.c.keys(), rows))


def _link(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    os.link(source, target)
