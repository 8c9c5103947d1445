"""Quotas, sessions and failures of the vendors' APIs, against their stand-ins."""

import json
import random
from datetime import date

import pandas as pd
import pytest
from tests.support.exports import sunny
from tests.support.sources.kinds import WRONG

from heliowatch.airflow.source_connections import AirflowConnections
from heliowatch.sources.draft.account import draft_account
from heliowatch.sources.fetching.budget import Budget
from heliowatch.sources.services import service
from heliowatch.sources.services.contract import BadReply, Quota, samples

VENDORS = ["vcom", "huawei", "solaredge"]


def of(*vendors):
    return pytest.mark.parametrize("kind", vendors or VENDORS, indirect=True)


def hourly(days, devices=("inv1",), first="2024-05-01"):
    one = sunny(first, days, "1h")[["timestamp", "power_ac"]]
    return pd.concat([one.assign(device=device) for device in devices], ignore_index=True)


def stored_days(station, name="field"):
    return sorted(set(station.stored(name).timestamp.dt.tz_convert("Europe/Madrid").dt.day))


def is_data(request):
    return request.path.endswith(("measurements", "telemetry", "HistoryKpi"))


@of()
def test_a_rescan_makes_no_call_even_with_other_settings(kind, station):
    kind.hold(hourly(4))
    station.night("2024-05-04", first="2024-05-03")
    made = len(kind.stand_in.requests)
    station.configure(field=kind.source | {"units": {"power_ac": "MW"}})
    assert station.night("2024-05-04", first="2024-05-03")["field"].state == "ok"
    assert len(kind.stand_in.requests) == made
    assert station.stored().power_ac.sum() == pytest.approx(hourly(4).power_ac.sum() * 1000)


@pytest.mark.parametrize(
    ("kind", "limits", "renewed"),
    [
        ("vcom", {"per_day": 12}, "day"),
        ("huawei", {"spare_calls": 1}, "data"),
        ("solaredge", {"per_month": 11}, "month"),
    ],
    indirect=["kind"],
)
def test_a_spent_quota_keeps_the_newest_days_and_later_runs_resume(kind, station, limits, renewed):
    vars(kind.stand_in).update(limits)
    kind.hold(hourly(12))
    outcome = station.night("2024-05-12", first="2024-05-03")["field"]
    assert (outcome.state, "quota is spent" in outcome.message) == ("failed", True)
    first = stored_days(station)
    assert first == list(range(first[0], 13)) and 1 < len(first) < 12
    for _ in range(3):
        kind.stand_in.counts[renewed] = 0
        outcome = station.night("2024-05-12", first="2024-05-03")["field"]
    assert (outcome.state, stored_days(station)) == ("ok", list(range(1, 13)))


@of("vcom")
def test_vcom_is_never_called_beyond_its_limits_and_a_backfill_is_announced(kind, station, caplog):
    vars(kind.stand_in).update(per_minute=4, per_day=16, token_seconds=70)
    kind.hold(hourly(20))
    station.night("2024-05-20", first="2024-05-03")
    assert "19 more calls, and the account allows 16 a day: about 3 days" in caplog.text
    assert kind.stand_in.counts["refused"] == 0
    assert kind.stand_in.waited > 100


@of("vcom")
def test_vcom_s_history_leaves_its_calls_to_a_night_within_the_same_24_hours(kind, station):
    kind.stand_in.per_day = 20
    kind.hold(hourly(30))
    station.configure(["inv1"], field=kind.source | {"history_days": 28})
    station.night("2024-05-29")
    assert len(stored_days(station)) > 10
    kind.stand_in.wait(13 * 3600)
    assert station.night("2024-05-30")["field"].state == "ok"
    assert (stored_days(station)[-1], kind.stand_in.counts["refused"]) == (30, 0)


@of("vcom")
@pytest.mark.parametrize(("minutes_left", "state"), [(5, "ok"), (300, "failed")])
def test_vcom_s_spent_day_is_waited_for_if_it_ends_soon(kind, station, minutes_left, state):
    kind.hold(hourly(4))
    station.night("2024-05-03")
    kind.stand_in.counts["day"] = kind.stand_in.per_day
    kind.stand_in.wait(86_400 - 60 * minutes_left)
    assert station.night("2024-05-04")["field"].state == state


def test_vcom_s_numbered_signals_are_read():
    noon, later = "2024-05-01T12:00:00+02:00", "2024-05-01T12:05:00+02:00"
    phases = {"P_AC": None, "P_AC1": 1000, "P_AC2": 1100, "P_AC3": 1200, "E_INT": 0.3}
    phases |= {"U_AC1": 229, "U_AC2": 230, "U_AC3": 234, "P_DC1": 2000, "P_DC2": 1500}
    sensor = {"SRAD": None, "SRAD1": 800, "SRAD2": 820, "SRAD3": 0, "T_M1": 45}
    reply = {
        "inverters": {
            noon: {"a": phases, "b": {"P_AC": 5000, "P_AC1": 1}},
            later: {"a": phases | {"P_AC2": None}},
        },
        "sensors": {noon: {"s": sensor}, later: {"s": sensor | {"SRAD1": None}}},
        "basics": {noon: {"T_U2": 21, "G_M3": 790}},
    }
    rows = samples(service("vcom"), [reply], "UTC").drop(columns="timestamp")
    assert [row.dropna().to_dict() for _, row in rows.round(6).iterrows()] == [
        {"device": "a", "power_ac": 3.3, "power_dc": 3.5, "voltage_ac": 230},
        {"device": "b", "power_ac": 5},
        {"device": "a", "power_dc": 3.5, "voltage_ac": 230},
        {"device": "s", "poa_global": 810, "temp_module": 45},
        {"device": "s", "poa_global": 820, "temp_module": 45},
        {"device": "basics", "temp_air": 21},
    ]


@of("vcom", "huawei")
def test_an_expired_token_is_renewed(kind, station):
    def expire(request):
        if is_data(request) and kind.stand_in.counts["logins"] == 1:
            kind.stand_in.wait(10**6)

    kind.stand_in.plant_failure = expire
    kind.hold(hourly(3))
    assert station.night("2024-05-03")["field"].state == "ok"
    assert (kind.stand_in.counts["logins"], stored_days(station)) == (2, [1, 2, 3])


@of("solaredge")
def test_solaredge_s_window_is_halved_once_and_retry_after_is_obeyed(kind, station):
    kind.hold(hourly(8))
    assert station.night("2024-05-08", first="2024-05-03")["field"].state == "ok"
    counts = kind.stand_in.counts
    assert (counts["data"], counts["month"]) == (16, 18), "one refused day, and the devices"
    assert 50 < kind.stand_in.waited <= 60


@of("solaredge")
def test_history_leaves_the_credits_that_the_month_s_nights_need(kind, station):
    station.connect(kind.connection | {"extra": {"calls_per_month": 1}})
    kind.hold(hourly(8))
    station.configure(field=kind.source | {"history_days": 7})
    assert station.night("2024-05-08")["field"].state == "ok"
    assert stored_days(station) == [6, 7, 8]


def test_a_month_s_budget_reserves_its_remaining_nights():
    calls = {"2025-03-31": 900, "2025-04-01": 200, "2025-04-10": 100}
    budget = Budget(Quota(2000, "month"), calls, nightly=30, today=date(2025, 4, 10))
    assert (budget.left, budget.spare) == (1700, 1700 - 20 * 30)
    assert budget.forecast(1100, 0) == ""
    assert "about 3 months" in budget.forecast(1100 + 1101, 0)


@of("huawei")
def test_huawei_fills_each_call_across_plants_with_one_session(kind, station):
    names = [f"inv{n}" for n in range(6)]
    kind.stand_in.sites.update({f"P{n}": hourly(3, names) for n in range(5)})
    sources = {f"p{n}": kind.source | {"site": f"P{n}"} for n in range(5)}
    station.configure(names, **sources, typo=kind.source | {"site": "P9"})
    outcomes = station.night("2024-05-03")
    assert [name for name, one in outcomes.items() if one.state != "ok"] == ["typo"]
    assert "Check the source's `site`" in outcomes["typo"].message
    counts = kind.stand_in.counts
    assert (counts["logins"], counts["data"], counts["refused"]) == (1, 3, 1)
    assert len(station.stored("p3")) == 6 * 72


@of("huawei")
def test_a_plant_without_its_owner_s_consent_fails_alone(kind, station):
    kind.stand_in.sites.update(A1=hourly(3), B2=hourly(3))
    kind.stand_in.without_consent = ["B2"]
    station.configure(["inv1"], field=kind.source, other=kind.source | {"site": "B2"})
    outcomes = station.night("2024-05-03")
    assert (outcomes["field"].state, "consent" in outcomes["other"].message) == ("ok", True)
    draft = draft_account("huawei", "source", AirflowConnections(), {"timezone": "UTC"})
    assert draft.subject.startswith("1 plant(s); 1 left out")


@of("huawei")
@pytest.mark.parametrize("code", [20004, 429, 403])
@pytest.mark.parametrize("call", ["login", "HistoryKpi"])
def test_huawei_s_passing_refusals_are_tried_again(kind, station, code, call):
    failures = [(200, {"success": False, "failCode": code}, {})] * 2
    kind.stand_in.plant_failure = lambda r: r.path.endswith(call) and failures and failures.pop()
    kind.hold(hourly(3))
    assert (station.night("2024-05-03")["field"].state, failures) == ("ok", [])


@of("huawei")
def test_the_73_hours_of_the_autumn_clock_change_stay_within_the_quota(kind, station):
    names = [f"inv{n}" for n in range(250)]
    kind.hold(hourly(3, names, "2024-10-26").query("timestamp.dt.hour == 12"))
    station.configure(names, field=kind.source)
    assert station.night("2024-10-28")["field"].state == "ok"
    assert (kind.stand_in.counts["data"], len(station.stored())) == (25, 750)


@of("huawei")
def test_a_wrong_password_is_tried_once_for_the_whole_account(kind, station):
    station.connect(kind.connection | {"password": WRONG})
    station.configure(a=kind.source, b=kind.source | {"site": "B"})
    assert "password is wrong" in station.night("2024-05-03")["b"].message
    assert len(kind.stand_in.requests) == 1


@of("vcom", "solaredge")
@pytest.mark.parametrize(
    "failure", [(403, {}, {}), (500, {}, {}), (200, b"<html>", {}), (200, {"a": 1}, {})]
)
def test_one_site_s_failure_stops_no_other(kind, station, failure):
    kind.stand_in.sites.update(A1=hourly(3), B2=hourly(3))
    kind.stand_in.plant_failure = lambda request: failure if "/A1" in request.path else None
    station.configure(["inv1"], field=kind.source, other=kind.source | {"site": "B2"})
    outcomes = station.night("2024-05-03")
    assert (outcomes["field"].state, outcomes["other"].state) == ("failed", "ok")
    kind.stand_in.plant_failure = lambda request: None
    assert station.night("2024-05-03")["field"].state == "ok"
    assert stored_days(station) == [1, 2, 3]


@of()
def test_a_passing_error_is_tried_again(kind, station):
    busy = {"success": False, "failCode": 20200}
    failures = [(200, busy, {}) if kind.stand_in.api == "huawei" else (502, b"", {})] * 2
    kind.stand_in.plant_failure = lambda request: is_data(request) and failures and failures.pop()
    kind.hold(hourly(3))
    assert (station.night("2024-05-03")["field"].state, failures) == ("ok", [])


@of()
def test_a_reply_with_less_takes_nothing_away(kind, station):
    kind.hold(hourly(3, ["inv1", "inv2"]))
    station.night("2024-05-03")
    kind.hold(hourly(4, ["inv1", "inv2"]).query("timestamp.dt.day == 4 or timestamp.dt.hour < 9"))
    station.night("2024-05-04")
    assert len(station.stored()) == 4 * 2 * 24


@of("vcom")
def test_the_backlog_of_a_logger_that_was_offline_is_fetched_when_it_is_back(kind, station):
    full = hourly(12)
    for day in range(3, 13):
        kind.hold(full if day >= 11 else full[: 24 + 10])
        station.night(f"2024-05-{day:02}")
    assert len(station.stored()) == len(full)


@of("vcom")
def test_a_fetch_that_is_killed_is_resumed_without_asking_twice(kind, station, monkeypatch):
    def die(seconds):
        raise KeyboardInterrupt

    kind.hold(hourly(8))
    kind.stand_in.per_minute = 5
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr("heliowatch.sources.services.http.pause", die)
        station.night("2024-05-08", first="2024-05-03")
    assert station.night("2024-05-08", first="2024-05-03")["field"].state == "ok"
    assert kind.stand_in.counts["data"] == 8


@of("vcom")
@pytest.mark.parametrize("name", ["Id1.inv1", "inv1", "Sinv1"])
def test_an_inverter_is_known_by_its_id_its_name_or_its_serial_number(kind, station, name):
    kind.hold(hourly(1))
    station.configure([name], field=kind.source | {"history_days": 0})
    station.night("2024-05-01")
    assert set(station.stored().device) == {name}


@of("vcom")
def test_a_damaged_index_is_fetched_anew(kind, station):
    kind.hold(hourly(3))
    station.night("2024-05-03")
    (index,) = station.config.parent.rglob("days.json")
    index.write_text("[")
    assert station.night("2024-05-03")["field"].state == "ok"
    assert (kind.stand_in.counts["data"], stored_days(station)) == (6, [1, 2, 3])


def recorded(shared, api):
    names = {"vcom": "vcom/getSystemBulk", "solaredge": "solaredge-v2/inverters_telemetry"}
    names |= {"huawei": "huawei/getDeviceRealKpi"}
    names |= {"solcast": "solcast/solcast-historic-irradiance-data-01"}
    reply = json.loads((shared / f"replies/{names[api]}.json").read_text())
    if api == "huawei":  # The live values have the form of the history's, but for the time.
        rows = [row | {"collectTime": 1635758400000} for row in reply["data"]]
        return {"devTypeId": "1", "data": rows}
    return reply


@pytest.mark.parametrize(
    ("api", "device", "time", "expected"),
    [
        ("vcom", "Id73872.1", "2016-11-01 09:00", {"power_ac": 5.69875, "voltage_dc": 367.75}),
        ("vcom", "118016", "2016-11-01 09:00", {"poa_global": 737.546}),
        (
            "solaredge",
            "7E1234AB-01",
            "2026-10-16 08:00",
            {"power_ac": 1.3326666, "voltage_ac": 240.97223},
        ),
        (
            "huawei",
            "1000000011111111",
            "2021-11-01 09:20",
            {"power_ac": 2.053, "current_dc_1": 6.44, "status": "512"},
        ),
        ("solcast", "satellite", "2024-10-29 19:00", {"ghi": 858, "temp_air": 22}),
    ],
)
def test_recorded_replies_are_read(shared, api, device, time, expected):
    rows = samples(service(api), [recorded(shared, api)], "UTC").set_index(["device", "timestamp"])
    assert rows.loc[device, pd.Timestamp(time, tz="UTC")][[*expected]].to_dict() == pytest.approx(
        expected
    )


T = "2024-05-01T12:00:00+02:00"
REPLIES = {
    "vcom": {"inverters": {T: {"a": {"P_AC": 1, "U_DC1": 2}}}, "basics": {T: {"G_M0": 3}}},
    "huawei": {
        "devTypeId": "1",
        "data": [{"devId": 1, "collectTime": 10**12, "dataItemMap": {"pv1_i": 1}}],
    },
    "solaredge": {
        "inverters": {"a": {"voltage": {"unit": "V", "values": [{"timestamp": T, "value": 1}]}}}
    },
    "open-meteo": {"utc_offset_seconds": 0, "hourly": {"time": [T[:16]], "rain": [1]}},
    "solcast": {
        "estimated_actuals": [
            {"period_end": T, "period": "PT30M", "ghi": 1, "precipitation_rate": 1}
        ]
    },
}
ODD = [
    None,
    [],
    {},
    "",
    "x",
    "\ud800",
    "NaN",
    -1,
    1e308,
    10**30,
    True,
    [[]],
    "0001-01-01T00:00:00+14:00",
    "9999-12-31T23:59:59",
]


def damaged(value, chance):
    if chance.random() < 0.15:
        return chance.choice(ODD)
    if isinstance(value, dict):
        keys = [str(chance.choice(ODD)) if chance.random() < 0.07 else key for key in value]
        return {key: damaged(one, chance) for key, one in zip(keys, value.values(), strict=True)}
    return [damaged(one, chance) for one in value] if isinstance(value, list) else value


@pytest.mark.parametrize("api", REPLIES)
def test_a_damaged_reply_gives_samples_or_a_plain_error(api):
    assert len(samples(service(api), [REPLIES[api]], "Europe/Madrid"))
    chance, refused = random.Random(1), 0
    for _ in range(200):
        try:
            rows = samples(service(api), [damaged(REPLIES[api], chance)], "Europe/Madrid")
            assert rows.timestamp.between("1970-01-01 00:00Z", "2200-01-01 00:00Z").all()
        except BadReply:
            refused += 1
    assert 0 < refused < 200
