"""The exit status, and a sentence in place of a traceback."""

import sqlite3
from contextlib import closing
from importlib.metadata import version

import pytest
from tests.support.scanning import simulation

from heliowatch import cli
from heliowatch.pipeline.queries import export
from heliowatch.simulation import write_fleet


@pytest.fixture
def heliowatch(tmp_path, monkeypatch, capsys):
    config = write_fleet(tmp_path, [simulation(history=0, last=0)])
    monkeypatch.setenv("HELIOWATCH_CONFIG", str(config))

    def call(*arguments):
        monkeypatch.setattr("sys.argv", ["heliowatch", *arguments])
        with pytest.raises(SystemExit) as ended:
            cli.main()
        return ended.value.code, "".join(capsys.readouterr())

    return call


def test_version(heliowatch):
    assert heliowatch("--version") == (0, f"heliowatch {version('heliowatch')}\n")


def test_a_period_in_the_future_is_a_mistake_and_leaves_no_failure_behind(heliowatch):
    status, text = heliowatch("run", "--from", "2199-01-01", "--to", "2199-01-02")
    assert status == 2 and "2199-01-01 has not ended" in text
    assert heliowatch("status")[0] == 0


@pytest.mark.parametrize("day", ["0224-05-01", "9999-12-31"])
def test_a_mistyped_year_is_refused(heliowatch, day):
    status, text = heliowatch("report", "--from", day)
    assert status == 2 and "not between the years 1970 and 2199" in text


def test_a_damaged_database_is_no_mistake(heliowatch, tmp_path):
    heliowatch("export", "incidents")
    with closing(sqlite3.connect(tmp_path / "lake/heliowatch.db")) as connection:
        connection.execute("DROP TABLE heliowatch_incidents")
    status, text = heliowatch("export", "incidents")
    assert status == 1 and "cannot use the database" in text


def test_output_that_cannot_be_written_is_no_mistake(heliowatch, monkeypatch):
    def full(*_):
        raise OSError("No space left on device")

    monkeypatch.setattr(export, "write_csv", full)
    assert heliowatch("export", "days") == (1, "heliowatch: No space left on device\n")
