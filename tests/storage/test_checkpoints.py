import math
from datetime import date

import pytest

from heliowatch.diagnosis.incidents.state import Case, Device, Memory, Past, Signature, Symptom
from heliowatch.domain.incidents import Incident
from heliowatch.storage.records import checkpoints


def may(day):
    return date(2024, 5, day)


def test_a_checkpoint_lasts_until_the_next_unless_it_is_kept(connection):
    for day in (1, 2, 3, 4):
        checkpoints.write(connection, "p", may(day), Memory(last_day=may(day)))
        if day == 2:
            checkpoints.keep(connection, "p", may(day))
    found = [checkpoints.read(connection, "p", may(day)).last_day for day in (1, 2, 3, 9)]
    assert found == [None, may(2), may(2), may(4)]


def test_a_nan_in_the_memory_does_not_make_it_unreadable(connection):
    days = dict.fromkeys(["started_on", "opened_on", "last_seen_on"], may(1))
    incident = Incident(device="inv01", symptom="loss", cause="snow", severity=1, **days)
    kept = {"heat": math.nan, "power": -math.inf}
    signature = Signature(healthy=kept)
    case = Case(incident=incident, symptom=Symptom.STEP, since=may(1), signature=signature)
    past = Past().plus(may(1), {"power": -0.25}).plus(may(2), {"power": math.nan})
    checkpoints.write(
        connection, "p", may(3), Memory(cases=[case], devices={"inv01": Device(past=past)})
    )
    read = checkpoints.read(connection, "p", may(3))
    assert read.cases[0].signature.healthy == pytest.approx(kept, nan_ok=True)
    assert read.of("inv01").past["power"] == pytest.approx([-0.25, math.nan], nan_ok=True)
