import io
from datetime import date

import fsspec
import pandas as pd
import pytest
import yaml
from fsspec.implementations.local import LocalFileSystem
from typer.testing import CliRunner

from heliowatch.cli import build_app
from heliowatch.fleet import Source, load_fleet
from heliowatch.pipeline import evaluate as stage
from heliowatch.pipeline import logbook
from heliowatch.simulation import Fault, make_plant, simulate, write_fleet
from heliowatch.util.errors import HeliowatchError

FAULTS = [
    Fault("outage", "inv01", date(2024, 5, 22), 2),
    Fault("string_loss", "inv02", date(2024, 5, 24), 4),
]
LOGBOOK = """start,end,device,event
2024-05-10,2024-05-23,inv05,Dirty modules
2024-05-22,2024-05-23,inv01,Outage
2024-05-26,2024-05-26,inv03,Fan failure
"""


@pytest.fixture
def config(tmp_path):
    """One fault is logged, one is not, and one that is logged left no trace."""
    simulation = simulate(make_plant(5), date(2024, 5, 1), 28, faults=FAULTS, weather="clear")
    keys = {"detectors": ["performance_ratio"], "retrain_every": 3000}
    path = write_fleet(tmp_path, [simulation], logbook=True, **keys)
    (tmp_path / "logbooks" / "simulated.csv").write_text(LOGBOOK)
    return path


def evaluate(config, *options, period=("2024-05-20", "2024-05-28")):
    arguments = ["evaluate", "--config", str(config), "--from", period[0], "--to", period[1]]
    return CliRunner().invoke(build_app(), [*arguments, *options], catch_exceptions=False)


def test_figures_for_the_product_and_each_detector(config):
    before = set(config.parent.rglob("*"))
    result = evaluate(config, "--csv", "--detector", "dual_baseline")
    figures = pd.read_csv(io.StringIO(result.stdout), index_col="method")
    product = figures.loc["heliowatch"]
    assert list(figures.index) == ["heliowatch", "performance_ratio", "dual_baseline"]
    assert product[["events", "found", "false_warnings"]].tolist() == [2, 1, 1]
    assert product["median_delay_days"] == 0
    # 45 inverter-days, less 3 faulty ones and 4 of the older fault.
    assert product["false_per_inverter_year"] == pytest.approx(365.25 / 38, rel=1e-4)
    assert product[["tp", "fn", "fp", "tn"]].tolist() == [2, 1, 4, 34]
    assert figures["r_squared"].notna().tolist() == [True, False, True]
    assert 0.9 < product["r_squared"] < 1
    assert set(config.parent.rglob("*")) == before


def test_the_replay_sees_no_entry_of_the_period(config, monkeypatch):
    given, entries = [], logbook.entries_of

    def watched(workspace, plants):
        found = entries(workspace, plants)
        given.extend(entry for own in found.values() for entry in own)
        return found

    monkeypatch.setattr(logbook, "entries_of", watched)
    output = evaluate(config).stdout
    assert {(entry.cause, entry.end.isoformat()) for entry in given} == {
        ("soiling", "2024-05-20T00:00:00+02:00")
    }
    missed, unlogged = output.split("Missed")[1].split("Not in the logbook")
    assert "inv03" in missed
    assert "inv02" in unlogged


def test_a_fleet_without_a_logbook_is_told_so(tmp_path):
    config = write_fleet(tmp_path, [simulate(make_plant(1), date(2024, 5, 1), 1)])
    with pytest.raises(HeliowatchError, match="no plant has a logbook"):
        evaluate(config)


def test_a_period_without_samples_is_no_result(config):
    with pytest.raises(HeliowatchError, match="no plant could be assessed"):
        evaluate(config, period=("2023-01-01", "2023-01-05"))


def test_a_fault_after_the_last_export_is_not_missed(config):
    late = "2024-05-30,2024-05-30,inv04,Outage\n"
    (config.parent / "logbooks" / "simulated.csv").write_text(LOGBOOK + late)
    result = stage.evaluate(load_fleet(config), date(2024, 5, 25), date(2024, 5, 31))
    assert [event.device for event in result.tallies[stage.PRODUCT].missed] == ["inv03"]


def test_a_plant_without_samples_is_named_and_the_other_is_scored(tmp_path):
    starts = {"a": date(2024, 5, 19), "b": date(2023, 5, 19)}
    plants = [simulate(make_plant(1, id=name), first, 3) for name, first in starts.items()]
    fleet = load_fleet(write_fleet(tmp_path, plants, logbook=True, detectors=[]))
    notes = stage.evaluate(fleet, date(2024, 5, 20), date(2024, 5, 21)).notes
    assert [note for note in notes if "left out" in note] == ["b is left out: no day was assessed."]


def test_a_detector_that_cannot_be_imported_is_refused_before_the_replay(config):
    with pytest.raises(HeliowatchError, match="cannot import the detector"):
        evaluate(config, "--detector", "absent:Ours")


def with_source(config, path, **keys):
    document = yaml.safe_load(config.read_text())
    document["plants"][0]["sources"] = [{"path": path}]
    config.write_text(yaml.safe_dump(document | keys))
    return load_fleet(config)


def test_the_fleets_own_lake_is_not_taken_for_exports(config):
    (config.parent / "lake").mkdir()
    (config.parent / "lake" / "day.parquet").write_text("no export")
    fleet = with_source(config, "**/*.parquet")
    assert stage.evaluate(fleet, date(2024, 5, 20), date(2024, 5, 21)).notes == []


class Vault(LocalFileSystem):
    """An object store that wants a login."""

    def __init__(self, key=None):
        if key != "right":
            raise PermissionError("no login")
        super().__init__()

    @classmethod
    def _strip_protocol(cls, path):
        return super()._strip_protocol(path.removeprefix("vault://"))


def test_exports_in_the_object_store_are_read_with_its_login(config):
    fsspec.register_implementation("vault", Vault, clobber=True)
    keys = {"storage": f"vault://{config.parent}/lake", "database": "sqlite:///theirs.db"}
    fleet = with_source(config, f"vault://{config.parent}/**/*.parquet", **keys)
    before = set(config.parent.rglob("*"))
    assert stage.evaluate(fleet, date(2024, 5, 20), date(2024, 5, 21), {"key": "right"}).notes == []
    assert set(config.parent.rglob("*")) == before


def test_workers_leave_the_fleets_store_alone(tmp_path):
    plants = [simulate(make_plant(1, id=name), date(2024, 5, 19), 3) for name in "ab"]
    config = write_fleet(tmp_path, plants, logbook=True, detectors=[])
    before = set(tmp_path.rglob("*"))
    assert evaluate(config, "--jobs", "2", period=("2024-05-20", "2024-05-21")).exit_code == 0
    assert set(tmp_path.rglob("*")) == before


def test_a_logbook_is_read_with_the_login_of_its_source_s_connection(config):
    class Asked(BaseException):
        pass

    class Connections:
        def login(self, conn_id):
            raise Asked(conn_id)

    fleet = load_fleet(config)
    source = Source(path="ftp://127.0.0.1/in", conn_id="drop")
    remote = {"sources": [source], "logbook": "ftp://127.0.0.1/log.csv"}
    fleet = fleet.model_copy(update={"plants": [fleet.plants[0].model_copy(update=remote)]})
    with pytest.raises(Asked, match="drop"):
        stage.evaluate(fleet, date(2024, 5, 20), date(2024, 5, 28), connections=Connections())
