import io
import random
from dataclasses import replace
from datetime import date, datetime, timedelta
from typing import get_args
from zoneinfo import ZoneInfo

import openpyxl
import pytest

from heliowatch.diagnosis.causes import CAUSES
from heliowatch.domain.entries import Entry, Kind
from heliowatch.logbook.parse import read_logbook
from heliowatch.logbook.taxonomy import load_taxonomy
from heliowatch.logbook.write import as_csv
from heliowatch.simulation import make_plant
from heliowatch.util.errors import HeliowatchError

PLANT = make_plant(12, id="north")


def local(*parts):
    return datetime(*parts, tzinfo=ZoneInfo("Europe/Madrid"))


def read(content, taxonomy=b"", plant=PLANT, name="log.csv"):
    data = content.encode() if isinstance(content, str) else content
    return read_logbook(data, name, plant, load_taxonomy(taxonomy))


def test_a_last_day_is_included_and_a_time_is_exact():
    book = read(
        "start,end,device,event\n"
        "2024-05-01,2024-05-03,inv01,String fuse blown\n"
        "2024-06-01 09:30,2024-06-01 11:00,,Planned maintenance\n"
    )
    assert book.problems == []
    assert book.entries == [
        Entry(
            "fault",
            "inv01",
            local(2024, 5, 1),
            local(2024, 5, 4),
            "string_loss",
            3,
            "String fuse blown",
        ),
        Entry(
            "planned",
            "",
            local(2024, 6, 1, 9, 30),
            local(2024, 6, 1, 11),
            code="Planned maintenance",
        ),
    ]


def test_a_german_sheet_with_a_title_and_times_in_their_own_columns():
    text = (
        "Betriebstagebuch Anlage Nord;;;;\r\n;;;;\r\n"
        "Datum;Von;Bis;Wechselrichter;Ereignis\r\n"
        "14.05.2024;08:00;12:30;WR 3;Lüfter defekt\r\n"
        "02.06.2024;;;alle;Modulreinigung\r\n"
    )
    fan, cleaning = read(text.encode("cp1252")).entries
    assert (fan.device, fan.kind, fan.cause) == ("inv03", "fault", "overheating")
    assert (fan.start, fan.end) == (local(2024, 5, 14, 8), local(2024, 5, 14, 12, 30))
    assert (cleaning.kind, cleaning.device, cleaning.end) == ("cleaning", "", local(2024, 6, 3))


def test_a_workbook_with_a_cover_sheet():
    workbook = openpyxl.Workbook()
    workbook.active.append(["Contacts"])
    sheet = workbook.create_sheet("Log")
    sheet.append(["Start date", "End date", "Inverter", "Description", "Reported by"])
    sheet.append([date(2024, 5, 1), date(2024, 5, 2), 7, "Tripped", "Service desk"])
    sheet.append([date(2024, 6, 1), datetime(2024, 6, 1, 15), 8, "Tripped", ""])
    workbook.save(data := io.BytesIO())
    first, second = read(data.getvalue(), name="log.xlsx").entries
    assert (first.device, first.cause, first.end) == ("inv07", "outage", local(2024, 5, 3))
    assert second.end == local(2024, 6, 1, 15)


def test_a_fault_without_an_end_lasts_until_its_repair():
    entries = read(
        "from,to,inverter,what happened\n"
        "2024-05-01,,inv01,arc fault\n"
        "2024-05-02,open,inv02,arc fault\n"
        "2024-05-09,,inv01,connector replaced\n"
    ).entries
    assert [entry.end for entry in entries] == [local(2024, 5, 10), None, local(2024, 5, 10)]


def test_without_an_end_column_a_fault_lasts_until_its_repair_or_for_its_day():
    entries = read(
        "date,device,event\n2024-05-01,inv01,outage\n2024-05-02,inv02,outage\n"
        "2024-05-09,inv01,repaired\n2024-09-09,inv02,fan replaced\n"
    ).entries
    assert [entry.end for entry in entries[:2]] == [local(2024, 5, 10), local(2024, 5, 3)]


def test_bad_lines_are_named_and_the_rest_are_kept():
    book = read(
        "start,end,device,event\n"
        "last week,,inv01,outage\n"
        "2024-05-05,2024-05-04,inv01,outage\n"
        "2024-05-05,2024-05-05,inv77,outage\n"
        "2024-05-05,soon,inv01,outage\n"
        "2024-05-06,2024-05-06,inv01,gremlins\n"
        "2024-05-07,2024-05-07,inv02; inv03,outage\n"
        "2024-05-08,,,Site visit\n"
    )
    assert [(e.device, e.cause) for e in book.entries] == [
        ("inv01", ""),
        ("inv02", "outage"),
        ("inv03", "outage"),
    ]
    wanted = ["'last week'", "before its start", "no device 'inv77'", "'soon'", "'gremlins'"]
    for number, (problem, words) in enumerate(zip(book.problems, wanted, strict=True), start=2):
        assert f"log.csv, line {number}" in problem
        assert words in problem


def test_one_logbook_can_serve_a_fleet():
    text = "plant,date,event\nNorth,2024-05-01,outage\nsouth,2024-05-02,outage\n"
    assert [entry.start.day for entry in read(text).entries] == [1]
    assert "'north'" in read(text.replace("North", "Nord")).problems[0]


def test_ambiguous_dates_name_the_setting():
    text = "date,event\n01/02/2024,outage\n"
    with pytest.raises(HeliowatchError, match="logbook_day_first"):
        read(text)
    plant = PLANT.model_copy(update={"logbook_day_first": False})
    assert read(text, plant=plant).entries[0].start == local(2024, 1, 2)


def test_a_table_that_is_no_logbook_is_refused():
    with pytest.raises(HeliowatchError, match="no header row"):
        read("a,b\n1,2\n")
    assert read("start,end,device,event\n") == ([], [], [])


def ends(text):
    book = read("start,end,device,event\n" + text)
    return [(e.kind, e.end and e.end.date().isoformat()) for e in book.entries], book.problems


@pytest.mark.parametrize("event", ["Grid fault", "Curtailment", "Snow", "Insurance renewed"])
def test_what_nobody_repairs_stays_open_only_if_it_says_so(event):
    assert ends(f"2024-05-01,,,{event}\n")[0] == [("fault", "2024-05-02")]
    assert ends(f"2024-05-01,open,,{event}\n")[0] == [("fault", None)]


def test_a_line_that_tells_of_a_fault_and_its_repair_ends_the_open_fault():
    found, _ = ends("2024-05-01,,inv01,Outage\n2024-05-09,,inv01,Faulty breaker replaced\n")
    assert found == [("fault", "2024-05-10"), ("fault", "2024-05-10"), ("repair", "2024-05-10")]


def test_work_on_the_whole_plant_ends_only_the_faults_that_it_is_about():
    found, _ = ends(
        "2024-05-01,,inv01,String fault\n"
        "2024-05-03,,,Pyranometer cleaned\n"
        "2024-05-09,,all,Fuses replaced\n"
    )
    assert found[0] == ("fault", "2024-05-10")


def test_a_fault_that_nobody_ended_is_named():
    text = "2024-05-01,,inv01,Outage\n2024-09-01,,,Modules washed\n"
    (problem,) = ends(text)[1]
    assert "line 2: nothing ends this fault" in problem
    assert ends(text.replace(",,inv01", ",open,inv01"))[1] == []


def test_assigned_to_is_no_end():
    (entry,) = read("Date,Inverter,Event,Assigned to\n2024-05-01,inv01,trip,Bob\n").entries
    assert entry.end == local(2024, 5, 2)


def test_written_entries_are_read_back():
    start, end = local(2024, 10, 27, 1), local(2024, 10, 27, 6)
    entries = [Entry("fault", "inv02", start, end, cause, 4) for cause in ["", *CAUSES]]
    entries += [Entry(kind, "", start, end) for kind in get_args(Kind)]
    entries += [Entry("fault", "inv03", end, None, cause, 4) for cause in ["", *CAUSES]]
    book = read(as_csv(entries))
    assert [replace(entry, code="") for entry in book.entries] == entries
    assert book.problems == []


@pytest.mark.parametrize("seed", range(25))
def test_any_dialect_gives_the_same_entries(seed):
    pick = random.Random(seed)
    separator = pick.choice([",", ";", "\t"])
    form = pick.choice(["%Y-%m-%d %H:%M", "%d.%m.%Y %H:%M", "%m/%d/%Y %I:%M %p", "%d %b %Y %H:%M"])
    starts = [local(2024, month, pick.randint(13, 24), pick.randint(5, 20)) for month in (2, 5, 9)]
    columns = {
        pick.choice(["Start", "FROM", "Start time"]): [s.strftime(form) for s in starts],
        pick.choice(["End", "until", "End Time"]): [
            (s + timedelta(1)).strftime(form) for s in starts
        ],
        pick.choice(["Device", "Inverter ID"]): [pick.choice(["INV-04", "inv04", "Inverter 4"])]
        * 3,
        pick.choice(["Event", "Fault type", "Descripción"]): ["Bypass diode"] * 3,
    }
    order = pick.sample(list(columns), 4)
    rows = [order, *zip(*(columns[name] for name in order), strict=True)]
    lines = [*pick.choice([[], ["O&M log", ""]]), *map(separator.join, rows), ""]
    encoding = pick.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"])
    book = read(pick.choice(["\n", "\r\n"]).join(lines).encode(encoding))
    assert [(e.start, e.end, e.device, e.cause) for e in book.entries] == [
        (start, start + timedelta(1), "inv04", "voltage_loss") for start in starts
    ]


def test_a_short_name_is_enough_only_if_it_fits_one_inverter():
    names = ["Dongle-1/Roof 1", "Dongle-1/Roof 2", "Dongle-2/Roof 2"]
    inverters = [PLANT.inverters[0].model_copy(update={"id": name}) for name in names]
    plant = PLANT.model_copy(update={"inverters": inverters})
    book = read("date,device,event\n2024-05-01,roof 1,trip\n2024-05-01,roof 2,trip\n", plant=plant)
    assert [entry.device for entry in book.entries] == ["Dongle-1/Roof 1"]
    assert "'roof 2'" in book.problems[0]
