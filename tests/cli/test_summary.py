from datetime import UTC, datetime, timedelta

import pytest
from tests.support.desk import Desk, fault, may
from typer.testing import CliRunner

from heliowatch.cli import build_app
from heliowatch.cli.summary import print_closed
from heliowatch.domain.findings import DataFinding
from heliowatch.pipeline.queries.fleet import standings
from heliowatch.storage.records import findings, outcomes


def status(desk, *options):
    return CliRunner().invoke(build_app(), ["status", f"--config={desk.config}", *options])


def test_status_tells_of_a_plant_in_the_words_of_the_messages(tmp_path):
    desk = Desk(tmp_path, ["north-field", "south"])
    desk.scan(fault("inv09"), plant="south")
    name = desk.scan(fault(), reason="too dark")["inv07"]
    frozen = [
        DataFinding(kind="frozen", message="Frozen.", signal="power_ac", device=device, day=may(17))
        for device in ("inv07", "inv08")
    ]
    with desk.workspace.db.write() as connection:
        findings.replace(connection, "north-field", "validate", [may(17)], frozen)
    _, row, _, _, *lines = status(desk, "--plant=north-field").stdout.splitlines()
    assert row.split() == ["north-field", "2025-05-17", "0", "0", "3", "1"]
    assert lines == [
        f"  {name}  inv07: string loss, severity 3. 24% under expected since 12 May 2025, "
        "a loss of 310 kWh (about 52 kWh a day), worth 31 EUR.",
        "  not assessed: inv07, inv08, inv09: too dark",
        "  data: Frozen. (2025-05-17, 2 devices)",
    ]


@pytest.mark.parametrize(("hours", "code"), [(1, 0), (-1, 1)])
def test_a_failed_scoring_task_counts_until_a_scan_has_made_up_for_it(tmp_path, hours, code):
    desk, now = Desk(tmp_path), datetime.now(UTC)
    failed = outcomes.Outcome("north-field", "score som_kpi", "failed", "killed", now)
    scanned = outcomes.Outcome("north-field", "scan", at=now + timedelta(hours=hours))
    with desk.workspace.db.write() as connection:
        outcomes.record(connection, [failed, scanned])
    result = status(desk)
    assert (result.exit_code, "killed" in result.stdout) == (code, bool(code))


def test_closed_incidents_are_the_costliest_of_the_period_and_the_rest_is_counted(tmp_path, capsys):
    desk = Desk(tmp_path, ["north-field", "south"])
    closed = [fault(f"inv{n}", lost_kwh=n, closed_on=may(17)) for n in (20, 40, 10, 30)]
    earlier = fault(started_on=may(1), opened_on=may(1), closed_on=may(2))
    desk.scan(*closed, earlier, fault("inv08"))
    desk.scan(fault(closed_on=may(17)), plant="south")
    print_closed(desk.workspace, [standings(desk.workspace)["north-field"]], may(10), may(17), 2)
    heading, first, second, rest = capsys.readouterr().out.strip().splitlines()
    assert heading.startswith("4 resolved incidents")
    assert ("inv40" in first, "inv30" in second, rest) == (True, True, "  and 2 more")
