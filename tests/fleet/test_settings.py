import pytest
from pydantic import ValidationError
from sqlalchemy import make_url

from heliowatch.fleet import Fleet
from heliowatch.simulation import make_plant
from heliowatch.util.errors import HeliowatchError

PLANT = make_plant(1)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"detectors": ["som-kpi"]}, "did you mean 'som_kpi'"),
        ({"decision": "one_class_svm"}, "nor listed under detectors"),
        ({"storage": "s3://bucket"}, "database is required"),
        ({"plants": [PLANT, PLANT]}, "'simulated' is listed 2 times"),
    ],
)
def test_settings_that_cannot_work_are_refused(keys, message):
    with pytest.raises(ValidationError, match=message):
        Fleet(**{"plants": [PLANT], **keys})


def test_database_password_comes_from_the_environment(monkeypatch):
    fleet = Fleet(plants=[PLANT], database="postgresql://ops:${HW_SECRET}@db/solar")
    with pytest.raises(HeliowatchError, match="HW_SECRET"):
        fleet.database_url()
    monkeypatch.setenv("HW_SECRET", "hunter2")
    assert fleet.database_url() == "postgresql://ops:hunter2@db/solar"


def test_a_password_may_hold_any_character_and_a_variable_the_whole_url(monkeypatch):
    monkeypatch.setenv("HW_SECRET", "a@b/c%20")
    monkeypatch.setenv("HW_URL", "postgresql://ops:x@db/solar")
    parted = Fleet(plants=[PLANT], database="postgresql://ops:${HW_SECRET}@db/solar")
    url = make_url(parted.database_url())
    assert (url.password, url.host) == ("a@b/c%20", "db")
    whole = Fleet(plants=[PLANT], database="${HW_URL}")
    assert whole.database_url() == "postgresql://ops:x@db/solar"
