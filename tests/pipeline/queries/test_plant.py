from tests.support.desk import Desk, may

from heliowatch.pipeline.queries.plant import Period
from heliowatch.storage.tables import assessments


def test_a_dead_inverter_is_missed_in_the_totals_and_a_silent_logger_is_not(tmp_path):
    workspace = Desk(tmp_path).workspace
    with workspace.db.write() as connection:
        for device, lost in {"inv08": 0, "inv09": 500}.items():
            row = assessments.update().where(assessments.c.device == device)
            connection.execute(row.values(energy_kwh=None, lost_kwh=lost))
    totals = Period(workspace, workspace.plant("north-field"), may(17), may(17)).totals()
    assert totals[["energy_kwh", "expected_kwh"]].to_numpy().tolist() == [[500, 1000]]
