from datetime import UTC, datetime

import pytest
from tests.support.desk import Desk, fault, may

from heliowatch.domain.entries import Entry
from heliowatch.pipeline import verdicts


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
