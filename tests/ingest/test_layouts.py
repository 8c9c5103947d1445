"""Layouts other than a header over one row per time: each is built here, with its right values."""

import bz2
import gzip
import json
import lzma

import numpy as np
import pandas as pd
import pytest
from tests.support.exports import clock, power, read, sunny, workbook

from heliowatch.util.errors import HeliowatchError

HOURS = [f"{hour:02}:00" for hour in range(24)]
ENERGY = [0] * 6 + [1, 2, 3, 4, 5, 6, 7, 6, 5, 4, 3, 2] + [0] * 6
T0, T1 = "2024-05-14T12:00:00+02:00", "2024-05-14T12:15:00+02:00"


def lines(*rows, mark=","):
    return "".join(mark.join(map(str, row)) + "\n" for row in rows)


def powers(export):
    return {device: power(export, device) for device in export.samples.device.unique()}


def as_json(document):
    return read(json.dumps(document).encode(), "a.json")


@pytest.mark.parametrize(
    "header",
    [HOURS, [*HOURS[1:], "00:00"], [*HOURS[1:], "24:00"], [f"H{n}" for n in range(1, 25)]],
    ids=["starts", "ends", "ends at 24", "numbered"],
)
def test_a_row_for_each_day(header):
    days = [[f"2024-05-{day}", *ENERGY, 48] for day in (14, 15)]
    export = read(lines(["Date", *header, "Total (kWh)"], *days))
    assert power(export) == ENERGY * 2
    assert clock(export) == HOURS * 2
    assert export.samples.timestamp.dt.day.tolist() == [14] * 24 + [15] * 24


def test_rows_of_days_for_several_meters_and_channels():
    halves = [f"{n // 2}:{n % 2 * 30:02}" for n in range(48)]
    rows = [
        [customer, channel, "14/05/2024", *[value] * 48]
        for customer, made in ((7, 1), (8, 2))
        for channel, value in (("Generation", made), ("Consumption", 9))
    ]
    export = read(lines(["Customer", "Category", "Date", *halves], *rows))
    assert powers(export) == {"7": [2] * 48, "8": [4] * 48}
    assert any("read as kWh" in note for note in export.notes)


def test_a_column_for_each_day_in_a_workbook():
    rows = [[time, 1000 * value, 2000 * value] for time, value in zip(HOURS, ENERGY, strict=True)]
    export = read(workbook(May=[["Power in W"], ["Time", "14.05.2024", "15.05.2024"], *rows]))
    assert power(export) == ENERGY + [2 * value for value in ENERGY]


def test_inverters_numbered_one_to_twenty_four_are_no_hours():
    rows = [[f"2024-05-14 {time}", *range(24)] for time in HOURS]
    with pytest.raises(HeliowatchError, match="no column that is known"):
        read(lines(["Time", *range(1, 25)], *rows))


def test_sunny_portal_closes_its_day_with_midnight():
    times = [f'"=""{time}"""' for time in [*HOURS[1:], "00:00"]]
    header = [" ", "Netzbezug / Mittelwerte [W]", "PV-Erzeugung / Mittelwerte [W]"]
    header += ["Begrenzung der Wirkleistungseinspeisung / Mittelwerte [W]"]
    rows = [[t, 180, f"{e}.000" if e else 0, "9.000"] for t, e in zip(times, ENERGY, strict=True)]
    content = lines(header, *rows, mark=";")
    for as_written in (True, False):
        export = read(content, "Energiebilanz_2024_05_14.csv", as_written)
        assert (clock(export), power(export)) == (HOURS, ENERGY)


@pytest.mark.parametrize("broken", ["2024-05-14;12:05:00;01;76;300;3" + "\0" * 300, "2024-05-14;1"])
def test_a_power_cut_in_a_fronius_log_costs_one_row(broken):
    export = read(
        "Date;Time;Inverter No.;Device Type;Periode [s];Energy positiv [Ws];Description\n"
        "2024-05-14;11:55:00;01;76;300;600000;\n2024-05-14;12:00:00;01;76;300;600000;\n"
        f"{broken}2024-05-14;12:06:02;01;76;;;Logging Start\n"
        + "".join(f"2024-05-14;12:{minute}:00;01;76;300;900000;\n" for minute in range(10, 40, 5))
    )
    assert power(export) == [2, 2] + [3] * 6
    assert "line 4" in export.losses[0]


def test_a_solar_log_day_file_has_a_block_for_each_device():
    export = read(
        'm[mi++]="14.05.24 12:15:00|3000;3100;900;380;37|1500;800;750;450;300;310|700;41;20;3"\n'
        'm[mi++]="14.05.24 12:10:00|2000;2100;650;380;37|1000;500;550;325;300;310|710;42;21;3"\n'
        'm[mi++]="14.05.24 12:05:00|2000;2100;480;380;37|1000;500;550;240;300;310|720;43;22;3"\n'
    )
    assert powers(export) == {"1": [2, 2, 3], "2": [1, 1, 1.5]}
    assert export.samples.power_dc.tolist() == pytest.approx([2.1, 2.1, 3.1, 1.05, 1.05, 1.55])


def test_weblog_gives_the_day_once_as_yymmdd():
    export = read(
        "[info]\nAnlage=North\nDatum=240511\n\n[messung]\nUhrzeit;Intervall;Adresse;P_AC;E_INT\n"
        ";s;;W;kWh\n\n[Start]\n12:15:00;900;1;4000;1\n12:15:00;900;2;2000;0.5\nInfo;Time\n"
        "12:30:00;900;1;4400;1.1\n12:30:00;900;2;2400;0.6\n",
        as_written=False,
    )
    assert powers(export) == {"1": [4, 4.4], "2": [2, 2.4]}
    assert export.samples.timestamp.min() == pd.Timestamp("2024-05-11 12:00")


@pytest.mark.parametrize("days", [("240511", "240512"), ("110524", "120524")])
def test_six_digit_dates_follow_one_another(days):
    rows = [[day, time, 1] for day in days for time in HOURS[10:14]]
    export = read(lines(["Datum", "Uhrzeit", "Pac (kW)"], *rows, mark=";"))
    assert set(export.samples.timestamp.dt.strftime("%F")) == {"2024-05-11", "2024-05-12"}


def test_the_day_may_stand_in_a_title():
    export = read("Date:;2024-05-14\nTime;Pac (kW)\n12:00;1\n12:15;2\n")
    assert export.samples.timestamp[1] == pd.Timestamp("2024-05-14 12:15")


@pytest.mark.parametrize(
    "header",
    [
        ["_time", "host", "_field", "_value"],
        ["Timestamp", "Source", "Quantity", "Avg value"],
        ["ts", "emigId", "what", "x"],
    ],
)
def test_tags_are_told_by_what_they_say_and_devices_by_their_repeats(header):
    rows = [
        [time, device, tag, value * size]
        for device, size in (("east", 1), ("west", 2))
        for tag, value in (("Fan", 9), ("AC power (kW)", 3), ("DC voltage", 300))
        for time in (T0, T1)
    ]
    export = read(lines(header, *rows))
    assert powers(export) == {"east": [3, 3], "west": [6, 6]}
    assert export.samples.voltage_dc.tolist() == [300, 300, 600, 600]


@pytest.mark.parametrize("names", [("R10", "R15"), (4711, 4712)])
def test_a_device_column_of_any_name_in_a_file_sorted_by_device(names):
    rows = [
        [f"2024-05-14 {time}", name, "ok", size * energy]
        for size, name in enumerate(names, 1)
        for time, energy in zip(HOURS, ENERGY, strict=True)
    ]
    export = read(lines(["date", "randid", "quality", "generated_kW"], *rows))
    assert powers(export) == {str(names[0]): ENERGY, str(names[1]): [2 * e for e in ENERGY]}


def test_imported_power_is_production_only_if_it_follows_the_sun():
    def export(values):
        rows = [[f"2024-05-14 {t}", v] for t, v in zip(HOURS, values, strict=True)]
        return read(lines(["ts", "importActivePower"], *rows))

    assert power(export(ENERGY)) == ENERGY
    with pytest.raises(HeliowatchError, match="The likeliest is 'importActivePower'"):
        export([8 - value for value in ENERGY])


def test_watts_are_found_from_the_dc_side_where_no_unit_is_stated():
    rows = [[f"2024-05-14 {t}", 960 * e, 500, 2 * e] for t, e in zip(HOURS, ENERGY, strict=True)]
    export = read(lines(["Time", "Pac", "Udc", "Idc"], *rows))
    assert max(power(export)) == 6.72
    assert any("read as W" in note for note in export.notes)


def partial_total(offline):
    """Two days of two equal inverters' lifetime total, which omits one where it is `offline`."""
    day = sunny(days=2)
    each = 5000 + np.append(0, day.power_ac[:-1].cumsum()) / 4
    total = np.where(offline(day), each, 2 * each).round(3)
    stamps = day.timestamp.dt.tz_localize(None)
    return 2 * day.power_ac, read(
        lines(["Time", "Total yield (kWh)"], *zip(stamps, total, strict=True))
    )


def test_a_total_that_omits_a_sleeping_inverter_is_not_read_as_energy():
    true, export = partial_total(lambda day: day.power_ac < 0.3)
    assert export.samples.power_ac.max() == pytest.approx(true.max(), abs=0.01)
    assert export.samples.power_ac.sum() == pytest.approx(true.sum(), rel=0.005)
    assert "falls or leaps 4 time(s)" in export.losses[0]


def test_a_total_that_omits_a_producing_inverter_gives_no_false_loss():
    true, export = partial_total(lambda day: day.index.isin(range(50, 60)))
    found = export.samples.set_index("timestamp").power_ac.dropna()
    assert len(found) == 191 - 11
    assert found.tolist() == pytest.approx([*true[:49], *true[60:191]], abs=0.01)


def mii(vendor, doctype=""):
    points = "".join(
        f'<datapoint interval="300" timestamp="2024-05-14T10:{minute}:00Z">'
        f'<device id="inverter-1"><mv t="P_AC" v="{watts}"/><mv t="R_ISO" v="3000"/></device>'
        '<device id="7"><mv t="SRAD" v="800"/></device>'
        '<device id="meter-1"><mv t="E_INT" v="9"/></device></datapoint>'
        for minute, watts in (("00", 4000), ("05", 4500))
    )
    return (
        f'<?xml version="1.0"?>{doctype}<mii xmlns="http://api.sspcdn.com/mii"><datalogger>'
        f'<configuration xmlns="urn:c"><uuid><vendor>{vendor}</vendor></uuid><devices>'
        '<device id="inverter-1" type="inverter"><vendor>Sungrow</vendor></device>'
        '<device id="7" type="meteo"/></devices></configuration>'
        f'<datapoints xmlns="urn:d">{points}</datapoints></datalogger></mii>'
    ).encode()


@pytest.mark.parametrize(("vendor", "utc"), [("meteocontrol", "10:00"), ("SUNGROW", "08:00")])
def test_pushed_xml_is_in_utc_unless_a_sungrow_logger_wrote_it(vendor, utc):
    export = read(gzip.compress(mii(vendor)), as_written=False, timezone="Europe/Berlin")
    assert powers(export) == {"7": [], "inverter-1": [4, 4.5]}
    assert export.samples.poa_global.max() == 800
    assert export.samples.insulation_resistance.max() == 3000
    assert clock(export)[0] == utc


@pytest.mark.parametrize("entity", ['"aaaaaaaa"', 'SYSTEM "entity.txt"'])
def test_xml_entities_are_refused(entity):
    with pytest.raises(HeliowatchError, match="DOCTYPE"):
        read(mii("&a;", f"<!DOCTYPE mii [<!ENTITY a {entity}>]>"))


def test_vcom_bulk_gives_the_inverters_and_not_the_plants_rating():
    export = as_json(
        {
            "basics": {T0: {"G_M2": 694}},
            "calculations": {T0: {"POWER": 1019.67}},
            "inverters": {T0: {"Id1.1": {"P_AC": 5600}, "Id1.2": {"P_AC": 5500}}},
            "meters": {T0: {"11": {"E_INT": 2, "M_AC_P": 11000}}},
        }
    )
    assert powers(export) == {"Id1.1": [5.6], "Id1.2": [5.5], "weather": []}


def test_a_fronius_archive_counts_seconds_from_its_start():
    energy = {"Unit": "Wh", "Values": {"43500": 250, "43200": 200, "43800": 300}}
    node = {"Start": "2024-05-14T00:00:00+02:00", "Data": {"EnergyReal_WAC_Sum_Produced": energy}}
    export = as_json({"Body": {"Data": {"inverter/1": node, "meter:1": node}}, "Head": {}})
    assert powers(export) == {"inverter/1": [2.4, 3, 3.6]}
    assert clock(export) == ["12:00", "12:05", "12:10"]


def test_an_inner_list_is_not_the_table():
    def moment(time, watts):
        arrays = [{"array": n, "voltage": 300, "power": watts / 2} for n in (1, 2)]
        solar = {"power": watts, "arrays": arrays}
        return {"time": time, "power": {"solar": solar, "inverter": {"power": 100}}}

    assert power(as_json({"data": [moment(T0, 4000), moment(T1, 4400)]})) == [4, 4.4]


def series(first, second):
    return [{"timestamp": T0, "value": first}, {"timestamp": T1, "value": second}]


@pytest.mark.parametrize(
    "document",
    [
        [
            {
                "time": t,
                "power_kw": 3 * n,
                "inverters": [{"id": "A", "power_kw": n}, {"id": "B", "power_kw": 2 * n}],
            }
            for t, n in ((T0, 1), (T1, 2))
        ],
        {
            T0: {"A": {"power_kw": 1}, "B": {"power_kw": 2}},
            T1: {"A": {"power_kw": 2}, "B": {"power_kw": 4}},
        },
        {
            "inverters": {
                name: {
                    "power": {"unit": "W", "values": series(1000 * n, 2000 * n)},
                    "frequency": {"unit": "HERTZ", "values": series(50, 50)},
                }
                for name, n in (("A", 1), ("B", 2))
            }
        },
        [
            {"id": name, "power_kw": [[1715680800000, n], [1715681700000, 2 * n]]}
            for name, n in (("A", 1), ("B", 2))
        ],
    ],
    ids=["devices within a time", "keyed by time", "series by device", "pairs"],
)
def test_json_shapes_with_devices(document):
    assert powers(as_json(document)) == {"A": [1, 2], "B": [2, 4]}


@pytest.mark.parametrize(
    "document",
    [
        [{"target": "AC power (kW)", "datapoints": [[1, 1715680800000], [2, 1715681700000]]}],
        {"results": [{"series": [{"columns": ["time", "pac_kw"], "values": [[T0, 1], [T1, 2]]}]}]},
        {"hourly_units": {"power": "W"}, "hourly": {"time": [T0, T1], "power": [1000, 2000]}},
        [
            {"time": t, "channels": [{"name": "AC power", "unit": "W", "value": watts}]}
            for t, watts in ((T0, 1000), (T1, 2000))
        ],
    ],
    ids=["Graphite", "InfluxDB", "units beside", "channels"],
)
def test_json_shapes_of_one_device(document):
    assert power(as_json(document)) == [1, 2]


@pytest.mark.parametrize(
    "content",
    [
        "<html><table><tr><td colspan=2>Report<tr><th>Time<th>Pac<br>(kW)"
        f"<tr><td>{T0}<td>1<tr><td>{T1}<td><b>2</b></td></tr></table></html>",
        '<?xml version="1.0"?><Workbook xmlns="urn:s" xmlns:ss="urn:s">'
        '<Worksheet ss:Name="a"><Table>'
        + "".join(
            f"<Row><Cell><Data>{time}</Data></Cell>"
            f'<Cell ss:Index="3"><Data>{value}</Data></Cell></Row>'
            for time, value in (("Time", "Pac (kW)"), (T0, 1), (T1, 2))
        )
        + "</Table></Worksheet></Workbook>",
        f'<log><row time="{T0}"><pac unit="W">1000</pac></row>'
        f'<row time="{T1}"><pac unit="W">2000</pac></row></log>',
    ],
    ids=["HTML", "XML spreadsheet", "XML records"],
)
def test_markup_that_portals_save_as_a_workbook(content):
    assert power(read(content, "report.xls")) == [1, 2]


@pytest.mark.parametrize("packer", [bz2, lzma])
def test_other_compression(packer):
    assert power(read(packer.compress(f"time,power_ac\n{T0},1\n".encode()))) == [1]


def test_nem12_gives_the_exported_energy_in_market_time():
    channels = [("E1", [9] * 24), ("B1", ENERGY)]
    records = [
        row
        for suffix, values in channels
        for row in (
            [200, 6001234567, "E1B1", suffix, suffix, "N1", 1, "kWh", 60, ""],
            [300, 20240514, *values, "A", "", "", 20240515000000],
        )
    ]
    export = read(lines([100, "NEM12", 202405150000], *records, [900]))
    assert powers(export) == {"6001234567": ENERGY}
    assert set(export.samples.utc_offset) == {10 * 3600}


def test_influxdbs_annotated_csv():
    rows = [["", "", T0, time, kw, "ac_power", "pv"] for time, kw in ((T0, 1), (T1, 2))]
    types = ["#datatype", "string", "dateTime:RFC3339", "dateTime:RFC3339", "double", "a", "b"]
    header = ["", "result", "_start", "_time", "_value", "_field", "_measurement"]
    assert power(read(lines(types, header, *rows))) == [1, 2]


def test_a_grid_of_days_with_units_and_empty_rows():
    days = [[meter, "2024-05-14", *ENERGY] for meter in ("North", "South")]
    empty = [""] * 26
    content = lines(
        ["Meter", "Date", *HOURS], ["", "", *["kW"] * 24], days[0], empty, empty, days[1]
    )
    assert powers(read(content)) == {"North": ENERGY, "South": ENERGY}
