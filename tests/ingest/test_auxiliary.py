"""An inverter's state beside its production: status, limits, phases, counters, watched columns."""

import pytest

from heliowatch.fleet import Source
from heliowatch.ingest import read_export


def read(header, *rows, **settings):
    lines = [f"2024-05-14 12:{15 * n:02},{row}" for n, row in enumerate(rows)]
    source = Source(path="a.csv", timezone="UTC", **settings)
    return read_export("\n".join([f"Time,{header}", *lines, ""]).encode(), "a.csv", source)


@pytest.mark.parametrize(
    ("header", "cell", "signal", "value"),
    [
        ("Inverter status", "Grid connected : self derating", "status", None),
        ("inverter_state", "512.0", "status", "512"),
        ("Status code", "7", "status", "7"),
        ("Working Mode", "Normal", "status", None),
        ("Betriebsstatus", "MPP", "status", None),
        ("Active power limit (W)", "4200", "power_limit", 4.2),
        ("Power limit (%)", "60", "power_limit_percent", 60),
        ("Power setpoint", "100", "power_limit_percent", 100),
        ("power_limit", "100", "power_limit", 100),
        ("Grid frequency(Hz)", "49.98", "frequency", 49.98),
        ("Power factor", "-0.95", "power_factor", -0.95),
        ("cos phi (%)", "95", "power_factor", 0.95),
        ("Insulation resistance(MΩ)", "2.5", "insulation_resistance", 2500),
        ("Riso [Ohm]", "300000", "insulation_resistance", 300),
    ],
)
def test_a_state_is_recognised_beside_the_power(header, cell, signal, value):
    samples = read(f"Pac (kW),{header}", f"1,{cell}", f"2,{cell}").samples
    assert list(samples) == ["timestamp", "device", "power_ac", signal]
    assert samples[signal].tolist() == pytest.approx([cell if value is None else value] * 2)


@pytest.mark.parametrize(
    "header",
    ["Battery status", "State of charge", "Current limit (A)", "Reactive power limit (%)", "Code"],
)
def test_another_things_state_is_not_the_inverters(header):
    assert list(read(f"Pac (kW),{header}", "1,5", "2,5").samples)[2:] == ["power_ac"]


def test_a_weather_station_with_a_status_stays_a_sensor():
    samples = read("GHI,Status", "500,OK", "510,OK").samples
    assert set(samples["device"]) == {"weather"}
    assert "status" not in samples


def test_each_inverter_side_by_side_has_its_own_status_and_watched_column():
    header = "INV1 Pac (kW),INV1 Status,INV1 Fan (rpm),INV10 Pac (kW),INV10 Status,INV10 Fan (rpm)"
    export = read(header, "1,Run,900,0,Fault,0", "2,,950,0,Fault,0", watch={"fan": "Fan (rpm)"})
    assert export.samples["status"].fillna("").tolist() == ["Run", "", "Fault", "Fault"]
    assert export.samples["watch_fan"].tolist() == [900, 950, 0, 0]


def test_a_watched_column_that_a_file_lacks_is_reported_and_the_rest_is_read():
    export = read("Pac (kW),Fan", "1,900", "2,950", watch={"fan": "Fan", "bus": "Bus voltage"})
    assert export.samples["watch_fan"].tolist() == [900, 950]
    assert "no column 'Bus voltage'" in export.losses[0]


def test_phases_give_their_imbalance_before_they_are_merged():
    header = "Pac (kW),Uac L1,Uac L2,Uac L3,Iac L1,Iac L2,Iac L3"
    samples = read(header, "7,228,230,232,9,10,11", "0,230,230,230,0,0,0").samples
    assert samples["voltage_ac"].tolist() == [230, 230]
    assert samples["voltage_ac_imbalance"].tolist() == pytest.approx([400 / 230, 0])
    assert samples["current_ac_imbalance"].fillna(-1).tolist() == pytest.approx([20, -1])


def test_a_one_phase_inverter_has_no_imbalance():
    samples = read("Pac (kW),Uac L1,Uac L2,Uac L3", "1,230,0,0", "2,231,0,0").samples
    assert "voltage_ac_imbalance" not in samples


@pytest.mark.parametrize("settings", [{}, {"columns": {"power_ac": "Pac (kW)"}}])
def test_the_lifetime_counter_is_kept_through_a_gap_in_the_power(settings):
    rows = ["4,1,9001000", ",2,9002000", ",3,9003000", "4,4,9004000"]
    samples = read("Pac (kW),Daily yield (kWh),Total yield (Wh)", *rows, **settings).samples
    assert samples["energy_counter"].tolist() == [9001, 9002, 9003, 9004]
    assert samples["power_ac"].isna().tolist() == [False, True, True, False]


def test_the_grids_state_is_every_inverters_but_a_status_is_not():
    header = "INV1 Pac (kW),INV2 Pac (kW),Power limit (%),Status"
    samples = read(header, "1,2,60,OK", "1,2,60,OK").samples
    assert samples["device"].tolist() == ["INV1", "INV1", "INV2", "INV2"]
    assert samples["power_limit_percent"].tolist() == [60] * 4
    assert "status" not in samples


@pytest.mark.parametrize(
    "header", ["inv01 AC power (kW),Status", "Roof east AC power (kW),Roof east status"]
)
def test_a_status_is_that_of_the_only_inverter(header):
    samples = read(header, "1,Run", "2,Run").samples
    assert samples[["power_ac", "status"]].to_numpy().tolist() == [[1, "Run"], [2, "Run"]]


def test_a_hybrid_inverters_pv_power_is_its_dc_side():
    header = "AC power (W),PV power (W),Battery power (W)"
    samples = read(header, "-500,2900,3400", "-500,2900,3400").samples
    assert samples.iloc[0, 2:].to_dict() == {"power_ac": -0.5, "power_dc": 2.9}
