from tests.support.scanning import (
    FAULTS,
    day,
    fleet,
    incidents,
    night,
    read_exports,
    results,
    run,
    simulation,
    succeeded,
)

from heliowatch.pipeline.nightly.upkeep import upkeep
from heliowatch.simulation import Fault


def test_compacted_month_is_learned_from_and_corrected_like_any_other(tmp_path):
    workspace = fleet(tmp_path / "compacted", simulation([]), compact_after_days=1)
    run(workspace, -3, 2)
    succeeded(upkeep(workspace, workspace.plants()))
    assert {path.name for path in tmp_path.glob("compacted/lake/**/2024-04/*")} == {"month.parquet"}

    corrected = simulation([Fault("trip", "inv03", day(-2))])
    both = [fleet(tmp_path / name, corrected) for name in ("compacted", "fresh")]
    for one in both:
        run(one, -3, 3)
    assert [one.opened_on for one in incidents(workspace)] == [day(-2)]
    assert results(both[0]) == results(both[1])


def test_incidents_outlive_their_samples_and_any_later_replay(tmp_path):
    keys = {"expire_after_days": 400, "catch_up_days": 0}
    workspace = fleet(tmp_path, simulation(FAULTS[:1], last=5), **keys)
    run(workspace, 0, 5)
    (outage,) = incidents(workspace)
    years_on = simulation(FAULTS[:1], history=-499, last=500)
    workspace = fleet(tmp_path, years_on, **keys)
    succeeded(read_exports(workspace) + night(workspace, 500))
    succeeded(upkeep(workspace, workspace.plants()))
    assert not list(tmp_path.glob("lake/**/2024-*/*.parquet"))

    run(fleet(tmp_path, years_on, sensitivity="low", **keys), -5, 500)
    assert incidents(workspace)[0] == outage.model_copy(update={"scanned_to": day(500)})
