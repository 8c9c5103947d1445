from tests.support.desk import Desk, fault, may

from heliowatch.pipeline.queries import incidents
from heliowatch.pipeline.queries.day import telling_day
from heliowatch.storage.tables import assessments


def test_the_telling_day_is_the_costliest_that_no_other_incident_shares(tmp_path):
    desk = Desk(tmp_path)
    for day, lost in {14: 50, 15: 60, 16: 300, 17: 40}.items():
        desk.scan(day=day)
        with desk.workspace.db.write() as connection:
            that_day = assessments.update().where(assessments.c.day == may(day))
            connection.execute(that_day.values(lost_kwh=lost))

    def shown(*others, device="inv07"):
        name = desk.scan(fault(device, daily_kwh=50), *others, day=18)[device]
        return telling_day(desk.workspace, incidents.get(desk.workspace, name))

    one_day = dict.fromkeys(["started_on", "opened_on", "last_seen_on", "closed_on"], may(16))
    assert shown(fault("inv08", **one_day)) == may(16)
    assert shown(fault("", cause="curtailment", **one_day)) == may(15)
    assert shown(fault("", cause="soiling")) == may(16)
    assert shown(fault("inv08", daily_kwh=250, **one_day), device="") == may(15)
    assert shown(fault("inv08", daily_kwh=2, **one_day), device="") == may(16)
