"""The headers of ticket systems and alarm lists."""

from datetime import UTC, datetime

import pytest
from tests.logbook.test_parse import PLANT, local, read

from heliowatch.util.errors import HeliowatchError

ROW = "inv07,Inverter tripped,2024-05-14 10:00,2024-05-14 12:30"
SPAN = (local(2024, 5, 14, 10), local(2024, 5, 14, 12, 30))


def spans(book):
    return [(entry.start, entry.end) for entry in book.entries]


def mapping(**columns):
    return PLANT.model_copy(update={"logbook_columns": columns})


@pytest.mark.parametrize(
    "times",
    [
        "Time On,Time Off",
        "Occurrence Time,Recovery Time",
        "Occurred,Cleared",
        "EventStart,EventEnd",
        "date_start,date_end",
        "Created,Completed",
        "Raised at,Resolved at",
    ],
)
def test_the_start_and_the_end_are_told_apart(times):
    book = read(f"Device,Alarm name,{times}\n{ROW}\n")
    assert (spans(book), book.problems) == ([SPAN], [])


def test_a_zone_in_the_header_holds_for_its_times():
    book = read(f"Device,Event,Start (UTC+10),End (UTC+10)\n{ROW}\n")
    start, end = (datetime(2024, 5, 14, *time, tzinfo=UTC) for time in ((0, 0), (2, 30)))
    assert spans(book) == [(start, end)]


def test_a_faults_own_times_go_before_those_of_its_ticket():
    header = "Created,Closed,Last updated,Device type,CompletionDesc,Device,Event,Start,End"
    book = read(f"{header}\n2024-05-15,2024-05-20,2024-05-21,String inverter,Done,{ROW}\n")
    assert (spans(book), book.problems) == ([SPAN], [])
    assert book.entries[0].device == "inv07"


def test_two_columns_that_could_be_the_start_are_reported():
    [problem] = read(f"Device,Event,Time A,Time B\n{ROW}\n").problems
    assert "'Time A', 'Time B' could each be the start" in problem
    assert "`logbook_columns`" in problem


def test_the_fleet_maps_the_columns():
    plant = mapping(start="T1", end="T2", device="Obj", event="Txt", plant=None)
    book = read(f"Obj,Txt,T1,T2,Site\n{ROW},North Field Ltd\n", plant=plant)
    assert (spans(book), book.entries[0].device, book.problems) == ([SPAN], "inv07", [])


def test_a_mapped_header_that_is_not_there_is_named():
    with pytest.raises(HeliowatchError, match=r"no column 'Begun'.*Did you mean 'Began'"):
        read(f"Device,Event,Began,End\n{ROW}\n", plant=mapping(start="Begun"))
