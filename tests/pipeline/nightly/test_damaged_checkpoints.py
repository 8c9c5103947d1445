"""A scan goes back before a damaged checkpoint, and forward again."""

import shutil
import zlib
from datetime import UTC, datetime

import pytest
from tests.support.renaming import reopen
from tests.support.scanning import LAST, day, fleet, night, results, run

from heliowatch.pipeline.integrity import check
from heliowatch.pipeline.training.retrain import retrain
from heliowatch.storage.tables import checkpoints

NEXT = 10
"""Models fall due on this day, and older checkpoints are kept for days 0 and 3."""


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = tmp_path_factory.mktemp("original")
    workspace = fleet(folder)
    run(workspace, last=NEXT - 1)
    workspace.close()
    return folder


@pytest.fixture(scope="module")
def undamaged(original, tmp_path_factory):
    workspace = reopen(shutil.copytree(original, tmp_path_factory.mktemp("control") / "fleet"))
    night(workspace, LAST)
    return results(workspace)


def damaged(original, tmp_path, numbers, content=b"x\x01 cut short"):
    workspace = reopen(shutil.copytree(original, tmp_path / "fleet"))
    chosen = checkpoints.update().where(checkpoints.c.day.in_(map(day, numbers)))
    with workspace.db.write() as connection:
        assert connection.execute(chosen.values(memory=content)).rowcount == len(numbers)
    return workspace


@pytest.mark.parametrize(
    ("numbers", "content", "back_to"),
    [([NEXT], b"x\x01 cut short", 3), ([3, NEXT], b"", 0), ([0, 3, NEXT], zlib.compress(b"{"), 0)],
    ids=["the last", "two", "all"],
)
def test_the_night_ends_as_without_the_damage(
    original, undamaged, tmp_path, numbers, content, back_to
):
    workspace = damaged(original, tmp_path, numbers, content)
    [outcome] = night(workspace, LAST)
    assert f"for {day(NEXT)} is damaged. The scan went back to {day(back_to)}." in outcome.message
    assert results(workspace) == undamaged


def test_the_weekly_training_leaves_it_to_the_scan(original, tmp_path):
    workspace = damaged(original, tmp_path, [NEXT])
    [outcome] = retrain(workspace, workspace.plants(), datetime.now(UTC))
    assert outcome.state == "warning" and "The next scan goes back" in outcome.message


@pytest.mark.parametrize(("number", "back_to"), [(NEXT, 3), (3, 0)])
def test_check_finds_it_and_a_repair_falls_back(original, undamaged, tmp_path, number, back_to):
    workspace = damaged(original, tmp_path, [number])
    for repair in False, True:
        [report] = check(workspace, workspace.plants(), repair)
        assert report.found == [f"The checkpoints of {day(number)} are damaged."]
    assert (report.remaining, report.scan_from) == ([], day(back_to))
    assert [one.found for one in check(workspace, workspace.plants())] == [[]]
    night(workspace, LAST)
    assert results(workspace) == undamaged
