"""What every kind of source must do."""

import logging
from urllib.parse import quote

import pandas as pd
import pytest
from tests.support.exports import sunny
from tests.support.sources.kinds import assert_no_secret, each_kind
from tests.support.sources.web import SECRET

every_kind = pytest.mark.parametrize("kind", each_kind(), indirect=True)
every_server = pytest.mark.parametrize("kind", each_kind("folder"), indirect=True)


def samples(first="2024-10-25", days=4):
    """Over the night in which Madrid's clocks go back, and from one week into the next."""
    both = pd.concat(sunny(first, days, device=f"inv{n}", seed=n) for n in (1, 2))
    return both[["timestamp", "device", "power_ac"]].reset_index(drop=True)


def assert_holds(station, expected):
    stored, expected = station.stored(), expected.sort_values(["device", "timestamp"])
    assert stored.timestamp.tolist() == expected.timestamp.tolist()
    assert stored.device.tolist() == expected.device.tolist()
    assert stored.power_ac.tolist() == pytest.approx(expected.power_ac.tolist())


@every_kind
def test_samples_arrive_whole_and_a_second_run_reads_nothing_new(kind, station):
    kind.hold(samples())
    assert station.night("2024-10-28", first="2024-10-26")["field"].state == "ok"
    assert_holds(station, samples())
    again = station.night("2024-10-28", first="2024-10-26")["field"]
    assert (again.state, again.message[:5]) == ("ok", "0 of ")


@every_kind
def test_late_and_corrected_samples_are_taken_in_on_the_next_night(kind, station):
    full = samples()
    day = full.timestamp.dt.day
    early = full[(day < 27) | ((day == 27) & (full.device == "inv1"))]
    kind.hold(early.assign(power_ac=early.power_ac.where(day != 26, 1.0)))
    station.night("2024-10-27")
    kind.hold(full)
    assert station.night("2024-10-28")["field"].state == "ok"
    assert_holds(station, full)


@every_server
def test_a_source_that_fails_stops_its_own_plant_loses_nothing_and_shows_no_secret(
    kind, station, caplog, capfd
):
    caplog.set_level(logging.INFO)
    (station.config.parent / "other.csv").write_text(samples().to_csv(index=False))
    station.configure(field=kind.source, other={"path": "other.csv"})
    kind.hold(samples(days=3))
    station.night("2024-10-27")
    kind.hold(samples())
    for connection in [
        kind.unreachable(),
        *[kind.connection | (kind.refused or {})] * bool(kind.refused),
    ]:
        station.connect(connection)
        outcomes = station.night("2024-10-28")
        assert (outcomes["field"].state, outcomes["other"].state) == ("failed", "ok")
        named = kind.source.get("path") or kind.source.get("api") or "sql:source"
        assert outcomes["field"].message.startswith(named)
        assert "Check" in outcomes["field"].message
        assert_holds(station, samples(days=3))
        assert_no_secret(station, outcomes["field"].message, caplog.text, *capfd.readouterr())
    station.connect(kind.connection)
    assert station.night("2024-10-28")["field"].state == "ok"
    assert_holds(station, samples())


@every_server
def test_a_connection_that_does_not_exist_is_named(kind, station):
    station.configure(field=kind.source | {"conn_id": "misspelt"})
    outcome = station.night("2024-10-28")["field"]
    assert outcome.state == "failed"
    assert "no connection 'misspelt'" in outcome.message


@pytest.mark.servers
@pytest.mark.parametrize("written", [SECRET, quote(SECRET, safe="")], ids=["plain", "encoded"])
@pytest.mark.parametrize("kind", ["ftp", "sftp"], indirect=True)
def test_a_password_in_a_url_is_used_and_shown_nowhere(kind, station, written, caplog):
    protocol, port = kind.connection["conn_type"], kind.connection["port"]
    station.connect(kind.connection | {"login": "", "password": ""})
    kind.hold(samples())
    messages = []
    for login, port_used, path, state in [
        (written, port, "in/*.csv", "ok"),
        (written, port, "absent/*.csv", "warning"),
        (f"x{written}", port, "in/*.csv", "failed"),
        (written, kind.unreachable()["port"], "in/*.csv", "failed"),
        (written, "port", "in/*.csv", "failed"),
    ]:
        url = f"{protocol}://ops:{login}@127.0.0.1:{port_used}/{path}"
        station.configure(field={"path": url, "conn_id": "source"})
        outcome = station.night("2024-10-28")["field"]
        assert outcome.state == state, outcome.message
        messages.append(outcome.message)
    assert set(station.stored().source) == {f"{protocol}://ops:***@127.0.0.1:{port}/in/*.csv"}
    assert_no_secret(station, *messages, caplog.text)
