import pytest
from tests.support.exports import read

from heliowatch.util.errors import HeliowatchError


def one_row(headers, values, **settings):
    text = f"Time;{';'.join(headers)}\n2024-05-13 10:00;{';'.join(map(str, values))}\n"
    samples = read(text, **settings).samples.drop(columns=["timestamp", "utc_offset"])
    return {row.pop("device"): row.dropna().to_dict() for _, row in samples.iterrows()}


@pytest.mark.parametrize(
    ("header", "signal", "value"),
    [
        ("AC_POWER", "power_ac", 50),
        ("pac(w)", "power_ac", 0.05),
        ("Active Power [MW]", "power_ac", 50_000),
        ("powerKw", "power_ac", 50),
        ("Leistung in W", "power_ac", 0.05),
        ("Potencia activa(kW)", "power_ac", 50),
        ("有功功率(kW)", "power_ac", 50),
        ("Aktif güç (kW)", "power_ac", 50),
        ("Gesamteingangsleistung(kW)", "power_dc", 50),
        ("Power this period (kW)", "power_ac", 50),
        ("Period power (kW)", "power_ac", 50),
        ("U_DC", "voltage_dc", 50),
        ("Temperatura interna(℃)", "temp_inverter", 50),
        ("Ambient Temp (°F)", "temp_air", 10),
        ("MODTEMP1_AVG", "temp_module", 50),
        ("POA [kW/m²]", "poa_global", 50_000),
        ("Global_Wm2_Avg", "ghi", 50),
        ("Wind Speed (mph)", "wind_speed", 22.352),
    ],
)
def test_plain_headers(header, signal, value):
    [signals] = one_row([header], [50]).values()
    assert signals == {signal: pytest.approx(value)}


@pytest.mark.parametrize(
    "lookalike",
    [
        "Reactive power (kvar)",
        "Max Power",
        "Battery power (kW)",
        "Consumption (kW)",
        "Grid Power (kW)",
        "Expected AC Power (kW)",
        "Zużycie (kW)",
    ],
)
def test_lookalikes_are_not_the_output(lookalike):
    assert one_row([lookalike, "Power (kW)"], [9, 2]) == {"inverter": {"power_ac": 2}}


@pytest.mark.parametrize(
    ("pattern", "names"),
    [
        ("{} AC Power [kW]", ["INV1", "INV2"]),
        ("{} AC Power [kW]", ["North Array", "Block A"]),
        ("{} AC Power [kW]", ["Inverter 1", "Garage"]),
        ("{} - Power (kW)", ["SN 2100", "SN 2101"]),
        ("{}.power_ac", ["roof", "barn"]),
        ("{} Power (kW)", ["Unit 1", "Unit 2"]),
        ("{} (kW)", ["Roof", "Barn"]),
        ("Pac {} (kW)", ["WR 1", "WR 2"]),
    ],
)
def test_devices_side_by_side_without_their_total(pattern, names):
    headers = [*map(pattern.format, names), "Total Power (kW)"]
    assert one_row(headers, [1, 2, 3]) == {names[0]: {"power_ac": 1}, names[1]: {"power_ac": 2}}


def test_merged_cells_above_the_header_name_the_devices():
    samples = read("""
        ,East,,West,
        Time,Pac (kW),Udc (V),Pac (kW),Udc (V)
        2024-05-13 10:00,1,500,2,600
    """).samples
    assert samples[["device", "power_ac", "voltage_dc"]].to_numpy().tolist() == [
        ["East", 1, 500],
        ["West", 2, 600],
    ]


def test_strings_are_kept_and_totalled_and_idle_inputs_dropped():
    headers = [f"PV{n} input {what}" for n in (1, 2, 3) for what in ("current(A)", "voltage(V)")]
    assert one_row(["Pac", *headers], [2, 1, 600, 3, 400, 0, 0])["inverter"] == {
        "power_ac": 2,
        "current_dc": 4,
        "voltage_dc": 450,
        "current_dc_1": 1,
        "current_dc_2": 3,
        "voltage_dc_1": 600,
        "voltage_dc_2": 400,
    }


def test_a_string_without_a_sample_is_not_a_lost_string():
    samples = read("""
        time,Pac,String 1 current,String 2 current
        2024-05-13 10:00,5,4,4
        2024-05-13 10:05,5,4,N/A
    """).samples
    assert samples.current_dc.fillna(-1).tolist() == [8, -1]


def test_phases_add_up():
    assert one_row([f"AC Power L{n} (W)" for n in (1, 2, 3)], [500] * 3)["inverter"] == {
        "power_ac": 1.5
    }


def test_mapping_overrides_and_units_convert():
    settings = {"columns": {"power_ac": "x1", "temp_air": None}, "units": {"power_ac": "0.1 kW"}}
    found = one_row(["X1", "Power (kW)", "Tamb", "Udc"], [30, 9, 20, 600], **settings)
    assert found == {"inverter": {"power_ac": pytest.approx(3), "voltage_dc": 600}}


def test_devices_mapping_takes_units_from_the_headers():
    devices = {"a": {"power_ac": "x [W]"}, "mast": {"temp_air": "y [°F]"}}
    assert one_row(["x [W]", "y [°F]", "Pac"], [500, 32, 7], devices=devices) == {
        "a": {"power_ac": 0.5},
        "mast": {"temp_air": pytest.approx(0)},
    }


def test_a_mapping_to_a_missing_column_offers_the_nearest():
    with pytest.raises(HeliowatchError, match=r"no column 'Pax' for power_ac. Did you mean 'Pac'"):
        one_row(["Pac"], [1], columns={"power_ac": "Pax"})


def test_padding_makes_no_other_device():
    text = "time,device,power_ac\n2024-05-13 10:00,a\0\0,1\n2024-05-13 10:15,a ,2"
    assert read(text).samples.device.tolist() == ["a", "a"]


def test_device_ids_stay_text():
    samples = read("time,device,power_ac\n2024-05-13 10:00,007,1\n2024-05-13 10:00,NA,2").samples
    assert samples.device.tolist() == ["007", "NA"]


@pytest.mark.parametrize(
    "headers",
    [
        ["PacR(W)", "PacS(W)", "PacT(W)", "Udc"],
        ["Pac1 (W)", "Pac2 (W)", "Pac3 (W)", "Udc"],
        ["INV1 Pac1 (W)", "INV1 Pac2 (W)", "INV1 Pac3 (W)", "INV1 Udc"],
    ],
)
def test_lettered_and_numbered_phases_are_one_inverter(headers):
    [signals] = one_row(headers, [1000, 2000, 4000, 600]).values()
    assert signals == {"power_ac": 7, "voltage_dc": 600}


@pytest.mark.parametrize(
    ("power", "voltage", "names"),
    [
        ("Pac_{}", "Udc_{}", ["1", "2"]),
        ("{}_power_ac", "{}_voltage_dc", ["A", "B"]),
        ("{} Power (kW)", "{} DC voltage", ["E1", "T1"]),
        ("{}.P (kW)", "{}.Udc", ["PCS1.INV1", "PCS1.INV2"]),
        ("Power | {}", "Voltage DC | {}", ["Symo 8.2-3-M (1)", "Symo 5.0-3-M (2)"]),
        ("{} AC power", "{} DC voltage", ["7E1234AB-12", "7E1234AC-13"]),
        ("{} AC power", "{} DC voltage", ["CC1", "Ground mount"]),
    ],
)
def test_each_signal_goes_to_the_device_of_its_name(power, voltage, names):
    assert one_row([*map(power.format, names), *map(voltage.format, names)], [1, 2, 500, 600]) == {
        names[0]: {"power_ac": 1, "voltage_dc": 500},
        names[1]: {"power_ac": 2, "voltage_dc": 600},
    }


@pytest.mark.parametrize("names", [["A", "B"], ["2001", "2002"], ["WR 1 (Ost)", "WR 2 (West)"]])
def test_a_name_above_the_header_is_no_unit_and_no_input(names):
    text = ",{0},{0},{1},{1}\nTime,Pac,Udc,Pac,Udc\n2024-05-13 10:00,1,500,2,600".format(*names)
    rows = read(text).samples[["device", "power_ac", "voltage_dc"]].to_numpy().tolist()
    assert rows == [[names[0], 1, 500], [names[1], 2, 600]]


@pytest.mark.parametrize(
    "headers",
    [
        ["Potencia CC (kW)", "Potencia CA (kW)"],
        ["直流功率(kW)", "交流功率(kW)"],
        ["直流電力", "交流電力"],
    ],
)
def test_the_dc_side_is_not_the_output_in_any_language(headers):
    assert one_row(headers, [6, 5]) == {"inverter": {"power_ac": 5, "power_dc": 6}}


def test_trackers_and_their_strings_are_not_summed_together():
    headers = ["Pac", "MPPT1 current(A)", "String 1 current(A)", "String 2 current(A)"]
    assert one_row(headers, [3, 8, 4, 4])["inverter"]["current_dc"] == 8


def test_the_air_inside_an_inverter_is_not_the_weather():
    assert one_row(["Internal air temperature(℃)"], [45]) == {"inverter": {"temp_inverter": 45}}


def test_output_that_is_counted_negative():
    assert one_row(["Pac"], [-500], units={"power_ac": "-1 W"}) == {"inverter": {"power_ac": 0.5}}


def test_letter_case_makes_no_other_device():
    found = one_row(["Inv1 AC power", "INV1 DC voltage"], [1, 600])
    assert found == {"Inv1": {"power_ac": 1, "voltage_dc": 600}}
