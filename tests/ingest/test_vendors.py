import json

import pandas as pd
import pytest
from tests.support.exports import clock, power, read, workbook

from heliowatch.ingest import read_export


@pytest.mark.parametrize(
    "headers",
    [
        ["ManageObject", "Start Time", "Active power(kW)", "PV1 input current(A)"],
        ["Gerätename", "Startzeit", "Wirkleistung(kW)", "PV1-Eingangsstrom(A)"],
        [
            "Nombre del dispositivo",
            "Hora de inicio",
            "Potencia activa(kW)",
            "Corriente de entrada PV1(A)",
        ],
    ],
)
def test_huawei_fusionsolar(headers):
    rows = [
        ["Time range:", "2024-05-13 00:00:00 - 2024-05-13 23:59:59"],
        ["Export time:", "2024-06-01 07:00:00"],
        ["Site Name", *headers, "Inverter shutdown time", "Output reactive power(kvar)"],
        ["Farm", "Logger/1", "2024-05-13 06:00:00 DST", "N/A", "N/A", "N/A", "N/A"],
        ["Farm", "Logger/1", "2024-05-13 06:05:00 DST", 1.25, 2, "2024/05/12 21:00:00", 9],
        ["Farm", "Logger/2", "2024-05-13 06:05:00 DST", 3, 4, "2024/05/12 21:00:00", 9],
    ]
    export = read(workbook(data=rows))
    assert export.samples[["device", "power_ac", "current_dc_1"]].to_numpy().tolist() == [
        ["Logger/1", 1.25, 2],
        ["Logger/2", 3, 4],
    ]
    assert clock(export) == ["06:05"] * 2


def test_huawei_plant_report():
    export = read("""
        Plant Report_Farm
        Statistical Period,Theoretical Yield (kWh),PV Yield (kWh),Inverter Yield (kWh),Export (kWh)
        2024-05-13 10:00:00 DST,9,5.1,5,1
        2024-05-13 11:00:00 DST,9,6.1,6,1
    """)
    assert power(export) == [5, 6]


@pytest.mark.parametrize("names", ["Total yield;Power", "Rendement total;Puissance", "Üretim;Güç"])
def test_sunny_explorer_with_two_inverters_in_any_language(names):
    text = f"""
        sep=;
        Version CSV1|Tool SE|Linebreaks CR/LF|Delimiter semicolon|Decimalpoint comma|Precision 3

        ;SN: 11;SN: 11;SN: 22;SN: 22
        ;SB 3000;SB 3000;SB 3000;SB 3000
        ;11;11;22;22
        ;{names};{names}
        ;Counter;Analog;Counter;Analog
        dd/MM/yyyy HH:mm;kWh;kW;kWh;kW
        03/04/2024 10:05;1000,100;1,200;2000,000;2,400
        03/04/2024 10:10;1000,200;1,224;2000,200;2,412
    """
    export = read(text, as_written=False)
    assert (power(export, "11"), power(export, "22")) == ([1.2, 1.224], [2.4, 2.412])
    assert export.samples.timestamp[0] == pd.Timestamp("2024-04-03 10:00")


SMA_WEB = """
    sep=,
    Version CSV3|Tool WebUI|Linebreaks CR/LF|Delimiter comma

    ,STP 1,STP 1,STP 1,STP 1
    ,SUNNY TRIPOWER,SUNNY TRIPOWER,SUNNY TRIPOWER,SUNNY TRIPOWER
    ,300,300,300,300
    ,Metering.TotWhOut,GridMs.TotW (Avg),DcMs.Amp (Avg),DcMs.Amp (Avg)
    ,Analog,Analog,Analog,Analog
    DD.MM.YYYY hh:mm:ss,[Wh],[W],[A],[A]
    13.05.2024 10:00:00,50000,1200,1,2
    13.05.2024 10:05:00,50100,1210,1,3
    13.05.2024 10:10:00,50100,NaN,NaN,NaN
"""


def test_sma_web_ui_keeps_trackers_and_shows_a_standstill():
    export = read(SMA_WEB)
    assert power(export, "300") == [1.2, 1.21, 0]
    assert export.samples.current_dc_2.tolist()[:2] == [2, 3]


def test_solaredge_energy_details_take_production_only():
    def meter(kind, value):
        dates = ["2024-05-13 10:00:00", "2024-05-13 10:15:00"]
        return {"type": kind, "values": [{"date": date, "value": value} for date in dates]}

    meters = [meter("FeedIn", 100), meter("Production", 500), meter("Consumption", 900)]
    details = {"timeUnit": "QUARTER_OF_AN_HOUR", "unit": "Wh", "meters": meters}
    export = read(json.dumps({"energyDetails": details}))
    assert export.samples[["device", "power_ac"]].to_numpy().tolist() == [["inverter", 2]] * 2


def test_solaredge_equipment_data():
    row = {"date": "2024-05-13 10:00:00", "totalActivePower": 2500.0, "dcVoltage": 750.0}
    row |= {"powerLimit": 100, "totalEnergy": 1.2e7, "temperature": 41.5}
    row |= {"L1Data": {"acCurrent": 3.5, "acVoltage": 231, "activePower": 830}}
    samples = read(json.dumps({"data": {"count": 1, "telemetries": [row]}})).samples
    wanted = {"power_ac": 2.5, "voltage_dc": 750, "temp_inverter": 41.5, "current_ac": 3.5}
    assert samples.loc[0, list(wanted)].to_dict() == wanted


def test_solaredge_chart_export():
    export = read("""
        Time,Consumption (W),Inv1 Power (W),Inv2 Power (W),System Production (W)
        13/05/2024 10:00,"700","1000","2000","3000"
    """)
    assert export.samples[["device", "power_ac"]].to_numpy().tolist() == [["Inv1", 1], ["Inv2", 2]]


def test_enphase_quarter_hours_with_consumption_and_a_total():
    export = read("""
        Date/Time,Energy Produced (Wh),Energy Consumed (Wh),Exported to Grid (Wh)
        03/04/2024 10:00,250,900,0
        03/04/2024 10:15,"1,000",900,100
        Total,"1,250","1,800",100
    """)
    assert power(export) == [1, 4]
    assert export.samples.timestamp[0].month == 3


def test_enphase_api_stamps_the_end():
    intervals = [{"end_at": 1715594700 + 300 * n, "powr": 1200, "enwh": 100} for n in range(2)]
    export = read(json.dumps({"intervals": intervals}), as_written=False)
    assert (clock(export), power(export)) == (["10:00", "10:05"], [1.2, 1.2])


def test_alsoenergy_leaves_the_meter_out():
    text = """
        ,Farm,Farm,Farm,Farm
        ,Mast,Mast,Production Meter,Solectria 1
        Timestamp,"Mast, Sun","Mast, TempF","Production Meter, KW","Solectria 1, KW"
        ,W/m²,°F,kW,kW
        5/3/24 1:00 PM,800,50,99,40
    """
    samples = read(text.replace("        ", "").replace("\n", "\r").encode("latin-1")).samples
    assert samples.device.tolist() == ["Mast", "Solectria 1"]
    assert samples.temp_air[0] == pytest.approx(10)
    assert (samples.poa_global[0], samples.power_ac[1]) == (800, 40)


def test_toa5():
    export = read("""
        "TOA5","Site","CR1000","1","CR1000.Std.32","CPU:pv.CR1","2","Minute"
        "TIMESTAMP","RECORD","PTemp_C","AirTC_Avg","Sys1Wac_Avg","Sys1Wac_Max"
        "TS","RN","Deg C","Deg C","",""
        "","","Smp","Avg","Avg","Max"
        "2024-05-13 10:01:00",7,35,20,1500,1900
        "2024-05-13 10:02:00",8,35,21,"NAN","NAN"
    """)
    assert power(export, "Sys1") == [1.5]
    assert export.samples.temp_air.dropna().tolist() == [20, 21]


def signals(export, *names):
    """Each device's first values."""
    first = export.samples.groupby("device")[list(names)].first().round(6)
    return dict(zip(first.index, first.to_numpy().tolist(), strict=True))


def test_solaredge_optimisers_are_no_inverters():
    export = read("Time,Inv1 Power (W),P1.1.1 Power (W),P1.1.2 E (Wh)\n13/05/2024 10:00,900,300,70")
    assert signals(export, "power_ac") == {"Inv1": [0.9]}


def test_fronius_solar_web():
    export = read("""
        Date and time,Energy | Symo (1),Energy | Symo (2),Voltage DC MPP1 | Symo (1),PV production
        [dd.MM.yyyy HH:mm],[Wh],[Wh],[V],[Wh]
        03.04.2024 10:00,100,200,600,300
        03.04.2024 10:05,100,200,600,300
    """)
    assert signals(export, "power_ac") == {"Symo (1)": [1.2], "Symo (2)": [2.4]}
    assert export.samples.voltage_dc[0] == 600


def test_solar_log_has_its_inverters_side_by_side_in_watts():
    export = read("""
        #Date;Time;INV;Pac;DaySum;Pdc1;Pdc2;Idc1;Uac;INV;Pac;DaySum;Pdc1;Pdc2;Idc1;Uac
        13.05.24;10:05:00;1;900;80;500;450;1500;230;2;1900;160;1000;980;2500;231
    """)
    assert signals(export, "power_ac", "power_dc", "current_dc", "voltage_ac") == {
        "1": [0.9, 0.95, 1.5, 230],
        "2": [1.9, 1.98, 2.5, 231],
    }


def test_kostal_piko():
    header = "Zeit,DC1 U,DC1 I,DC1 P,DC1 T,AC1 U,AC1 I,AC1 P,AC2 P,AC3 P,total E"
    row = "1715594400,500,2000,1000,49402,230,1400,320,310,330,"
    export = read(f"Name:,piko\n\n{header}\n{row}\n".replace(",", "\t"))
    assert signals(export, "power_ac", "power_dc", "current_dc") == {"inverter": [0.96, 1, 2]}


def test_growatt_takes_the_total_and_no_phase():
    export = read("""
        Serial number,Time,Ppv(W),VacR(V),VacRS(V),PacR(W),PacS(W),PacT(W),Pac(W),Rac(W)
        AB1,2024-05-13 10:00:00,3100,230,400,1000,1000,1000,3010,0
    """)
    assert signals(export, "power_ac", "power_dc", "voltage_ac") == {"AB1": [3.01, 3.1, 230]}


def test_goodwe():
    export = read("""
        Time,V MPPT 1(V),I MPPT 1(A),Ua(V),Power(W),Temperature(℃),H Total(h)
        13.05.2024 10:00:00,400,5,230,1950,41,900
    """)
    assert signals(export, "power_ac", "current_dc", "temp_inverter") == {"inverter": [1.95, 5, 41]}


def test_solarman_goes_by_the_portals_clock_and_the_serial_number():
    export = read("""
        Device Name,SN,Updated Time,DC Voltage PV1(V),Total AC Output Power(W),System Time
        Inverter,2201,2024/05/13 10:00,400,1500,24-05-13 09:58:12
    """)
    assert signals(export, "power_ac") == {"2201": [1.5]}
    assert export.samples.timestamp[0] == pd.Timestamp("2024-05-13 10:00")


def test_sbfspot_is_not_sunny_explorer():
    export = read("""
        Version CSV1|Tool SBFspot|Linebreaks CR/LF|Delimiter semicolon
        ;;Watt;Watt;Watt;Watt;Volt
        dd/MM/yyyy HH:mm;DeviceName;Pdc1;Pac1;Pac2;Pac3;Udc1
        13/05/2024 10:00;Roof;1600;500;500;520;600
    """)
    assert signals(export, "power_ac", "power_dc", "voltage_dc") == {"Roof": [1.52, 1.6, 600]}


def test_measured_exports_give_the_expected_figures(shared):
    folder = shared / "data" / "exports"
    for row in pd.read_csv(folder / "expected.csv").itertuples():
        export = read_export((folder / row.file).read_bytes(), row.file, as_written=True)
        samples = export.samples.dropna(subset="power_ac")
        hours = samples.groupby("device").timestamp.diff().median() / pd.Timedelta(hours=1)
        days = samples.timestamp.dt.strftime("%F")
        assert (samples.device.nunique(), days.min(), days.max()) == row[2:5], row.file
        assert samples.power_ac.max() == pytest.approx(row.peak_kw, abs=0.001)
        assert samples.power_ac.clip(0).sum() * hours == pytest.approx(row.energy_kwh, rel=0.005)
