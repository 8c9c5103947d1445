from datetime import date

import pytest
from tests.support.exports import sunny
from tests.support.site import Site

from heliowatch.pipeline.nightly.ingest import add_samples
from heliowatch.pipeline.nightly.ingest import source as ingest_source

MAY_13, MAY_14 = date(2024, 5, 13), date(2024, 5, 14)


@pytest.fixture
def site(tmp_path):
    site = Site(tmp_path)
    yield site
    site.workspace.close()


def rows(*samples):
    return "timestamp,power_ac,voltage_dc\n" + "".join(f"2024-05-{row}\n" for row in samples)


def test_local_times_are_stored_in_utc_under_their_local_day(site):
    site.write("a.csv", rows("13 00:30,0,1", "13 12:00,5,2"))
    assert site.run().state == "ok"
    day = site.workspace.lake.read("samples", "field", [MAY_13])
    assert day.timestamp.astype(str).tolist() == [
        "2024-05-12 22:30:00+00:00",
        "2024-05-13 10:00:00+00:00",
    ]
    assert set(day.device) == {"inv1"}


def test_only_new_or_changed_files_are_parsed(site, monkeypatch):
    parsed, read_export = [], ingest_source.read_export

    def counting(data, name, *more, **options):
        parsed.append(name)
        return read_export(data, name, *more, **options)

    monkeypatch.setattr(ingest_source, "read_export", counting)
    site.write("a.csv", rows("13 12:00,5,1"))
    site.run()
    site.write("a.csv", rows("13 12:00,5,1"))
    site.write("B.CSV", rows("14 12:00,5,1"))
    site.run()
    site.run()
    assert parsed == ["a.csv", "B.CSV"]


def test_a_rolling_export_only_adds_and_corrects_and_undoes_no_correction(site):
    site.write(
        "roll.csv", rows("13 12:00,1,500", "14 11:00,2,500", "14 12:00,3,500", "14 13:00,4,500")
    )
    site.run()
    site.write("fix.csv", rows("14 13:00,7,"))
    site.run()
    site.write("roll.csv", rows("14 11:00,2.5,500", "14 13:00,4,500", "14 14:00,5,500"))
    site.run()
    assert site.stored().power_ac.tolist() == [1, 2.5, 3, 7, 5]
    assert site.stored().voltage_dc.tolist() == [500] * 5
    assert [(f.kind, f.count) for f in site.findings()] == [("overlap", 1)]


def test_the_newer_file_wins_whatever_its_name(site):
    site.write("z.csv", rows("13 12:00,1,500"))
    site.write("a.csv", rows("13 12:00,2,500"))
    site.run()
    assert site.stored().power_ac.tolist() == [2]


def test_changed_settings_read_the_file_again_and_leave_no_row_behind(site):
    site.write("a.csv", rows("13 23:00,0,1", "13 23:30,0,2"))
    site.run()
    site.configure(sources=[{"path": "*.csv", "timezone": "UTC"}])
    site.run()
    assert site.stored().timestamp.dt.strftime("%d %H:%M").tolist() == ["13 23:00", "13 23:30"]
    assert site.workspace.lake.read("samples", "field", [MAY_13]).empty


@pytest.mark.parametrize(
    "broken", ["", "\0" * 99 + "x", rows("13 11:00,1,500") + "2024-05-13 12:0"]
)
def test_a_broken_file_is_reported_and_retried_and_loses_nothing(site, broken):
    whole = rows("13 11:00,1,500", "13 12:00,2,500")
    site.write("a.csv", whole)
    site.run()
    site.write("a.csv", broken)
    site.write("b.csv", rows("14 12:00,3,500"))
    for _ in range(2):
        outcome = site.run()
        assert (outcome.state, outcome.message[:6]) == ("warning", "a.csv:")
    assert site.stored().power_ac.tolist() == [1, 2, 3]
    site.write("a.csv", whole.replace(",2,", ",4,"))
    assert site.run().state == "ok"
    assert site.stored().power_ac.tolist() == [1, 4, 3]
    assert not site.findings()


def test_a_source_without_files_is_a_warning(site):
    outcome = site.run()
    assert (outcome.state, "'*.csv'" in outcome.message) == ("warning", True)


@pytest.mark.parametrize("other", ["13/04/2024", "04/04/2024"])
def test_the_order_of_day_and_month_comes_from_the_whole_source(site, other):
    def day(text):
        return f"time,power_ac\n{text} 12:00,1\n"

    site.write("a.csv", day("03/04/2024"))
    assert "`day_first`" in site.run().message
    site.write("b.csv", day(other))
    site.write("c.csv", day("02/04/2024"))
    assert site.run().state == "ok"
    assert set(site.stored().timestamp.dt.month) == {4}


def test_devices_are_matched_by_file_name_and_letter_case(site):
    site.configure("east", "007", "West")
    site.write("log_east_2024.csv", rows("13 12:00,1,500"))
    site.write("b.csv", "time,device,power_ac\n2024-05-13 12:00,7,2\n2024-05-13 12:00,WEST,3\n")
    site.run()
    assert dict(site.stored()[["device", "power_ac"]].to_numpy()) == {
        "east": 1,
        "007": 2,
        "West": 3,
    }


def test_a_push_is_idempotent_and_a_later_one_wins(site):
    site.run()
    first = sunny()[40:44]
    assert add_samples(site.workspace, site.plant, first) == [MAY_13]
    assert add_samples(site.workspace, site.plant, first) == []
    correction = first[["timestamp", "device"]][:1].assign(power_ac=4)
    assert add_samples(site.workspace, site.plant, correction) == [MAY_13]
    site.run()
    assert site.stored().power_ac.tolist() == [4, *first.power_ac[1:]]
    assert site.stored().voltage_dc.tolist() == first.voltage_dc.tolist()
