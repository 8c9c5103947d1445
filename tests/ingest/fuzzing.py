"""Damage sound files at random. Each must be read or refused, with no traceback and no hang.

`python -m tests.ingest.fuzzing MINUTES [FIRST_SEED]` runs it for longer than the tests do.
"""

import gzip
import io
import json
import random
import re
import sys
import time
import traceback
import warnings
import zipfile
from contextlib import suppress
from functools import cache
from pathlib import Path

import pandas as pd
from tests.ingest.test_layouts import ENERGY, HOURS, T0, T1, lines, mii, series
from tests.support.exports import plant, workbook

from heliowatch.fleet import Source
from heliowatch.ingest import read_export
from heliowatch.ingest.canonical import write_canonical
from heliowatch.logbook.parse import read_logbook
from heliowatch.logbook.taxonomy import load_taxonomy
from heliowatch.util.errors import HeliowatchError

ODD_TEXT = [
    *("", " ", "\n", "\0", '"', ",", ";", "\t", "|", "-", "<", "&", "[", "{", "²", "٣", "\ufeff"),
    *("0", "-1", "1e999", "nan", "9" * 30, "1,234", "1.234,5", "12 kW", "50 %", "0 W", "240514"),
    *("24:00", "99:99", "00:00", "2024-10-27 02:30", "0001-01-01", "9999-12-31 23:59", "01/02/24"),
    *("2024-05-14T12:00+99:00", "1715680800", "45426.5", "Total", "device", "value", "Time"),
    *("power_ac", "status", "energy_counter", "Power limit (%)", "watch_a", "Pac (kWh)", "Uac L1"),
    *("current_dc_1", "Date", "unit", "Year", "power_limit_percent", "voltage_ac_imbalance"),
]
ODD_VALUES = [None, True, [], {}, [[]], [{}], [[T0, 1]], {"": {}}, 10**400, -1, 1e308, "\ud800"]
SETTINGS = [
    *[{}] * 4,
    {"timezone": "Europe/Berlin"},
    {"timezone": "America/Santiago", "stamps": "end", "ignore_offsets": True},
    {"day_first": True, "decimal": ",", "device": "a"},
    {"watch": {"a": "Pac (kW)"}, "units": {"power_ac": "Wh", "power_limit": "%"}},
    {"columns": {"power_ac": "Pac (kW)", "status": "Time"}},
]
HEADER = ["Time", "Inverter", "Pac (kW)", "Status", "Total yield", "Uac L1", "Uac L2", "Udc", "Idc"]
ROWS = [
    [f"2024-05-14 {time}", name, energy, "Run", 900 + 3 * n, 230, 231.5, 400, energy]
    for name in "AB"
    for n, (time, energy) in enumerate(zip(HOURS, ENERGY, strict=True))
]
DAY = list(zip(HOURS, ENERGY, strict=True))
TEXTS = [
    lines(HEADER, *ROWS),
    lines(["ts", "x", "importActivePower"], *(row[:3] for row in ROWS)),
    lines(["Time", "Total yield (kWh)"], *(row[0:5:4] for row in ROWS[:24])),
    lines(["Date:", "14.05.2024"], ["Zeit", "Pac"], ["", "W"], *DAY, mark=";"),
    lines(["Year", "Month", "Day", "Hour", "GHI"], *([2024, 5, 14, *pair] for pair in DAY)),
    lines(["Time", "INV1 Pac (kW)", "INV2 Pac (kW)"], *([r[0], r[2], r[2]] for r in ROWS[:24])),
    lines(["Meter", "Kind", "Date", *HOURS], *([n, "Export", "240514", *ENERGY] for n in (1, 2))),
    lines(["Time", "14.05.2024", "15.05.2024"], *([t, e, e] for t, e in DAY), mark="\t"),
    lines(["ts", "id", "tag", "value", "unit"], *([*r[:2], "AC power", r[2], "W"] for r in ROWS)),
    "[info]\nDatum=240514\n[messung]\nUhrzeit;Adresse;P_AC;E_INT\n[Start]\n12:00;1;5;1\n12:15;1;6;1\n",
    "100,NEM12,1\n200,6001234567,B1,B1,B1,N1,1,kWh,60,\n" + lines([300, 20240514, *ENERGY, "A"]),
    "#INV1 ESN:1\n#Time;Pac;Temp\n24-05-14 12:00:00;1;30\n24-05-14 12:05:00;2;31\n",
    "".join(f'm[mi++]="14.05.24 {time}:00|{e};{e};9;380;30|1;2"\n' for time, e in DAY),
    mii("meteocontrol").decode(),
    f"<table><tr><th rowspan=2>Time<th colspan=2>Pac (kW)<tr><td>W<tr><td>{T0}<td>1</table>",
    f'<log><row time="{T0}"><pac unit="W">1</pac></row><row time="{T1}"><pac>2</pac></row></log>',
    "<Workbook><Worksheet><Table><Row><Cell><Data>Time</Data></Cell><Cell Index='3'><Data>Pac"
    f"</Data></Cell></Row><Row><Cell MergeAcross='1'><Data>{T0}</Data></Cell><Cell>"
    "<Data Type='Number'>1</Data></Cell></Row></Table></Worksheet></Workbook>",
]
ARCHIVE = {"Start": T0, "Data": {"PowerReal_PAC_Sum": {"Values": {"0": 1, "300": 2}}}}
DOCUMENTS = [
    [dict(zip(HEADER, row, strict=True)) for row in ROWS[10:14]],
    {"inverters": {T0: {"1": {"P_AC": 5, "S": 7}}}, "basics": {T0: {"G_M0": 600}}},
    {"Body": {"Data": {"inverter/1": ARCHIVE}}},
    {"inverters": {"A": {key: {"unit": "W", "values": series(1, 2)} for key in ("power", "x")}}},
    [{"time": T0, "inverters": [{"id": "A", "pac": 1}], "arrays": [{"name": "u", "value": 2}]}],
    {T0: {"A": {"power": 1}}, T1: {"A": {"power": 2}}},
    {"columns": ["time", "pac"], "index": [0, 1], "data": [[T0, 1], [T1, 2]]},
    {"hourly_units": {"power": "W"}, "hourly": {"time": [T0, T1], "power": [1, 2]}},
    [{"name": "AC power", "data": [[1715680800000, 1], [1715681700000, 2]]}],
]
LOGBOOK = (
    "Site,Device,Alarm name,Start (UTC+2),Recovery Time,Priority\n"
    "field,inv1,String fuse blown,2024-05-14 10:00,2024-05-15 12:00,high\n"
    "field,,Modules washed,20/05/2024,,\nfield,inv1,Tripped,2024-06-01 10:00,open,2\n"
)


@cache
def _binaries():
    parquet = io.BytesIO()
    frame = pd.DataFrame(ROWS, columns=HEADER)
    frame.assign(Time=pd.to_datetime(frame.Time)).to_parquet(parquet, compression=None)
    packed = _zipped({"a.csv": TEXTS[0].encode(), "b.csv.gz": gzip.compress(TEXTS[5].encode())})
    old_workbook = (Path(__file__).parent / "files" / "two_samples.xls").read_bytes()
    return [*[parquet.getvalue(), packed] * 3, workbook(May=[HEADER, *ROWS[:4]]), old_workbook]


def _zipped(members):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return file.getvalue()


def _damaged_text(text, chance):
    for _ in range(chance.choice((1, 1, 2, 3, 8))):
        parts = chance.choice((re.split(r'([,;\t|\n<>"])', text), text.splitlines(True))) or [""]
        at = int(len(parts) * chance.random() ** 2)
        match chance.randrange(7):
            case 0:
                del parts[at:]
            case 1:
                del parts[at : at + chance.randint(1, 4)]
            case 2:
                parts.insert(at, chance.choice(parts))
            case 3:
                odd = chance.choice(ODD_TEXT)
                parts = [odd if part == parts[at] else part for part in parts]
            case _:
                parts[at] = chance.choice(ODD_TEXT)
        text = "".join(parts)
    return text.encode(chance.choice(["utf-8"] * 8 + ["utf-16", "cp1252"]), errors="replace")


def _damaged_document(node, chance):
    if chance.random() < 0.04:
        return chance.choice(ODD_VALUES + ODD_TEXT[::4] + DOCUMENTS[4:])
    if isinstance(node, dict):
        keys = [chance.choice(ODD_TEXT) if chance.random() < 0.04 else key for key in node]
        return dict(zip(keys, (_damaged_document(v, chance) for v in node.values()), strict=True))
    return [_damaged_document(item, chance) for item in node] if isinstance(node, list) else node


def _damaged_bytes(data, chance):
    if b"xl/" in data and chance.random() < 0.8:
        archive = zipfile.ZipFile(io.BytesIO(data))
        members = {name: archive.read(name) for name in archive.namelist()}
        sheet = "xl/worksheets/sheet1.xml"
        return _zipped(members | {sheet: _damaged_text(members[sheet].decode(), chance)})
    damaged = bytearray(data)
    for _ in range(chance.choice((1, 2, 5))):
        damaged[chance.randrange(len(data))] = chance.choice(
            (0, 1, 127, 255, chance.randrange(256))
        )
    return bytes(damaged)


def attempt(seed):
    """Whether the seed's file was read. Anything but a refusal is raised, warnings too."""
    chance = random.Random(seed)
    kind = chance.choices(("text", "json", "binary", "logbook"), (10, 5, 2, 2))[0]
    with warnings.catch_warnings(), suppress(HeliowatchError):
        warnings.simplefilter("error")
        if kind == "logbook":
            read_logbook(_damaged_text(LOGBOOK, chance), "log.csv", plant(), _taxonomy())
            return True
        if kind == "text":
            data = _damaged_text(chance.choice(TEXTS), chance)
        elif kind == "json":
            data = json.dumps(_damaged_document(chance.choice(DOCUMENTS), chance)).encode()
        else:
            data = _damaged_bytes(chance.choice(_binaries()), chance)
        source, as_written = Source(path="a", **chance.choice(SETTINGS)), chance.random() < 0.5
        export = read_export(
            data, chance.choice(("a", "2024-05-14")), source, as_written=as_written
        )
        if as_written:
            write_canonical(export.samples, io.BytesIO())
        return True
    return False


@cache
def _taxonomy():
    return load_taxonomy(b"")


def main(minutes, seed=0):
    end, first, places, slowest = time.monotonic() + 60 * minutes, seed, set(), (0, 0)
    while time.monotonic() < end:
        start = time.process_time()
        try:
            attempt(seed)
        except Exception as error:
            ours = [f for f in traceback.extract_tb(error.__traceback__) if "plugins" in f.filename]
            place = f"{Path(ours[-1].filename).name}:{ours[-1].lineno}" if ours else ""
            if place not in places:
                print(f"seed {seed}: {place}: {error!r:.150}", flush=True)
            places.add(place)
        slowest = max(slowest, (time.process_time() - start, seed))
        seed += 1
    print(f"{seed - first} files, {len(places)} faults. Slowest (s, seed): {slowest}")
    return bool(places)


if __name__ == "__main__":
    sys.exit(main(float(sys.argv[1]), *map(int, sys.argv[2:])))
