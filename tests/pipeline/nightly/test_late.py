from datetime import UTC, datetime, timedelta

from tests.support.desk import EMAIL
from tests.support.scanning import day, incidents, read_exports
from tests.support.working_day import WorkingDay, at

from heliowatch.pipeline.delivery.queueing import queue_messages
from heliowatch.pipeline.nightly.ingest import Scope
from heliowatch.pipeline.nightly.late import scan_late, scan_unless_late
from heliowatch.pipeline.nightly.scan import Request
from heliowatch.pipeline.queries.fleet import changed_since, standings
from heliowatch.pipeline.queries.visits import visits

PLATFORM = {"channel": "email", "to": ["it@example.org"], "plants": [], "failures": True}


def test_the_others_go_ahead_and_only_the_deadline_makes_a_gap(tmp_path):
    site = WorkingDay(tmp_path, ["north", "south", "west"])
    workspace, request = site.workspace, Request(live=True, now=at(2, 6))
    site.stop(["inv01"], at(1, 10), at(2, 0))
    site.deliver_until(at(2, 0), ["north"])
    read_exports(workspace)
    began = datetime.now(UTC)

    def look(hours):
        late = [one.plant for one in standings(workspace).values() if one.is_waiting]
        deadline = began + timedelta(hours=hours)
        _, left = scan_late(workspace, late, request, Scope(now=request.now), deadline)
        queue_messages(workspace)
        return left, site.messages()

    scan_unless_late(workspace, workspace.plants(), request, began + timedelta(hours=1))
    left, [mail] = look(hours=1)
    assert left == ["south", "west"] and "inv01: outage" in mail and "south" not in mail
    site.deliver_until(at(2, 0), ["south"])
    assert look(hours=1) == (["west"], [])
    assert standings(workspace)["south"].last_day == day(1)
    left, [mail] = look(hours=0)
    assert left == [] and "west / whole plant: data gap" in mail
    assert changed_since(workspace, began) == {
        "day": str(day(1)),
        "plants": ["north", "south", "west"],
        "incidents": sorted(one.id for one in incidents(workspace)),
    }


def test_a_source_without_data_is_one_message_to_the_platform_team(tmp_path):
    site = WorkingDay(tmp_path, ["north", "south", "west"], alerts=[EMAIL, PLATFORM])
    for name in "north", "south":
        site.lose(at(1, 0), at(3, 0), name)
    [mail] = site.night(1)
    assert mail.startswith("it@example.org | heliowatch: no data from 2 of 3 plants")
    assert "exports Data from" in mail and "Affected: north, south." in mail
    assert visits(site.workspace) == []
    assert site.night(2) == site.night(3) == []
