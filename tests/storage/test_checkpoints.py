import math
from datetime import date

from heliowatch.diagnosis.memory import Memory
from heliowatch.storage import checkpoints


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
    memory = Memory()
    memory.of("inv01").power.healthy = [math.nan, -math.inf]
    checkpoints.write(connection, "p", may(1), memory)
    nan, infinite = checkpoints.read(connection, "p", may(1)).of("inv01").power.healthy
    assert math.isnan(nan) and infinite == -math.inf
