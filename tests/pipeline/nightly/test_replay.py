import pytest
from tests.support import stores
from tests.support.scanning import (
    FAULTS,
    LAST,
    TALLY,
    day,
    fleet,
    results,
    run,
    simulation,
    succeeded,
)

from heliowatch.fleet import load_fleet
from heliowatch.pipeline.nightly.replay import replay
from heliowatch.pipeline.nightly.upkeep import upkeep
from heliowatch.pipeline.workspace import Workspace
from heliowatch.simulation import make_plant, write_fleet


@pytest.mark.cluster
def test_processes_on_s3_and_postgresql_agree_with_one_on_a_disk(tmp_path):
    def plants(faults):
        return [simulation(faults, plant=make_plant(3, id=name)) for name in ("a", "b*/../[é]")]

    with stores.postgres() as new_database, stores.s3() as new_bucket:
        bucket, options = new_bucket()
        keys = {"storage": bucket, "database": new_database(), "compact_after_days": 1}
        for faults in FAULTS, FAULTS[1:]:
            config = write_fleet(tmp_path / "far", plants(faults), detectors=[TALLY], **keys)
            far, counted = Workspace(load_fleet(config), options), []
            succeeded(replay(far, far.plants(), day(0), day(LAST), 2, counted.append))
            succeeded(upkeep(far, far.plants()))
            near = fleet(tmp_path / "near", *plants(faults))
            run(near)
            assert results(far) == results(near)
            assert len(results(far)["incidents"]) == 2 * len(faults)
            assert sum(counted) == 2 * (LAST + 1)
