"""Simulated fleets that have been watched for a while, ready for one more night."""

import os
import shutil
from datetime import date
from pathlib import Path

import yaml
from sqlalchemy import func, insert, literal, select, update

from heliowatch.pipeline.calendar import DAY
from heliowatch.pipeline.nightly.replay import replay
from heliowatch.pipeline.workspace import Workspace
from heliowatch.simulation import Simulation, make_plant, simulate, write_fleet
from heliowatch.storage import tables
from heliowatch.storage.folder import slug
from heliowatch.storage.records.outcomes import Outcome

INVERTERS = 20
NIGHT = date(2024, 6, 17)
"""The day to scan: a Monday, so that no model is due on it or on the five days after it."""
NIGHTS = 6
_COPIED = (
    *(tables.manifest, tables.checks, tables.scans, tables.checkpoints, tables.scores),
    *(tables.assessments, tables.drafts, tables.models),
)


def watched(folder: Path, days: int, scanned: int, inverters: int = INVERTERS) -> Path:
    """One plant with a CSV export for each of `days` before `NIGHT`, the last of them scanned.

    The exports of the coming nights wait in `later/`.
    """
    made = simulation(days, inverters)
    config = write_fleet(folder, [made], format="csv", per="day")
    (folder / "later").mkdir()
    for day in made.days[days:]:
        (folder / f"exports/simulated/{day}.csv").rename(folder / f"later/{day}.csv")
    workspace = Workspace.open(config)
    plants, weekly = workspace.plants(), workspace.fleet
    # Training every week of five years would take an hour, and change nothing that a night reads.
    workspace.fleet = weekly.model_copy(update={"retrain_every": 364})
    check(replay(workspace, plants, NIGHT - scanned * DAY, NIGHT - 2 * DAY))
    workspace.fleet = weekly
    check(replay(workspace, plants, NIGHT - DAY, NIGHT - DAY))
    workspace.close()
    return config


def simulation(days: int, inverters: int = INVERTERS) -> Simulation:
    return simulate(make_plant(inverters), NIGHT - days * DAY, days + NIGHTS, step_minutes=5)


def multiplied(template: Path, folder: Path, count: int) -> Path:
    """`count` copies of a watched plant, each with its own models, history and export of `NIGHT`.

    Copying spares an hour of training. Of the lake, only the last month is copied.
    """
    (folder / "lake").mkdir(parents=True)
    shutil.copy(template.parent / "lake/heliowatch.db", folder / "lake")
    settings = yaml.safe_load(template.read_text())
    (plant,), names = settings["plants"], [f"plant-{number:03}" for number in range(count)]
    plants = [
        plant | {"id": name, "sources": [{"path": f"exports/{name}/*.csv"}]} for name in names
    ]
    config = folder / "fleet.yaml"
    # Written out in full, as a real fleet's file is; aliases would parse faster.
    dumper = type("Plain", (yaml.SafeDumper,), {"ignore_aliases": lambda *_: True})
    config.write_text(
        yaml.dump(settings | {"plants": plants}, None, dumper, default_flow_style=None)
    )

    lake, old = template.parent / "lake", slug(plant["id"])
    files = [*lake.glob(f"models/{old}/*/*"), *lake.glob(f"*/{old}/{NIGHT:%Y-%m}/*")]
    workspace = Workspace.open(config)
    with workspace.db.write() as connection:
        for name in names:
            _link(template.parent / f"later/{NIGHT}.csv", folder / f"exports/{name}/{NIGHT}.csv")
            for file in files:
                _link(file, folder / "lake" / str(file.relative_to(lake)).replace(old, slug(name)))
            for table in _COPIED:
                columns = [literal(name) if one.name == "plant" else one for one in table.c]
                rows = select(*columns).where(table.c.plant == plant["id"])
                connection.execute(insert(table).from_select(table.c.keys(), rows))
            own = update(tables.models).where(tables.models.c.plant == name)
            connection.execute(own.values(file=func.replace(tables.models.c.file, old, slug(name))))
    workspace.close()
    return config


def check(outcomes: list[Outcome]) -> None:
    """A stage that did less than its work would make a fine figure."""
    for outcome in outcomes:
        if outcome.state != "ok":
            raise SystemExit(f"{outcome.plant}, {outcome.stage}: {outcome.message}")


def _link(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    os.link(source, target)
