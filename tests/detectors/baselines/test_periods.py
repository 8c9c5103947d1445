import numpy as np
import pandas as pd
import pytest
from tests.support.detectors import grid

from heliowatch.detectors.baselines.periods import ideal_and_downturn
from heliowatch.domain.entries import Entry
from heliowatch.domain.learning import History

DRY = np.arange(90) % 30
SOILING = (1 - 0.003 * DRY)[:, None]


def history(rain=False, cleanings=False):
    readings = grid(90, rainfall=lambda interval: 5 * rain * (interval % (30 * 96) == 48))
    washed = [pd.Timestamp(day, tz="Europe/Madrid") for day in readings.days[::30]] * cleanings
    entries = [Entry("cleaning", "", start) for start in washed]
    return History(readings, pd.DataFrame(True, readings.days, ["inv01"]), entries)


@pytest.mark.parametrize("record", ["rain", "cleanings"])
def test_the_week_after_a_washing_is_ideal_and_a_long_dry_spell_a_downturn(record):
    ideal, downturn = ideal_and_downturn(history(**{record: True}), SOILING)
    assert (ideal.ravel() == ((DRY >= 1) & (DRY <= 7))).all()
    assert (downturn.ravel() == (DRY >= 14)).all()


def test_without_records_the_best_and_worst_third_are_taken():
    ideal, downturn = (days.ravel() for days in ideal_and_downturn(history(), SOILING))
    assert ideal[DRY < 6].all()
    assert downturn[DRY > 23].all()
    assert not (ideal | downturn)[DRY == 15].any()


def test_records_that_do_not_explain_the_performance_are_passed_over():
    ideal, _ = ideal_and_downturn(history(rain=True), SOILING[::-1])
    assert ideal.ravel()[DRY > 22].all()
