"""What the watch remembers, on each kind of database and in the stores of earlier releases."""

import shutil
from pathlib import Path

import pytest
import yaml
from tests.support.desk import EMAIL, Desk, fault, may

from heliowatch.pipeline.delivery import Senders, deliver
from heliowatch.pipeline.delivery.queueing import queue_messages
from heliowatch.pipeline.workspace import Workspace
from heliowatch.storage.records import watched
from heliowatch.storage.records.watched import Device, Spell

RELEASES = sorted((Path(__file__).parent / "releases").glob("*[0-9].zip"))


def test_changes_of_the_fleet_and_its_routes_are_notified_once(url, tmp_path):
    desk = Desk(tmp_path, alerts=[EMAIL], database=url)
    desk.scan(fault())
    desk.night()
    with desk.workspace.db.write() as connection:
        devices = [Device("north-field", "old07"), Device("south", "inv01")]
        watched.record(connection, devices, has_left=False)
        watched.record_missed(connection, [Spell("north-field", may(2), may(2))])
    desk.keys["plants"][0]["inverters"][0]["previous_ids"] = ["old07"]
    desk.configure(alerts=[EMAIL | {"to": [*EMAIL["to"], "new@example.org"]}])
    assert {mail["To"]: mail["Subject"] for _, mail in desk.night()} == {
        "ops@example.org": "heliowatch 17 May: 1 plant not assessed, 1 plant no longer watched",
        "new@example.org": "heliowatch 17 May: string loss, severity 3: north-field / inv07, "
        "and 2 more",
    }
    assert desk.night() == []


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.stem)
def test_changes_on_the_day_of_an_upgrade_lose_nothing(release, tmp_path):
    shutil.unpack_archive(release, tmp_path)
    config = tmp_path / "fleet.yaml"
    keys = yaml.safe_load(config.read_text())
    del keys["plants"][0]["inverters"][1]
    keys["alerts"] = [EMAIL | {"to": ["ops@example.org", "new@example.org"]}]
    config.write_text(yaml.safe_dump(keys))
    workspace, sent = Workspace.open(config), []
    queue_messages(workspace)
    deliver(workspace, Senders(lambda _, mail: sent.append(mail)))
    waited, *later = sent
    [tonight] = [mail for mail in later if "ops@example.org" in mail["To"]]
    assert waited["To"] == "ops@example.org" and "inv01" in waited["Subject"]
    assert "No longer in fleet.yaml: inv02." in tonight.get_body(["plain"]).get_content()
