"""Verdicts reach the next retraining. The string loss lasts, so day 13 is a like day."""

import shutil
from datetime import UTC, datetime

import pytest
from tests.support import panel
from tests.support.desk import Desk, fault, may

from heliowatch.entries import Entry
from heliowatch.pipeline import verdicts
from heliowatch.pipeline.workspace import Workspace


def like_day(workspace, **verdict):
    web = panel.client(workspace)
    [incident] = web.get("/api/v1/incidents?device=inv02").json()["items"]
    if verdict:
        web.post(f"/incidents/{incident['id']}", data=verdict).raise_for_status()
    panel.scan(workspace, 6, 13)
    [score] = web.get("/api/v1/scores?plant=north&device=inv02").json()["items"]
    return score


@pytest.fixture(scope="module")
def uncorrected(scanned_folder, tmp_path_factory):
    folder = shutil.copytree(scanned_folder, tmp_path_factory.mktemp("control") / "fleet")
    return like_day(Workspace.open(folder / "fleet.yaml"))


def test_a_corrected_cause_changes_what_the_retrained_tree_says(workspace, uncorrected):
    corrected = like_day(workspace, action="correct", cause="soiling")
    assert uncorrected["detectors"]["nuisance_tree"]["dust"] < 0.2
    assert corrected["detectors"]["nuisance_tree"]["dust"] > 0.8


def test_an_accepted_level_becomes_what_is_expected(workspace, uncorrected):
    accepted = like_day(workspace, action="accept")
    assert (uncorrected["cause"], accepted["cause"]) == ("string_loss", "")
    assert uncorrected["energy_kwh"] / uncorrected["expected_kwh"] == pytest.approx(0.75, abs=0.03)
    assert accepted["energy_kwh"] / accepted["expected_kwh"] == pytest.approx(1, abs=0.03)


def madrid_midnight(day):
    return datetime(2025, 5, day - 1, 22, tzinfo=UTC)


@pytest.mark.parametrize(("cause", "action"), [("outage", "accept"), ("data_gap", "false")])
def test_some_verdicts_only_silence(tmp_path, cause, action):
    desk = Desk(tmp_path)
    verdicts.record(desk.workspace, desk.scan(fault(cause=cause))["inv07"], action, "ana")
    assert verdicts.entries(desk.workspace, desk.workspace.plant("north-field")) == []
    assert desk.told() is None


def test_the_last_judgement_becomes_the_entry(tmp_path):
    desk = Desk(tmp_path)
    name, start = desk.scan(fault())["inv07"], madrid_midnight(12)

    def after(action, **values):
        verdicts.record(desk.workspace, name, action, "ana", **values)
        return verdicts.entries(desk.workspace, desk.workspace.plant("north-field"))

    assert after("acknowledge") == []
    assert after("confirm") == [Entry("fault", "inv07", start, None, "string_loss", 3)]
    assert after("accept") == [Entry("new_normal", "inv07", start)]
    healthy = [Entry("healthy", "inv07", start, madrid_midnight(18))]
    assert after("false") == healthy
    desk.scan(fault(last_seen_on=may(20), closed_on=may(20)), day=21)
    assert after("comment", comment="It went on") == healthy
    corrected = [Entry("fault", "inv07", start, madrid_midnight(21), "snow", 3)]
    assert after("correct", cause="snow") == corrected
