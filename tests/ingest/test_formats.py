import datetime as dt
import gzip
import io
import json
import zipfile
from pathlib import Path

import pandas as pd
import pytest
from tests.support.exports import clock, power, read, workbook

from heliowatch.ingest import limits
from heliowatch.util.errors import HeliowatchError

CSV = "timestamp,power_ac\n2024-05-13 10:00,1.5\n2024-05-13 10:15,2.5\n"
TEN, QUARTER_PAST = dt.datetime(2024, 5, 13, 10), dt.datetime(2024, 5, 13, 10, 15)
RECORDS = [{"time": str(TEN), "power_ac": 1.5}, {"time": str(QUARTER_PAST), "power_ac": 2.5}]
FRAME = pd.DataFrame({"timestamp": [TEN, QUARTER_PAST], "power_ac": [1.5, 2.5]})


def archive(**members):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as packed:
        for name, content in members.items():
            packed.writestr(name, content)
    return file.getvalue()


SAME = {
    "tabs": CSV.replace(",", "\t"),
    "pipes": CSV.replace(",", "|"),
    "spaces": CSV.replace(",", " "),
    "aligned": CSV.replace(",", "    "),
    "decimal commas": CSV.replace(",", ";").replace(".", ","),
    "old mac": CSV.replace("\n", "\r"),
    "utf-16": CSV.encode("utf-16"),
    "utf-16 unmarked": CSV.encode("utf-16-le"),
    "titles and totals": "Report,\nExported:,2024-06-01 08:00\n\n" + CSV + "\nTotal,4\nEnd\n",
    "header repeated": CSV.replace("1.5\n", "1.5\ntimestamp,power_ac\n"),
    "newest first": "timestamp,power_ac\n2024-05-13 10:15,2.5\n2024-05-13 10:00,1.5",
    "unit row": "Time,Pac\n,W\n2024-05-13 10:00,1500\n2024-05-13 10:15,2500",
    "units in cells": "Time,Power\n2024-05-13 10:00,1500 W\n2024-05-13 10:15,2.5 kW",
    "thousands": 'Time,Pac (W)\n2024-05-13 10:00,"1,500"\n2024-05-13 10:15,"2,500"',
    "two columns": "Datum;Uhrzeit;Leistung [kW]\n13.05.24;10:00;1,5\n13.05.24;10:15;2,5",
    "excel serials": "Date,AC Power\n45425.41667,1.5\n45425.42708,2.5",
    "epoch": "ts,power_ac\n1715594400,1.5\n1715595300,2.5",
    "epoch ms": "when,power_ac\n1715594400000,1.5\n1715595300000,2.5",
    "compact": "time,power_ac\n202405131000,1.5\n202405131015,2.5",
    "cells kept from Excel": 'time,power_ac\n="2024-05-13 10:00",1.5\n="2024-05-13 10:15",="2.5"',
    "date and digits": "Date,Time,power_ac\n20240513,1000,1.5\n20240513,1015,2.5",
    "xls": (Path(__file__).parent / "files" / "two_samples.xls").read_bytes(),
    "gzip": gzip.compress(CSV.encode()),
    "zip": archive(**{"a.csv": CSV, "readme.txt": "hello", "__MACOSX/._a.csv": "\0"}),
    "parquet": FRAME.to_parquet(),
    "parquet index": FRAME.set_index("timestamp").to_parquet(),
    "records": json.dumps({"data": RECORDS}),
    "json lines": "\n".join(map(json.dumps, RECORDS)),
    "json columns": json.dumps({"time": [str(TEN), str(QUARTER_PAST)], "power_ac": [1.5, 2.5]}),
    "json split": FRAME.to_json(orient="split", date_format="iso", index=False),
    "pandas json": FRAME.to_json(date_format="iso"),
    "workbook": workbook(
        about=[["Made by a portal"]], data=[["Time", "Pac [kW]"], [TEN, 1.5], [QUARTER_PAST, "2,5"]]
    ),
    "workbook, two columns": workbook(
        data=[
            ["Date", "Time", "Pac [kW]"],
            [TEN.date(), TEN.time(), 1.5],
            [TEN.date(), QUARTER_PAST.time(), 2.5],
        ]
    ),
}


@pytest.mark.parametrize("content", SAME.values(), ids=SAME)
def test_two_samples_however_saved(content):
    export = read(content)
    assert export.samples.timestamp.tolist() == [TEN, QUARTER_PAST]
    assert export.samples.device.tolist() == ["inverter"] * 2
    assert power(export) == [1.5, 2.5]
    assert not export.losses


@pytest.mark.parametrize("blank", ["N/A", "-", "", "NaN", "#DIV/0!", "-9999", "65535", "null"])
def test_marks_for_no_value(blank):
    export = read(CSV + f"2024-05-13 10:30,{blank}\n2024-05-13 10:45,3\n")
    assert clock(export) == ["10:00", "10:15", "10:45"]
    assert not export.losses


def test_9999_watts_are_real_among_their_like():
    assert power(read("time,Pac [W]\n2024-05-13 12:00,9999\n2024-05-13 12:05,9800")) == [9.999, 9.8]


def test_unreadable_cells_and_times_are_named_with_their_line():
    export = read(CSV + "2024-05-13 10:30,oops\n2024-05-33 10:45,3\n2024-05-13 11:00,4\n")
    assert power(export) == [1.5, 2.5, 4]
    assert "'oops' in line 4" in export.losses[0]
    assert "'2024-05-33 10:45' in line 5" in export.losses[1]


def test_a_row_cut_short_is_left_out_and_reported():
    export = read("time,power_ac,voltage_dc\n2024-05-13 10:00,11.5,600\n2024-05-13 10:15,1")
    assert power(export) == [11.5]
    assert export.cut_short


def test_a_later_row_corrects_value_by_value():
    export = read("time,power_ac,voltage_dc\n2024-05-13 10:00,1,600\n2024-05-13 10:00,2,\n")
    assert export.samples[["power_ac", "voltage_dc"]].to_numpy().tolist() == [[2, 600]]


def test_repeats_that_differ_are_reported_although_the_first_and_last_agree():
    rows = "".join(f"2024-05-13 10:00,a,{value}\n" for value in (1, 5, 1))
    assert "with other values" in read(f"time,device,power_ac\n{rows}").losses[0]


def test_sheets_are_months_of_one_device_unless_they_cover_the_same_time():
    def sheet(day):
        return [["Time", "Pac [kW]"], *([dt.datetime(2024, 5, day, h), h] for h in (9, 10, 11))]

    assert set(read(workbook(a=sheet(1), b=sheet(2))).samples.device) == {"inverter"}
    assert set(read(workbook(east=sheet(1), west=sheet(1))).samples.device) == {"east", "west"}


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is empty"),
        ("timestamp,power_ac\n", "no rows of samples"),
        ("2024-05-13 10:00,1\n2024-05-13 10:15,2\n", "no header row"),
        ("time,foo\n2024-05-13 10:00,1\n", "columns are 'time', 'foo'"),
        ("time,power_ac\n10:00,1\n10:15,2\n", "no dates"),
        (CSV + "2024-05-13 10:30,2,5\n", "line 4 has 3 fields"),
        (CSV.replace("1.5", '"1.5') + CSV[19:] * 3, "opens a quote"),
        ("time,Pac,Pac\n2024-05-13 10:00,1,2\n", "several columns are headed 'Pac'"),
        (CSV + CSV[19:].replace(".5", ".7") + CSV[19:].replace(".5", ".9"), "several devices"),
        ('{"values": [{"time": 1}', "broken JSON at line 1"),
        ("<html><table></table></html>", "no table in it"),
        (SAME["workbook"][:900], "still being written"),
        (SAME["gzip"][:30], "still being written"),
        (SAME["parquet"][:200], "still being written"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), "workbook that is damaged"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_a_refusal_names_the_file_and_the_cause(content, cause):
    with pytest.raises(HeliowatchError, match=rf"^export\.csv: .*{cause}"):
        read(content)


@pytest.mark.parametrize(
    ("limit", "content"),
    [
        ("FILE_BYTES", CSV * 20),
        ("UNPACKED_BYTES", gzip.compress(CSV.encode() * 20)),
        ("UNPACKED_BYTES", archive(**{"a.csv": CSV * 20})),
        ("COLUMNS", "time" + ",x" * 600 + "\n2024-05-13 10:00" + ",1" * 600),
        ("CELLS", CSV + CSV[19:] * 200),
    ],
    ids=["file", "gzip", "zip", "columns", "cells"],
)
def test_past_a_limit_comes_a_refusal(monkeypatch, limit, content):
    monkeypatch.setattr(limits, limit, 500)
    with pytest.raises(HeliowatchError, match="limit"):
        read(content)


def test_one_far_off_cell_is_refused_before_the_sheet_is_filled_in():
    import openpyxl

    book, file = openpyxl.Workbook(), io.BytesIO()
    book.active["A1"], book.active["ZZ1000000"] = "time", 1
    book.save(file)
    with pytest.raises(HeliowatchError, match="limit of 5,000,000 cells"):
        read(file.getvalue())
