"""Files that would give wrong samples, or none, if they were taken at their word."""

import io
import random
import zipfile
import zlib

import pandas as pd
import pytest
from tests.support.exports import clock, power, read, sunny, workbook

from heliowatch.util.errors import HeliowatchError

DAY = sunny()
KW = DAY.power_ac.round(3)
TIMES = DAY.timestamp.dt.strftime("%Y-%m-%d %H:%M")
HOUSE = pd.Series([0.5 + 0.1 * (n % 4) for n in range(len(DAY))])


def table(columns):
    return pd.DataFrame({"Time": TIMES} | columns).to_csv(index=False)


def nem12(*days):
    lines = ["100,NEM12,202405200000,A,B", "200,6001234567,B1,B1,B1,N1,1,kWh,60,"]
    for day, (quality, *events) in enumerate(days, 14):
        lines += [f"300,202405{day},{'2,' * 24}{quality},,,,", *events]
    return read("\n".join([*lines, "900"]))


@pytest.mark.parametrize("quality", ["N", "E52", "S14", "F14"])
def test_a_nem12_day_that_the_meter_did_not_read_is_missing(quality):
    samples = nem12(["A"], [quality], ["A"]).samples
    assert samples.timestamp.dt.day.value_counts().to_dict() == {14: 24, 16: 24}


def test_nem12_gives_the_quality_by_interval_in_400_records():
    export = nem12(["V", "400,1,10,A,,", "400,11,13,N,,", "400,14,24,A,,"])
    assert clock(export) == [f"{hour:02}:00" for hour in range(24) if hour not in (10, 11, 12)]


PUSHED = (
    '<mii><datapoints><datapoint interval="300" timestamp="2024-05-14T10:00:00">'
    '<device id="inverter-1"><mv t="P_AC" v="1500"/></device></datapoint></datapoints></mii>'
)


@pytest.mark.parametrize("pack", [bytes, zlib.compress])
def test_a_bluelog_time_without_z_is_utc(pack):
    export = read(pack(PUSHED.encode()), "log.xml", as_written=False, timezone="Europe/Berlin")
    assert (clock(export), power(export)) == (["10:00"], [1.5])


@pytest.mark.parametrize("counter", ["OperatingTime", "Time on grid"])
def test_a_count_of_hours_is_no_date(counter):
    rows = {"dd/MM/yyyy HH:mm": DAY.timestamp.dt.strftime("%d/%m/%Y %H:%M"), "Pac (kW)": KW}
    export = read(pd.DataFrame(rows | {counter: 41877 + DAY.index / 4}).to_csv(index=False))
    assert export.samples.timestamp.dt.strftime("%Y-%m-%d %H:%M").tolist() == TIMES.tolist()


@pytest.mark.parametrize(
    "headers", [("Casa", "Fotovoltaico", "Powerwall"), ("Otthon", "Napelem", "Tarolo")]
)
def test_a_house_and_a_battery_are_no_inverters(headers):
    values = (HOUSE, KW, (HOUSE - KW).clip(-2))
    export = read(table({f"{name} (kW)": own for name, own in zip(headers, values, strict=True)}))
    assert export.samples.device.nunique() == 1
    assert power(export) == KW.tolist()


def test_a_dead_or_frozen_inverter_is_still_one():
    export = read(table({"Barn (kW)": KW, "Shed (kW)": 0, "Hall (kW)": 3.3}))
    assert set(export.samples.device) == {"Barn", "Shed", "Hall"}


def test_what_a_house_exchanges_with_the_grid_is_no_production():
    with pytest.raises(HeliowatchError, match=r"'Grid \(kW\)' goes on at night"):
        read(table({"Grid (kW)": HOUSE - KW, "Battery (kW)": 0}))


def test_rows_of_a_battery_are_left_out():
    export = read(table({"device": "inv1", "Pac": KW}) + "2024-05-13 12:00,Battery 1,2\n")
    assert set(export.samples.device) == {"inv1"}


@pytest.mark.parametrize(("header", "times"), [("Pac", -1000), ("Pac", 1000), ("Pac (kW)", 1000)])
def test_power_agrees_with_the_volts_and_amperes_of_a_phase(header, times):
    export = read(table({header: KW * times, "Uac": 230, "Iac": KW * 1000 / 690}))
    assert power(export) == pytest.approx(KW.tolist())


def test_a_unit_that_the_source_gives_stands():
    text = table({"Pac (kW)": KW * 1000, "Uac": 230, "Iac": KW * 1000 / 690})
    assert max(power(read(text, units={"power_ac": "kW"}))) == pytest.approx(KW.max() * 1000)


INFLUX = "#datatype,string,long,dateTime:RFC3339,{}\n,result,table,_time,{}\n,,0,2024-05-14T{}\n\n"
FIRST = INFLUX.format("string,double", "inverter,power_ac", "10:00:00Z,a,1.5")


@pytest.mark.parametrize(
    "text",
    [
        FIRST
        + INFLUX.format("string,double,double", "inverter,frequency,power_ac", "10:15:00Z,a,50,2"),
        "Time,Pac,Fac\n2024-05-14 10:00,1.5,50\nTime,Fac,Pac\n2024-05-14 10:15,50,2\n",
    ],
)
def test_each_table_is_read_under_its_own_header(text):
    assert power(read(text)) == [1.5, 2]


def test_an_error_table_is_an_error():
    with pytest.raises(HeliowatchError, match="query terminated"):
        read(FIRST + "#datatype,string,long\n,error,reference\n,query terminated,576\n")


def test_days_in_the_headers_and_hours_in_the_rows():
    rows = [["Hour", "2024-05-14 (Wh)", "2024-05-15 (Wh)"], [9, 1000, 3000], [10, 2000, 4000]]
    export = read(workbook(a=[*rows, ["Total", 3000, 7000]]))
    assert (clock(export), power(export)) == (["09:00", "10:00"] * 2, [1, 2, 3, 4])


def test_a_webbox_archive_gives_its_inverters_and_not_its_totals():
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        for minute, watts in ((0, 1000), (15, 2000)):
            keys = {"My WebBox:15:Power": 3 * watts, "A:21:Pac": watts, "B:22:Power": 2 * watts}
            entries = "".join(
                f"<MeanPublic><Key>{key}</Key><Mean>{value}</Mean>"
                f"<TimeStamp>2024-05-14T10:{minute:02}:00</TimeStamp></MeanPublic>"
                for key, value in (keys | {"A:21:DC voltage input[A]": 350}).items()
            )
            archive.writestr(f"Mean.{minute}.xml", f"<WebBox>{entries}</WebBox>")
        archive.writestr("Log.xml", "<WebBox><Event><Message>Start</Message></Event></WebBox>")
    export = read(file.getvalue())
    assert (power(export, "21"), power(export, "22")) == ([1, 2], [2, 4])
    assert set(export.samples.device) == {"21", "22"}
    assert export.samples.voltage_dc.max() == 350


@pytest.mark.parametrize("counter", ["Total energy (kWh)", "importEnergy (kWh)"])
def test_logged_power_is_taken_before_a_counter(counter):
    counted = 5000 + (KW.cumsum() / 4).round()
    export = read(table({"importActivePower": KW * 1000, counter: counted, "errorCode": 7}))
    assert power(export) == pytest.approx(KW.tolist())
    assert export.samples.energy_counter.max() == counted.max()
    assert set(export.samples.status) == {"7"}


def test_every_column_that_is_left_out_is_named():
    unread = [f"spare {letter}" for letter in "jklmnopqxy"] + ["Daily energy (kWh)"]
    columns = {"Pac": KW, "Total energy (kWh)": 900 + KW.cumsum() / 4}
    notes = " ".join(read(table(columns | dict.fromkeys(unread, KW.cumsum() / 4))).notes)
    assert [name for name in unread if repr(name) not in notes] == []


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
@pytest.mark.parametrize("seed", range(12))
def test_binary_bytes_cost_only_their_own_lines(seed, encoding):
    chance = random.Random(seed)
    lines = table({"Gerät": "Süd", "Pac (kW)": KW}).encode(encoding).splitlines(keepends=True)
    at = chance.randrange(5, 90)
    lines[at] = lines[at][:12] + b"\x01" + chance.randbytes(chance.choice([90, 900])) + b"\n"
    export = read(b"".join(lines))
    assert power(export, "Süd") == KW.drop(at - 1).tolist()
    assert f"line {at + 1}" in export.losses[0]


def test_binary_bytes_alone_are_refused():
    with pytest.raises(HeliowatchError, match="is not CSV"):
        read(b"\x89PNG\r\n\x1a\n" + random.Random(0).randbytes(5000))


@pytest.mark.parametrize(
    ("header", "cells", "signal", "values"),
    [
        ("Status", ["Running", "Fault"], "status", ["Running", "Fault"]),
        ("Power setpoint (%)", [100, 60], "power_limit_percent", [100, 60]),
    ],
)
def test_a_status_or_a_set_point_may_have_a_file_of_its_own(header, cells, signal, values):
    export = read(
        f"Time,Inverter,{header}\n2024-05-13 06:00,a,{cells[0]}\n2024-05-15 12:07,a,{cells[1]}\n"
    )
    assert export.samples[signal].tolist() == values
    assert not export.coarse


def test_a_status_does_not_hide_that_the_power_was_not_recognised():
    with pytest.raises(HeliowatchError, match="likeliest is 'Foo'"):
        read(table({"Foo": KW, "Status": "ok"}))


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("Süd", "cp1252"), ("Dach południowy", "cp1250"), ("Крыша склада", "cp1251"), ("Ю", "utf-16")],
)
def test_the_encoding_is_found(name, encoding):
    assert set(read(table({"device": name, "Pac": KW}).encode(encoding)).samples.device) == {name}


def test_the_encoding_can_be_given():
    data = table({"device": "Süd", "Pac": KW}).encode("cp850")
    assert set(read(data, encoding="cp850").samples.device) == {"Süd"}
    with pytest.raises(HeliowatchError, match="line 2 is not utf-8"):
        read(data, encoding="utf-8")


def test_a_block_of_erased_flash_memory_costs_one_line():
    lines = table({"Gerät": "Süd", "Pac (kW)": KW}).encode().splitlines(keepends=True)
    lines[50] = b"\xff" * 500 + b"\n"
    assert power(read(b"".join(lines)), "Süd") == KW.drop(49).tolist()
