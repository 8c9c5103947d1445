import pytest
from tests.support.sources.kinds import KINDS, Station


@pytest.fixture
def station(tmp_path, monkeypatch):
    return Station(tmp_path / "fleet", monkeypatch)


@pytest.fixture
def kind(request, tmp_path, station):
    """A running source of the kind that the test names, as that of the plant `field`."""
    with KINDS[request.param](tmp_path) as running:
        station.connect(running.connection)
        station.configure(field=running.source)
        yield running
