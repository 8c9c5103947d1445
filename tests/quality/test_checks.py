import numpy as np
import pandas as pd
import pytest
from tests.support.exports import plant, sunny

from heliowatch.domain.units import parse_unit
from heliowatch.quality.batch import Batch
from heliowatch.quality.devices import check_devices, drop_idle_inputs
from heliowatch.quality.filled import check_filled
from heliowatch.quality.frozen import check_frozen
from heliowatch.quality.scale import Scales, check_scale
from heliowatch.quality.spikes import check_spikes
from heliowatch.storage.lake import to_frame

OUTPUT = ["power_ac", "power_dc", "current_dc"]
AC_ALONE = ["timestamp", "device", "power_ac"]


def examine(samples, unit="kW"):
    batch = Batch(plant(), samples.assign(source="s", file="f"))
    check_devices(batch)
    drop_idle_inputs(batch)
    check_scale(
        batch, Scales(), lambda file, signal: parse_unit(unit) if "power" in signal else None
    )
    check_filled(batch)
    check_frozen(batch)
    check_spikes(batch)
    return batch


def kinds(batch):
    return {(finding.kind, finding.signal) for finding in batch.findings}


def hours(samples, first, last):
    return samples.timestamp.dt.hour.between(first, last - 1)


def outage(day):
    day.loc[hours(day, 11, 15), OUTPUT] = 0


def dead(day):
    day[[*OUTPUT, "voltage_dc", "temp_inverter"]] = 0.0


def dead_with_an_offset(day):
    day[OUTPUT] = 0.004


def clipping(day):
    day[OUTPUT] = day[OUTPUT].mul((5 / day.power_ac).clip(upper=1), axis=0).round(3)


def curtailment(day):
    day.loc[hours(day, 11, 16), ["power_ac", "power_dc"]] = [3, 3.1]


def night_offset(day):
    day.loc[day.power_ac == 0, "power_ac"] = 0.05


def slow_temperature(day):
    day["temp_inverter"] = 30.0


def cloud_edges(day):
    cloud = np.resize([1.25, 0.15], len(day))
    day[[*OUTPUT, "poa_global"]] = day[[*OUTPUT, "poa_global"]].mul(cloud, axis=0)


def dark_day(day):
    day[[*OUTPUT, "poa_global"]] *= 0.03


def sensor_high(day):
    day["poa_global"] *= 1.25


def sensor_dead(day):
    day["poa_global"] = np.random.default_rng(0).uniform(0, 1, len(day))


REAL = [outage, dead, dead_with_an_offset, clipping, curtailment, night_offset, slow_temperature]
REAL += [cloud_edges, dark_day, sensor_high, sensor_dead]


@pytest.mark.parametrize("alone", [False, True])
@pytest.mark.parametrize("event", REAL)
def test_what_really_happens_passes(event, alone):
    day = sunny()
    event(day)
    assert not examine(day[AC_ALONE] if alone else day).findings


def test_a_tenth_of_the_output_is_a_fault_once_the_inverter_has_shown_its_size():
    days = sunny(days=2)
    days.loc[96:, OUTPUT] *= 0.1
    assert not examine(days).findings


@pytest.mark.parametrize("alone", [False, True])
def test_a_repeated_row_is_rejected_from_its_start_to_its_end(alone):
    days = sunny(days=3)
    signals = days.columns[2:]
    days.loc[42:191, signals] = days.loc[42, signals].tolist()
    batch = examine(days[AC_ALONE] if alone else days)
    assert np.flatnonzero(np.isnan(batch.signals["power_ac"])).tolist() == list(range(42, 192))
    assert kinds(batch) == {("frozen", "")}


def test_a_whole_row_frozen_for_two_hours():
    day = sunny()
    day.loc[40:48, day.columns[2:]] = day.loc[40, day.columns[2:]].tolist()
    assert [(r.kind, r.count) for r in examine(day).findings] == [("frozen", 9)]


def test_a_stuck_sensor_takes_only_its_own_signal():
    day = sunny()
    day.loc[44:, "poa_global"] = 700
    assert kinds(examine(day)) == {("frozen", "poa_global")}


@pytest.mark.parametrize(
    ("signal", "row", "value"),
    [
        ("power_ac", 8, 6),
        ("voltage_dc", 50, 1200),
        ("temp_inverter", 50, 120),
        ("current_dc", 50, 90),
    ],
)
def test_a_spike_is_rejected_with_its_value(signal, row, value):
    day = sunny()
    day.loc[row, signal] = value
    rejected = to_frame(examine(day).rejected().values())
    assert rejected[["timestamp", "signal", "value"]].to_numpy().tolist() == [
        [day.timestamp[row], signal, value]
    ]


@pytest.mark.parametrize(
    ("signal", "factor", "setting"),
    [
        ("power_ac", 1000, "W"),
        ("power_ac", 10, "0.1 kW"),
        ("power_ac", 0.1, "10 kW"),
        ("power_ac", 0.001, "MW"),
        ("power_dc", 10, "0.1 kW"),
        ("power_dc", 0.001, "MW"),
        ("current_dc", 10, "0.1 A"),
        ("voltage_dc", 10, "0.1 V"),
        ("poa_global", 10, "0.1 W/m2"),
    ],
)
@pytest.mark.parametrize("from_row", [0, 96])
def test_a_wrong_scale_is_rejected_whole_and_named(signal, factor, setting, from_row):
    days = sunny(days=2)
    days.loc[from_row:, signal] *= factor
    batch = examine(days)
    assert kinds(batch) == {("scale", signal)}
    assert f"`units: {{{signal}: {setting}}}`" in batch.findings[0].message
    assert np.isnan(batch.signals[signal]).tolist() == (days.index >= from_row).tolist()


@pytest.mark.parametrize("factor", [0.001, 0.1, 10, 1000])
def test_a_wrong_scale_shows_in_ac_power_alone_and_holds_on_a_dull_day(factor):
    days = sunny(days=2)[AC_ALONE]
    days["power_ac"] *= factor * np.repeat([1, 0.1], 96)
    assert np.isnan(examine(days).signals["power_ac"]).all()


def test_the_setting_allows_for_the_unit_that_was_read():
    day = sunny()[AC_ALONE].assign(power_ac=lambda rows: rows.power_ac / 1000)
    assert "`units: {power_ac: kW}`" in examine(day, unit="W").findings[0].message


def test_irradiance_in_kilowatts():
    day = sunny()
    mast = day[["timestamp"]].assign(device="mast", poa_global=day.poa_global / 1000)
    [finding] = examine(pd.concat([day[AC_ALONE], mast])).findings
    assert "`units: {poa_global: kW/m2}`" in finding.message


def test_an_unknown_device_is_named_and_kept_but_a_sensor_needs_no_entry():
    mast = sunny(device="mast")[["timestamp", "device", "poa_global"]]
    batch = examine(pd.concat([sunny(device="inv_1"), mast]))
    [finding] = batch.findings
    assert (finding.kind, finding.device) == ("unknown_device", "inv_1")
    assert "Did you mean 'inv1'" in finding.message
    assert not np.isnan(batch.signals["power_ac"][:96]).any()


def test_an_idle_input_is_dropped_and_a_dead_string_is_not():
    day = sunny().assign(voltage_dc_1=500.0, current_dc_1=0.0, voltage_dc_2=0.0, current_dc_2=0.0)
    stored = examine(day).samples().to_pandas().dropna(axis=1).columns
    assert [name for name in stored if name[-1].isdigit()] == ["voltage_dc_1", "current_dc_1"]


def catch_up(day):
    gap = day.index[hours(day, 10, 14)]
    day.loc[gap, "power_ac"] = [0] * (len(gap) - 1) + [day.power_ac[gap].sum()]
    return gap


def straight_line(day):
    gap = day.index[hours(day, 8, 16)]
    day.loc[gap, "power_ac"] = np.linspace(*day.power_ac[gap[[0, -1]]], len(gap)).round(3)
    return gap[1:-1]


@pytest.mark.parametrize("fill", [catch_up, straight_line])
def test_what_a_portal_made_up_is_rejected_and_nothing_else(fill):
    day = sunny()[AC_ALONE].copy()
    gap = fill(day)
    batch = examine(day)
    assert {finding.kind for finding in batch.findings} == {"filled"}
    assert np.flatnonzero(np.isnan(batch.values("power_ac"))).tolist() == gap.tolist()


def test_placeholders_for_the_dc_side_are_no_measurements():
    batch = examine(sunny().assign(voltage_dc=-0.1, current_dc=-0.1))
    assert kinds(batch) == {("placeholder", "voltage_dc"), ("placeholder", "current_dc")}
    assert not np.isnan(batch.values("power_ac")).any()
