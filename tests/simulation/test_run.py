from datetime import date, timedelta

import numpy as np
import pandas as pd
import pvlib
import pytest

from heliowatch.diagnosis.causes import CAUSES
from heliowatch.simulation import (
    AC_ONLY,
    GREENSBORO,
    KINDS,
    MADRID,
    NO_SENSOR,
    SYDNEY,
    WINDSOR,
    Fault,
    Site,
    make_plant,
    random_faults,
    simulate,
)
from heliowatch.simulation.nuisance import CLASSES, snow_transmission
from heliowatch.simulation.weather import cloud_factor
from heliowatch.util.errors import HeliowatchError

DAY = date(2024, 5, 10)
NOON = pd.Timestamp("2024-05-10 12:00", tz="Europe/Madrid")


def at_noon(*faults, device="inv01", **options):
    samples = simulate(make_plant(2), DAY, 1, faults=faults, weather="clear", **options).samples
    return samples.set_index(["timestamp", "device"]).loc[NOON, device]


@pytest.mark.parametrize("weather", ["generated", "tmy"])
def test_a_longer_period_begins_with_the_same_days(weather):
    plant, first = make_plant(3, site=WINDSOR), date(2024, 2, 20)

    def run(days):
        faults = random_faults(plant, first, days, seed=3, per_year=40)
        return simulate(plant, first, days, faults=faults, seed=3, nuisance=True, weather=weather)

    short, long = run(25), run(60)
    assert len(short.faults) > 1
    pd.testing.assert_frame_equal(short.samples, long.between(first, short.days[-1]))


def test_seeds_and_plants_have_their_own_weather():
    def energy(seed, name):
        return simulate(make_plant(1, id=name), DAY, 5, seed=seed).truth["energy_kwh"].tolist()

    assert energy(1, "a") == energy(1, "a")
    assert energy(2, "a") != energy(1, "a") != energy(1, "b")


def test_the_papers_equations():
    assert cloud_factor(np.array([1, 2, 5, 9])) == pytest.approx([0.9731, 1, 0.7192, 0.1733], 1e-3)
    assert snow_transmission(np.array([0, 2])) == pytest.approx([1, 0.10925], 1e-3)


def test_windsor_has_the_papers_climate_and_all_five_nuisance_faults():
    plant = make_plant(1, site=WINDSOR)
    sim = simulate(plant, date(2021, 1, 1), 4 * 365, step_minutes=60, nuisance=True)
    station = sim.samples.query("device == 'station'").set_index("timestamp")
    by_month = station["temp_air"].groupby(station.index.month).mean()
    assert station["temp_air"].mean() == pytest.approx(9.1, abs=0.7)
    assert by_month[7] - by_month[1] == pytest.approx(26, abs=3)
    assert station["ghi"].mean() * 24 / 1000 == pytest.approx(3.61, rel=0.07)

    classes = pd.Series(np.array(CLASSES)[sim.classes()], station.index)
    assert all((classes == name).sum() > 50 for name in CLASSES)
    assert station["temp_air"][classes == "heat"].min() > 29.5
    assert station["relative_humidity"][classes == "humidity"].min() > 88
    assert not classes[classes == "snow"].index.month.isin([6, 7, 8]).any()
    assert {entry.cause for entry in sim.entries} == {"snow", "humidity", "heat", "soiling"}


def test_a_plant_without_faults_loses_nothing():
    sim = simulate(make_plant(2, site=WINDSOR), date(2024, 1, 1), 40)
    assert (sim.truth["lost_kwh"] == 0).all()
    assert (sim.truth["cause"] == "").all()
    assert not sim.entries


def test_typical_weather_gives_the_files_irradiation():
    path = f"{pvlib.__path__[0]}/data/723170TYA.CSV"
    june = pvlib.iotools.read_tmy3(path, coerce_year=2023)[0].loc["2023-06", "ghi"].sum()
    sim = simulate(make_plant(1, site=GREENSBORO), date(2023, 6, 1), 30, weather="tmy")
    assert sim.samples["ghi"].sum() / 4 == pytest.approx(june, rel=0.02)


@pytest.mark.parametrize(
    ("kind", "size", "power", "voltage"),
    [
        ("string_loss", 0.25, 0.75, 1),
        ("voltage_loss", 0.08, 0.92, 0.92),
        ("underperformance", 0.19, 0.81, 0.9),
        ("outage", 1, 0, 1.17),
    ],
)
def test_each_fault_leaves_its_own_mark(kind, size, power, voltage):
    sound, faulty = at_noon(), at_noon(Fault(kind, "inv01", DAY, size=size))
    assert faulty["power_ac"] / sound["power_ac"] == pytest.approx(power, abs=0.005)
    assert faulty["voltage_dc"] / sound["voltage_dc"] == pytest.approx(voltage, abs=0.005)
    assert faulty["voltage_dc"] * faulty["current_dc"] / 1000 == pytest.approx(
        faulty["power_dc"], rel=0.015
    )
    assert faulty["temp_inverter"] < sound["temp_inverter"]
    assert at_noon(Fault(kind, "inv01", DAY), device="inv02").equals(at_noon(device="inv02"))


def test_a_cap_raises_the_voltage():
    capped = at_noon(Fault("curtailment", "", DAY, size=0.4))
    assert capped["power_ac"] == pytest.approx(40)
    assert capped["voltage_dc"] > 1.05 * at_noon()["voltage_dc"]


def test_overheating_grows_and_costs_nothing():
    hot, sound = at_noon(Fault("overheating", "inv01", DAY, days=2, size=20)), at_noon()
    assert hot["temp_inverter"] - sound["temp_inverter"] == pytest.approx(5, abs=0.01)
    assert hot["power_ac"] == sound["power_ac"]


def test_a_lost_string_shows_in_its_own_current():
    noon = at_noon(Fault("string_loss", "inv01", DAY, size=0.25), strings=4)
    assert noon["current_dc_1"] == 0
    assert noon["current_dc_2"] == pytest.approx(noon["current_dc"] / 3, rel=0.02)


def test_logger_and_sensor_faults_change_the_record_alone():
    faults = [
        Fault("data_gap", "inv01", DAY),
        Fault("frozen", "inv02", DAY),
        Fault("sensor_fault", "", DAY, size=0.25),
    ]
    sim = simulate(make_plant(2), DAY, 1, faults=faults, weather="clear")
    stuck = sim.samples.query("device == 'inv02' and timestamp >= @NOON")["power_ac"]
    assert "inv01" not in set(sim.samples["device"])
    assert stuck.nunique() == 1
    assert stuck.iloc[0] > 20
    assert sim.truth["lost_kwh"].sum() == 0
    high = at_noon(faults[2], device="station")["poa_global"]
    assert high == pytest.approx(1.25 * at_noon(device="station")["poa_global"], rel=1e-4)


def test_the_truth_holds_what_a_fault_cost():
    def run(*faults):
        return simulate(make_plant(1), DAY, 3, faults=faults)

    faulty = run(Fault("trip", "inv01", DAY + timedelta(1)))
    cost = (run().samples["power_ac"].sum() - faulty.samples["power_ac"].sum()) / 4
    assert faulty.truth["cause"].tolist() == ["", "outage", ""]
    assert faulty.truth["lost_kwh"].tolist() == pytest.approx([0, cost, 0], abs=0.01)
    assert cost > 10


def test_every_cause_can_be_simulated():
    assert {kind.cause for kind in KINDS.values()} >= set(CAUSES)


def test_placed_snow_comes_with_frost():
    assert at_noon(Fault("snow", "", DAY), device="station")["temp_air"] < 0


def test_signals_can_be_left_out():
    for signals in AC_ONLY, NO_SENSOR:
        samples = simulate(make_plant(1), DAY, 1, signals=signals).samples
        assert list(samples) == ["timestamp", "device", *signals]
        assert set(samples["device"]) == {"inv01"}


def test_layout_shade_and_ageing():
    def kw(plant=None, first=DAY, days=1, **options):
        return simulate(plant or make_plant(1), first, days, weather="clear", **options).true_kw

    east, west = kw(make_plant(2, planes=[(30, 90), (30, 270)])).argmax(axis=0)
    assert west - east > 8
    assert kw(make_plant(1, tracker=True)).sum() > 1.2 * kw().sum()
    assert kw(make_plant(1, ac_kw=60)).max() == pytest.approx(60)
    winter = date(2024, 1, 5)
    shade = kw(first=winter, shaded=["inv01"]) - kw(first=winter)
    assert shade[:48].sum() < -50
    assert shade[52:].sum() == 0
    aged, new = (kw(days=366, step_minutes=60, ageing=rate)[-24:].sum() for rate in (0.02, 0))
    assert aged / new == pytest.approx(0.98, abs=0.001)


def test_the_south_has_summer_in_january_and_the_pole_a_dark_winter():
    def day(site, month):
        return simulate(make_plant(1, site=site), date(2024, month, 1), 10).samples

    assert day(SYDNEY, 1)["temp_air"].mean() > day(SYDNEY, 7)["temp_air"].mean() + 10
    assert day(Site(78.2, 15.6, "Arctic/Longyearbyen"), 12)["power_ac"].max() == 0


def test_days_are_local_across_a_clock_change():
    sim = simulate(make_plant(1), date(2024, 10, 26), 2, step_minutes=60, signals=AC_ONLY)
    assert [len(sim.between(day, day)) for day in sim.days] == [24, 25]


def test_a_misspelt_fault_is_refused():
    with pytest.raises(HeliowatchError, match="Did you mean 'outage'"):
        Fault("outtage", "inv01", DAY)
    with pytest.raises(HeliowatchError, match="no device 'inv1'"):
        simulate(make_plant(), DAY, 1, faults=[Fault("outage", "inv1", DAY)])


def test_clouds_of_a_region_differ_more_with_distance():
    def sunshine(km):
        plant = make_plant(1, id=f"km{km}", site=MADRID.moved(km, 0))
        return simulate(plant, date(2024, 4, 1), 40, region=MADRID).weather.sunshine

    here = sunshine(0)
    apart = [np.abs(sunshine(km) - here).mean() for km in (0.01, 1, 5, 30, 1000)]
    assert apart == sorted(apart)
    assert apart[0] < 0.01 and apart[-1] > 0.15
