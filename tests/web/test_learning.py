"""Verdicts reach the next retraining. The string loss lasts, so day 13 is a like day."""

import shutil

import pytest
from tests.support import panel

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
    corrected = like_day(workspace, finding="confirm soiling")
    assert uncorrected["detectors"]["nuisance_tree"]["dust_share"] < 0.2
    assert corrected["detectors"]["nuisance_tree"]["dust_share"] > 0.8


def test_an_accepted_level_becomes_what_is_expected(workspace, uncorrected):
    accepted = like_day(workspace, finding="accept")
    assert (uncorrected["cause"], accepted["cause"]) == ("string_loss", "")
    assert uncorrected["energy_kwh"] / uncorrected["expected_kwh"] == pytest.approx(0.75, abs=0.03)
    assert accepted["energy_kwh"] / accepted["expected_kwh"] == pytest.approx(1, abs=0.03)
