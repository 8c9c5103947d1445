import pandas as pd
import pytest
from tests.support.exports import power, read, workbook

from heliowatch.util.errors import HeliowatchError

TIMES = [pd.Timestamp("2024-03-04 09:00"), pd.Timestamp("2024-03-04 10:00")]


@pytest.mark.parametrize(
    ("header", "form"),
    [
        ("Year,Month,Day,Hour,Minute", "2024,3,4,{},0"),
        ("Year,Month,Day,Hour,Minute", "2024.0,3.0,4.0,{}.0,0.0"),
        ("Day,Month,Year,Hour", "4,3,24,{}"),
        ("Jahr,Monat,Tag,Uhrzeit", "2024,Mrz,04,{}:00"),
        ("Year,DOY,HHMM", "2024,64,{}00"),
        ("Date,Hour,Minute", "2024-03-04,{},0"),
        ("Date,Time,Min", "2024-03-04,{}:00,7"),
    ],
)
def test_a_time_in_several_columns(header, form):
    rows = [f"{header},Pac", f"{form.format(9)},1.5", f"{form.format(10)},2.5"]
    for content in "\n".join(["Site,7", *rows]), workbook(data=[row.split(",") for row in rows]):
        export = read(content)
        assert (export.samples.timestamp.tolist(), power(export)) == (TIMES, [1.5, 2.5])


def test_minutes_beside_a_date_and_an_hour_are_not_lost():
    export = read("Minute,Hour,Date,Pac\n0,9,2024-03-04,1\n30,9,2024-03-04,2")
    assert export.samples.timestamp.dt.minute.tolist() == [0, 30]


def test_a_day_that_does_not_exist_is_reported_with_its_line():
    export = read("Year,Month,Day,Hour,Pac\n2024,2,29,9,1\n2024,2,30,9,2\n2024,3,1,9,3")
    assert power(export) == [1, 3]
    assert "line 3" in export.losses[0]


CLOCKS = "Time;Pac\nhh:mm;kW\n23:30;1\n23:45;2\n00:00;3\n"


@pytest.mark.parametrize("name", ["2024-03-04.csv", "logs/2023-01-01/int_20240304.csv"])
def test_the_day_comes_from_the_name_and_ends_with_its_midnight(name):
    export = read(CLOCKS, name=name)
    wanted = ["2024-03-04 23:30", "2024-03-04 23:45", "2024-03-05 00:00"]
    assert export.samples.timestamp.tolist() == [*map(pd.Timestamp, wanted)]
    assert "Took the day, 2024-03-04, from its name." in export.notes


@pytest.mark.parametrize(
    ("title", "name"),
    [
        ("", "export_2024-03-04_13-32-21.csv"),
        ("", "2024-03-01 to 2024-03-04.csv"),
        ("Day;2024-03-03\n", "2024-03-04.csv"),
    ],
)
def test_a_name_that_may_give_another_day_is_not_trusted(title, name):
    with pytest.raises(HeliowatchError, match="no dates"):
        read(title + CLOCKS, name=name)
