import pytest
from tests.ingest.fuzzing import attempt


@pytest.mark.parametrize("first", range(0, 300, 100))
def test_a_damaged_file_is_read_or_refused(first):
    read = sum(map(attempt, range(first, first + 100)))
    # Both happen, or the damage would be too light or too heavy to show anything.
    assert 20 < read < 80
