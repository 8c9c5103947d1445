"""Runs under release 1.0.0 only, and writes 1.0.0-fleet.zip; see tests/support/upgrading.py."""

import hashlib
import json
import shutil
import sys
from datetime import UTC, date, datetime, timedelta
from pathlib import Path

import pandas as pd
from heliowatch.pipeline.alerts import queue_messages
from heliowatch.pipeline.export import find_incidents
from heliowatch.pipeline.ingest import ingest
from heliowatch.pipeline.models import pins
from heliowatch.pipeline.scan import Request, scan
from heliowatch.pipeline.upkeep import upkeep
from heliowatch.pipeline.validate import validate

from heliowatch import api
from heliowatch.pipeline import verdicts
from heliowatch.pipeline.delivery import Senders, deliver, waiting
from heliowatch.pipeline.workspace import Workspace

folder = Path(sys.argv[1])
config = folder / "fleet.yaml"
workspace = Workspace.open(config)
plants = workspace.plants()


def day(number):
    return date(2024, 5, 2) + timedelta(days=number)


def night(number, first=None):
    scan(workspace, plants, Request(day(number), first, live=True, now=datetime.now(UTC)))
    queue_messages(workspace)


def review(device, action, **details):
    found = find_incidents(workspace, [workspace.plant("field")])
    incident = next(one for one in found if one.device == device)
    verdicts.record(workspace, incident.id, action, "operator", **details)


ingest(workspace, plants)
validate(workspace, plants)
night(12, first=day(0))
deliver(workspace, Senders(*[lambda *_: None] * 2))
review("inv01", "acknowledge", comment="Spare part ordered")
review("inv02", "confirm")
review("inv04", "snooze", until=date(2999, 1, 1))
review("inv05", "correct", cause="grid_outage")
review("inv06", "accept")
review("inv07", "false")
review("inv08", "accept")
for name in ["expectation", *workspace.fleet.detectors]:
    pins.pin(workspace, workspace.plant("pinned"), name, day(10))
pins.pin(workspace, workspace.plant("roof0"), "expectation", day(10))
night(14)
upkeep(workspace, plants)

# What this release itself reads from the store, for later ones to be compared with.
days = [day(number) for number in range(-14, 15)]
for name, table in {
    "incidents": [api.incidents(config=config)],
    "days": [api.days(plant.id, config=config) for plant in plants],
    "scores": [api.scores(plant.id, config=config) for plant in plants],
}.items():
    pd.concat(table).to_csv(folder / f"{name}.csv", index=False)
facts = {
    "samples": {
        plant.id: workspace.lake.read("samples", plant.id, days)
        .drop(columns=["timestamp", "device"])
        .agg(["count", "sum"])
        .to_dict()
        for plant in plants
    },
    "reviews": {
        one.id: [[str(v.at), v.action, v.who, v.comment, v.cause] for v in history]
        for one in find_incidents(workspace, plants)
        if (history := verdicts.history(workspace, one.id))
    },
    "models": {
        plant.id: [
            [v.name, str(v.due_on), state] for v, state in pins.list_models(workspace, plant)
        ]
        for plant in plants
    },
    "waiting": [
        [route.channel, one.subject, hashlib.sha256(one.body).hexdigest()]
        for route, one in waiting(workspace)
    ],
}
(folder / "facts.json").write_text(json.dumps(facts))
workspace.close()
# Only charts read the curves, and 1.0.0.zip has some.
for name in "exports", "logbooks", "lake/curves":
    shutil.rmtree(folder / name)
print(shutil.make_archive(str(Path(__file__).with_name("1.0.0-fleet")), "zip", folder))
