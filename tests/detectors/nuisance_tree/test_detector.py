from dataclasses import replace
from datetime import date, timedelta

import pandas as pd
import pytest

from heliowatch import expectation
from heliowatch.detectors.nuisance_tree import NuisanceTree, sample_classes
from heliowatch.domain.learning import History, Model
from heliowatch.fleet import load_fleet
from heliowatch.physics.grid import to_readings
from heliowatch.simulation import AC_ONLY, ALL_SIGNALS, Fault, Site, make_plant, simulate

WINTER, SPRING, SUMMER = date(2024, 1, 20), date(2024, 4, 25), date(2024, 7, 20)


def seen(simulation):
    return expectation.expect(Model(), simulation.readings())


def first_night(readings):
    """Trained on no history at all."""
    model = NuisanceTree().fit(History(readings.on([]), pd.DataFrame()), 0)
    return NuisanceTree().score(model, readings, pd.DataFrame()).daily


def shares(*faults, day=None, plant=None, without=(), signals=ALL_SIGNALS):
    signals = [name for name in signals if name not in without]
    day, plant = day or faults[0].first, plant or make_plant(3)
    simulation = simulate(plant, day, 1, faults=faults, weather="clear", signals=signals)
    return first_night(seen(simulation)).iloc[0]


@pytest.mark.parametrize("latitude", [-37, 28, 40, 48, 52])
def test_it_names_the_weather_at_any_latitude(latitude):
    plant = make_plant(3, site=Site(latitude, 0, "UTC"))
    day = date(2024, 3, 20)
    for kind, name, least in [
        ("snow", "snow", 0.9),
        ("cloud", "cloud", 0.9),
        ("humidity", "humidity", 0.1),
        ("heat", "heat", 0.3),
    ]:
        said = shares(Fault(kind, "", day), plant=plant)
        assert said[f"{name}_share"] > least, kind
        assert said["flag"] == (kind != "cloud"), kind
        assert said.filter(like="_share").sum() == pytest.approx(1)


def test_an_even_loss_on_every_inverter_is_dust():
    said = shares(Fault("soiling", "", SPRING - timedelta(99), 100, 0.18), day=SPRING)
    assert said["dust_share"] > 0.5


@pytest.mark.parametrize("inverters", [1, 3])
@pytest.mark.parametrize("kind", ["outage", "trip", "curtailment"])
@pytest.mark.parametrize(
    "without", [(), ("relative_humidity",), ("temp_air", "temp_module"), ALL_SIGNALS[1:]]
)
def test_a_real_stop_on_a_mild_day_is_not_weather(inverters, kind, without):
    said = shares(Fault(kind, "", SPRING), plant=make_plant(inverters), without=without)
    assert said["flag"] == 0
    assert said["snow_share"] == 0


def test_one_dead_inverter_among_working_ones_is_not_snow_even_in_frost():
    said = shares(Fault("outage", "inv01", WINTER), Fault("snow", "", WINTER, size=0))
    assert said["normal_share"] == 1


@pytest.mark.parametrize("kind", ["outage", "trip", "curtailment"])
def test_a_stop_or_a_cap_in_a_heat_wave_is_not_heat(kind):
    hot = Fault("heat", "", SUMMER, size=0)
    assert shares(Fault(kind, "", SUMMER), hot, plant=make_plant(1))["flag"] == 0


def test_snow_needs_no_humidity_signal_but_humidity_does():
    assert shares(Fault("snow", "", WINTER), without=["relative_humidity"])["snow_share"] > 0.9
    assert (
        shares(Fault("humidity", "", SPRING), without=["relative_humidity"])["humidity_share"] == 0
    )


@pytest.mark.parametrize("signals", [ALL_SIGNALS, AC_ONLY])
def test_a_healthy_year_is_quiet(signals):
    daily = first_night(
        seen(simulate(make_plant(2), WINTER, 365, step_minutes=60, signals=signals))
    )
    assert daily["flag"].mean() < 0.01


@pytest.mark.parametrize(
    ("fault", "taught", "name"),
    [
        (Fault("trip", "", SPRING, hours=(0, 12)), "humidity", "humidity"),
        (Fault("string_loss", "", SPRING, size=0.6), "snow", "snow"),
        (Fault("snow", "", WINTER, size=0.5), "string_loss", "normal"),
    ],
)
def test_a_correction_changes_what_is_said_of_a_like_day(fault, taught, name):
    def day(fault, seed):
        plant = make_plant(3)
        return simulate(plant, fault.first, 1, faults=[fault], weather="clear", seed=seed)

    corrected = day(fault, seed=1)
    alike = seen(day(replace(fault, first=fault.first + timedelta(6)), seed=2))
    entries = [replace(entry, cause=taught) for entry in corrected.entries]
    healthy = pd.DataFrame(False, corrected.days, corrected.plant.inverter_ids)
    history, detector = History(seen(corrected), healthy, entries), NuisanceTree()
    before, after = (detector.fit(one, 0) for one in (replace(history, entries=[]), history))

    def said(model, readings=alike):
        return detector.score(model, readings, pd.DataFrame()).daily.iloc[0]

    assert said(before)[f"{name}_share"] < 0.05
    assert said(after)[f"{name}_share"] > 0.15
    assert said(after)["flag"] != said(before)["flag"]
    assert detector.error(after, history) < detector.error(before, history)
    assert said(after, seen(day(Fault("outage", "inv01", SUMMER), seed=3)))["normal_share"] == 1


def test_pushed_samples_get_their_class():
    simulation = simulate(
        make_plant(1), WINTER, 1, faults=[Fault("snow", "", WINTER)], step_minutes=5
    )
    samples = simulation.samples
    samples["class"] = sample_classes(Model(), seen(simulation), samples)
    found = samples.set_index(["timestamp", "device"])["class"]
    assert found["2024-01-20 12:05Z", "inv01"] == "snow"
    assert found[:, "station"].isna().all()
    assert pd.isna(found["2024-01-20 02:00Z", "inv01"])


def test_measured_snowfall(shared):
    plant = load_fleet(shared / "data/snow/fleet.yaml").plants[0]
    table = pd.read_csv(shared / "data/snow/data.csv", parse_dates=["Timestamp"])
    times = table["Timestamp"].dt.tz_localize(plant.timezone)
    samples = pd.concat(
        pd.DataFrame({"timestamp": times, "device": device} | {k: table[v] for k, v in own.items()})
        for device, own in plant.sources[0].devices.items()
    )
    readings = to_readings(plant, samples, sorted(set(times.dt.date)))
    snow = first_night(expectation.expect(Model(), readings))["snow_share"].unstack()
    assert (snow.loc[: date(2022, 1, 6)] < 0.3).all(axis=None)
    assert (snow.loc[date(2022, 1, 7) : date(2022, 1, 8)] > 0.6).all(axis=None)
