from contextlib import closing
from datetime import UTC, date, datetime, timedelta

import numpy as np
import pandas as pd
import pytest
import yaml
from tests.support.exports import plant, sunny
from tests.support.sources import outage
from tests.support.sources.kinds import WRONG, assert_no_secret
from tests.support.sources.weather import OpenMeteo, Solcast

from heliowatch import api
from heliowatch.airflow.workspace import open_workspace
from heliowatch.domain.signals import SATELLITE
from heliowatch.physics.grid import to_readings
from heliowatch.storage.records import findings, manifest

MAY_13 = date(2024, 5, 13)
SERVICES = {"open-meteo": OpenMeteo, "solcast": Solcast}
both = pytest.mark.parametrize("service", SERVICES, indirect=True)
open_meteo = pytest.mark.parametrize("service", ["open-meteo"], indirect=True)


@pytest.fixture
def service(request, station, monkeypatch):
    with SERVICES[request.param]() as stand_in:
        monkeypatch.setattr("heliowatch.sources.services.http.pause", stand_in.wait)
        station.connect(stand_in.connection, "weather")
        stand_in.source = {"api": request.param, "conn_id": "weather", "history_days": 3}
        station.configure(["inv1"], {"weather": stand_in.source}, field={"path": "*.csv"})
        export(station, "2024-05-13")
        yield stand_in


def export(station, first, days=2):
    rows = sunny(first, days)[["timestamp", "device", "power_ac"]]
    rows.to_csv(station.config.with_name("export.csv"), index=False)


def satellite(station, day=MAY_13):
    rows = station.stored(area="samples").set_index("timestamp").tz_convert("Europe/Madrid")
    return rows[(rows.device == SATELLITE) & (rows.index.date == day)].tz_convert("UTC")


@open_meteo
def test_open_meteo_s_stamps_and_units_become_canonical(service, station):
    assert station.night("2024-05-14")["field"].state == "ok"
    day = satellite(station)
    eleven = day.loc["2024-05-13 11:00Z"]
    assert eleven.ghi == pytest.approx(sunny().poa_global[52:56].mean())  # 13:00 in Madrid
    assert (eleven.rainfall, eleven.temp_air, eleven.wind_speed) == (2, 11.5, pytest.approx(10))
    assert (len(day), day.snowfall["2024-05-13 02:00Z"]) == (24, pytest.approx(7))


@open_meteo
def test_the_model_stands_in_where_no_satellite_sees_the_place(service, station):
    service.covered = False
    assert station.night("2024-05-14")["field"].state == "ok"
    assert satellite(station).ghi.sum() == pytest.approx(sunny().poa_global.sum() / 4 * 0.5)


@pytest.mark.parametrize("service", ["solcast"], indirect=True)
def test_solcast_joins_its_last_week_to_its_history(service, station):
    last = datetime.now(UTC).date() - timedelta(days=2)
    first = last - timedelta(days=7)
    export(station, str(first), 8)
    assert station.night(str(last), first=str(first))["field"].state == "ok"
    assert [request.path.split("/")[2] for request in service.requests].count("historic") == 1
    stored = station.stored(area="samples")
    assert set(stored[stored.device == SATELLITE].timestamp.diff().dropna()) == {
        pd.Timedelta("30min")
    }
    day = satellite(station, last)
    assert day.ghi.sum() == pytest.approx(sunny(str(last)).poa_global.sum() / 2)
    assert (day.rainfall.sum(), day.snowfall.sum()) == (2, 20)


@pytest.mark.parametrize("service", ["solcast"], indirect=True)
@pytest.mark.parametrize("status", [402, 403])
def test_solcast_s_live_days_are_kept_where_its_history_is_refused(service, station, status):
    service.historic_status = status
    last = datetime.now(UTC).date() - timedelta(days=2)
    export(station, str(last))
    source = service.source | {"history_days": 60}
    station.configure(["inv1"], {"weather": source}, field={"path": "*.csv"})
    assert station.night(str(last))["field"].state == "ok"
    assert satellite(station, last).ghi.sum() == pytest.approx(
        sunny(str(last)).poa_global.sum() / 2
    )
    assert sum("historic" in request.path for request in service.requests) == 1


@open_meteo
def test_places_that_no_satellite_sees_stop_no_other(service, station):
    service.covered = False
    plants = [
        plant(id=f"p{n}", latitude=35 + n).model_dump(mode="json", exclude_defaults=True)
        for n in range(5)
    ]
    station.config.write_text(yaml.safe_dump({"plants": plants, "weather": service.source}))
    station.night("2024-05-14")
    assert [station.stored(f"p{n}").ghi.max() > 400 for n in range(5)] == [True] * 5


@both
def test_weather_alone_is_no_day_with_samples_and_raises_no_finding(service, station):
    station.night("2024-05-15")
    station.stored(area="samples")
    with closing(open_workspace(station.config)) as workspace, workspace.db.read() as connection:
        assert manifest.stored_days(connection, "field") == [MAY_13, date(2024, 5, 14)]
        assert findings.read(connection, "field") == []
    export(station, "2024-05-13", 3)
    station.night("2024-05-15")
    assert satellite(station, date(2024, 5, 15)).ghi.max() > 800


@both
def test_nearby_plants_share_requests_and_a_rescan_makes_none(service, station):
    places = {"a": (40.401, -3.701), "b": (40.41, -3.69), "far": (41.38, 2.17)}
    plants = [
        plant(id=name, latitude=north, longitude=east).model_dump(
            mode="json", exclude_defaults=True
        )
        for name, (north, east) in places.items()
    ]
    station.config.write_text(yaml.safe_dump({"plants": plants, "weather": service.source}))
    station.night("2024-05-14")
    asked = [(float(r.query["latitude"]), float(r.query["longitude"])) for r in service.requests]
    assert set(asked) == {(40.4, -3.7), (41.4, 2.15)}
    assert asked.count((40.4, -3.7)) == asked.count((41.4, 2.15))
    assert all(SATELLITE in set(station.stored(name).device) for name in places)
    station.night("2024-05-14")
    assert len(service.requests) == len(asked)


@both
@pytest.mark.parametrize("trouble", ["down", "refused"])
def test_a_failing_service_is_a_warning_and_its_days_come_later(service, station, trouble, caplog):
    caplog.set_level("INFO")
    if trouble == "down":
        service.plant_failure = lambda request: (503, b"<html>", {})
    else:
        station.connect(service.connection | {"password": WRONG}, "weather")
    outcome = station.night("2024-05-13")["field"]
    assert (outcome.state, "The scan goes on" in outcome.message) == ("warning", True)
    assert set(station.stored().device) == {"inv1"}
    service.plant_failure = lambda request: None
    station.connect(service.connection, "weather")
    assert station.night("2024-05-14")["field"].state == "ok"
    assert satellite(station).ghi.max() > 800
    assert_no_secret(station, outcome.message, caplog.text)


@open_meteo
def test_late_weather_is_said_and_then_taken_in(service, station):
    service.until = pd.Timestamp("2024-05-12 12:00Z")
    assert "has no data for 2024-05-13 yet" in station.night("2024-05-13")["field"].message
    service.until = OpenMeteo.until
    assert station.night("2024-05-14")["field"].state == "ok"
    assert len(satellite(station)) == 24


@open_meteo
@pytest.mark.servers
def test_an_outage_is_found_without_the_service_and_with_its_data(service, station):
    outage.samples().to_csv(station.config.with_name("export.csv"), index=False)
    outage.write_fleet(station.config, {"weather": service.source}, field={"path": "*.csv"})
    for failure, state in [((503, b"", {}), "warning"), (None, "ok")]:
        service.plant_failure = lambda request, failure=failure: failure
        outcomes = api.run(outage.FIRST, outage.LAST, config=station.config).set_index("stage")
        assert outcomes.state.to_dict() == {"ingest": state, "validate": "ok", "scan": "ok"}
        found = api.incidents(config=station.config).query("device == 'inv02'")
        assert found.cause.tolist() == ["outage"]
    assert len(satellite(station, outage.FIRST)) == 24


@open_meteo
def test_no_service_is_asked_until_one_is_configured(service, station):
    station.configure(["inv1"], field={"path": "*.csv"})
    station.night("2024-05-14")
    with closing(open_workspace(station.config)) as workspace:
        assert workspace.fleet.accounts(workspace.plants()) == []
    assert set(station.stored().device) == {"inv1"}


@pytest.mark.parametrize("step", ["60min", "30min"])
def test_coarse_weather_leaves_the_grid_fine_and_keeps_its_means_and_sums(step):
    fine = sunny()
    coarse = (
        fine.set_index("timestamp").poa_global.resample(step).mean().rename("ghi").reset_index()
    )
    coarse = coarse.assign(device=SATELLITE, rainfall=1.0, temp_air=20.0)
    samples = pd.concat([fine[["timestamp", "device", "power_ac"]], coarse], ignore_index=True)
    readings = to_readings(plant(), samples, [MAY_13])
    inverter, sky = (readings.devices.index(name) for name in ("inv1", SATELLITE))
    ghi, intervals = readings.signals["ghi"][:, sky], len(fine) // len(coarse)
    assert readings.signals["power_ac"][:, inverter].tolist() == fine.power_ac.tolist()
    assert ghi.reshape(-1, intervals).mean(axis=1) == pytest.approx(coarse.ghi.to_numpy())
    assert np.abs(ghi - fine.poa_global).max() < 25, "a flat hour would be 70 W/m² off"
    assert readings.signals["rainfall"][:, sky].sum() == len(coarse)
    assert set(readings.signals["temp_air"][:, sky]) == {20}
