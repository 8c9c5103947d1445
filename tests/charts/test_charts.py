from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest
from tests.support.desk import fault

from heliowatch.charts import maps, svg
from heliowatch.charts.chart import Chart, Layer
from heliowatch.charts.day import against_peers, beyond_power, power
from heliowatch.charts.png import png
from heliowatch.diagnosis.incidents.state import Symptom
from heliowatch.simulation import AC_ONLY, Fault, make_plant, simulate


def line(*values, from_zero=True):
    layer = Layer("line", "", "#000", np.arange(len(values), dtype=float), np.array(values, float))
    return Chart("", "", (0, len(values) - 1), [], [layer], from_zero)


@pytest.mark.parametrize(
    ("chart", "labels"),
    [
        (line(-0.2, 87), ["0", "20", "40", "60", "80", "100"]),
        (line(0, 0), ["0.0", "0.2", "0.4", "0.6", "0.8", "1.0"]),
        (line(0.71, 0.84, from_zero=False), ["0.70", "0.75", "0.80", "0.85"]),
        (line(-4, 2400, from_zero=False), ["-500", "0", "500", "1,000", "1,500", "2,000", "2,500"]),
    ],
)
def test_the_axis_has_round_numbers_around_the_values(chart, labels):
    assert [label for _, label in chart.y_ticks] == labels


def test_a_gap_in_the_data_is_a_gap_in_the_line():
    chart = line(0, 50, np.nan, 100, 25)
    assert svg.path(chart, chart.layers[0]) == "M0,100 25,50h0M75,0 100,75h0"


def test_the_day_is_drawn_on_the_plants_clock():
    readings = simulate(
        make_plant(1), date(2024, 6, 21), 1, weather="clear", signals=AC_ONLY
    ).readings()
    chart = power(readings, {}, "inv01")
    [measured] = chart.drawn
    # Madrid's solar noon in summer time is at 14:17.
    assert np.nansum(measured.x * measured.y) / np.nansum(measured.y) == pytest.approx(
        14.28, abs=0.2
    )
    assert png(chart).startswith(b"\x89PNG")
    assert against_peers(readings, "inv01", "power_ac") is None


@pytest.mark.parametrize(
    ("device", "cause", "title"),
    [("station", "sensor_fault", "Irradiance"), ("inv01", "overheating", "Inverter temperature")],
)
def test_a_fault_that_power_does_not_show_gets_its_own_chart(device, cause, title):
    readings = simulate(make_plant(2), date(2024, 6, 21), 1, weather="clear").readings()
    chart = beyond_power(readings, fault(device, cause=cause, lost_kwh=0))
    assert chart.title.startswith(title)
    assert len(chart.drawn) == 2
    assert beyond_power(readings, fault("inv01")) is None


def test_an_inverter_that_was_always_weak_is_set_against_its_peers():
    readings = simulate(make_plant(2), date(2024, 6, 21), 1, weather="clear").readings()
    chart = beyond_power(readings, fault("inv01", symptom=Symptom.LOW_YIELD))
    assert [layer.label for layer in chart.drawn] == ["Peers", "This inverter"]
    assert chart.unit == "kW per kWp"


def test_a_loss_of_the_whole_plant_shows_against_the_light():
    day = date(2024, 6, 21)
    capped = simulate(
        make_plant(2), day, 1, faults=[Fault("curtailment", "", day)], weather="clear"
    )
    by_light, measured = power(capped.readings(), {}, "").drawn
    noon = (measured.x > 13) & (measured.x < 15)
    assert measured.y[noon] == pytest.approx(0.35 * 200, rel=0.03)
    assert by_light.y[noon] == pytest.approx(200, rel=0.1)


def test_a_silent_logger_is_no_loss_of_the_whole_plant():
    day = date(2024, 6, 21)
    faults = [Fault("data_gap", "inv02", day)]
    readings = simulate(make_plant(2), day, 1, faults=faults, weather="clear").readings()
    readings = readings.with_signals(expected_power=readings.values("power_ac"))
    by_light, measured = power(readings, {}, "").drawn
    assert 0.75 < np.nansum(measured.y) / np.nansum(by_light.y) < 1


def test_the_heat_map_never_shows_silence_as_health():
    days = [date(2024, 5, 1) + timedelta(days=number) for number in range(7)]
    rows = pd.DataFrame(
        {
            "day": days[:6],
            "device": "a",
            "status": ["healthy", "healthy", "incident", "incident", "not_assessed", "incident"],
            "cause": ["", "", "string_loss", "string_loss", "", "outage"],
            "reason": ["", "", "", "", "too dark", ""],
            "energy_kwh": [100, 100, 76, np.nan, 1, np.nan],
            "expected_kwh": 100.0,
            "lost_kwh": [0, 0, 24, 0, 0, 100.0],
        }
    )
    assert [(one.shade, one.days, one.note) for one in maps.heat_map(rows, ["a"], days)["a"]] == [
        ("healthy", 2, "1 May to 2 May 2024: healthy"),
        ("loss-3", 1, "3 May 2024: string loss"),
        ("unassessed", 1, "4 May 2024: no data"),
        ("unassessed", 1, "5 May 2024: too dark"),
        ("loss-4", 1, "6 May 2024: outage"),
        ("blank", 1, "7 May 2024: not scanned"),
    ]
