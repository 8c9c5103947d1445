import pytest
from tests.support.desk import HOSTILE, Desk, fault
from tests.support.panel import Document, day
from typer.testing import CliRunner

from heliowatch.cli import build_app
from heliowatch.util.errors import HeliowatchError
from heliowatch.web.report import write_report


def test_the_report_holds_every_view_and_needs_nothing_else(config, tmp_path):
    path = tmp_path / "out" / "report.html"
    result = CliRunner().invoke(build_app(), ["report", f"--config={config}", f"--output={path}"])
    assert (result.exit_code, result.output) == (0, f"Wrote {path}\n")
    report = Document(path.read_text(encoding="utf-8"))
    assert {link.removeprefix("#") for link in report.links} == {"data:,", *report.ids}
    assert len(report.ids) == 2 + 1 + 4 + 2
    assert not report.tags & {"script", "form", "img"}
    for view in (
        "Needs attention",
        "Inverters by day",
        "Calibration map",
        "Check the string fuses",
    ):
        assert view in report.text


def test_a_period_leaves_out_the_incidents_outside_it(workspace, tmp_path):
    write_report(workspace, tmp_path / "report.html", first=day(3), last=day(4))
    text = Document((tmp_path / "report.html").read_text(encoding="utf-8")).text
    assert "9 May to 10 May 2024" in text
    assert "inv02: string loss" in text
    assert "inv04: outage" not in text


def test_a_plant_leaves_out_the_others(tmp_path):
    desk, path = Desk(tmp_path, [HOSTILE, "south"]), tmp_path / "report.html"
    for name in (HOSTILE, "south"):
        desk.scan(fault(), plant=name)
    write_report(desk.workspace, path, plant=HOSTILE)
    text = Document(path.read_text(encoding="utf-8")).text
    assert f"{HOSTILE} / inv07: string loss" in text
    assert "south" not in text
    with pytest.raises(HeliowatchError, match="Did you mean 'south'"):
        write_report(desk.workspace, path, plant="suoth")
    with pytest.raises(HeliowatchError, match="cannot write"):
        write_report(desk.workspace, tmp_path)


def report(config, *options):
    path = config.with_name("report.html")
    arguments = ["report", f"--config={config}", f"--output={path}", *options]
    return CliRunner().invoke(build_app(), arguments), Document(path.read_text("utf-8")).text


def test_several_plants_can_be_chosen(tmp_path):
    desk = Desk(tmp_path, ["north", "south", "west"])
    for name in ("north", "south", "west"):
        desk.scan(fault(), plant=name)
    _, text = report(desk.config, "--plant=north", "--plant=west")
    assert "north / inv07" in text and "west / inv07" in text
    assert "south" not in text
    assert "2 open incidents" in text
    assert "1 open incident " in report(desk.config, "--plant=north")[1]


@pytest.mark.parametrize("period", ["--from=2030-01-01", "--to=2020-01-01"])
def test_a_period_that_was_not_scanned_is_said_to_be_so(tmp_path, period):
    result, text = report(Desk(tmp_path).config, period)
    assert result.exit_code == 1
    assert "no day of the period has been scanned" in result.stderr
    assert "No day of this report's period has been scanned" in text
