import numpy as np
import pandas as pd
import pytest
from tests.support.exports import ZONE, clock, power, read

from heliowatch.ingest.timestamps.dates import parse_dates
from heliowatch.util.errors import HeliowatchError


def table(header, stamps, values=None):
    values = range(1, len(stamps) + 1) if values is None else values
    return f"time,{header}\n" + "".join(f"{s},{v}\n" for s, v in zip(stamps, values, strict=True))


def every(step, count, start="2024-05-13 10:00"):
    return list(pd.date_range(start, periods=count, freq=step))


@pytest.mark.parametrize(
    ("text", "offset"),
    [
        ("2024-05-13T15:04:00", None),
        ("2024/5/13 15:04", None),
        ("13.05.2024 15.04", None),
        ("5/13/24 3:04 PM", None),
        ("13-May-2024 15:04", None),
        ("13. Mai 2024, 15:04 Uhr", None),
        ("Mon, 13 May 2024 15:04:00 GMT", 0),
        ("May 13, 2024 3:04 pm", None),
        ("Mon May 13 15:04:00 2024", None),
        ("15:04 13/05/2024", None),
        ("2024-05-13 15:04:00 DST", None),
        ("2024-05-13 15:04 - 15:19", None),
        ("2024-05-13 15:03:59.9999", None),
        ("13/05/2024 03.04 PM", None),
        ("2024年05月13日 15时04分", None),
        ("13/05/2024 15:04:00 (UTC+02:00)", 2),
        ("20240513T150400Z", 0),
        ("2024-05-13 15:04:00 CEST+0200", 2),
        ("2024-05-13T15:04:00.000-05:30", -5.5),
        ("2024-05-13 15:04:00 -0500", -5),
    ],
)
def test_ways_to_write_a_time(text, offset):
    dates = parse_dates([text])
    assert dates.wall[0] == np.datetime64("2024-05-13T15:04")
    assert dates.offset[0] / 3600 == pytest.approx(
        np.nan if offset is None else offset, nan_ok=True
    )


def test_midnight_and_noon():
    found = parse_dates(
        ["2024-05-13 12:00 AM", "2024-05-13 12:00 PM", "2024-05-13 24:00", "x"]
    ).wall
    assert found.astype(str).tolist() == [
        "2024-05-13T00:00:00",
        "2024-05-13T12:00:00",
        "2024-05-14T00:00:00",
        "NaT",
    ]


def test_an_open_order_of_day_and_month_names_the_setting():
    text = table("power_ac", ["03/04/2024 10:00", "03/04/2024 11:00"])
    with pytest.raises(HeliowatchError, match=r"'03/04/2024'.*`day_first`"):
        read(text)
    assert read(text, day_first=True).samples.timestamp[0].month == 4
    assert read(text, name="log_2024-03-04.csv").samples.timestamp[0].month == 3


@pytest.mark.parametrize("form", ["%d/%m/%Y %H:%M", "%m/%d/%y %H:%M", "%y-%m-%d %H:%M"])
def test_consecutive_days_settle_the_order(form):
    stamps = every("1h", 72, "2024-03-04")
    text = table("power_ac", [stamp.strftime(form) for stamp in stamps])
    assert read(text).samples.timestamp.tolist() == stamps


def test_the_name_shows_that_a_short_year_comes_first():
    text = table("power_ac", ["24-05-13 10:00", "24-05-13 11:00"])
    assert read(text, name="min20240513.csv").samples.timestamp[0].year == 2024


def test_dates_that_contradict_each_other_are_refused():
    with pytest.raises(HeliowatchError, match="day first and '04/13/2024' the month"):
        read(table("power_ac", ["13/04/2024 10:00", "04/13/2024 11:00"]))


@pytest.mark.parametrize("step", ["15min", "1h"])
@pytest.mark.parametrize("start", ["2024-03-31 00:00", "2024-10-27 00:00"])
@pytest.mark.parametrize("direction", [1, -1])
def test_both_clock_changes_keep_every_sample(start, step, direction):
    moments = pd.date_range(start, periods=20, freq=step, tz=ZONE)
    text = table("power_ac", moments.tz_localize(None)[::direction], range(20)[::direction])
    samples = read(text, timezone=ZONE, as_written=False).samples
    assert samples.timestamp.tolist() == moments.tolist()
    assert samples.power_ac.tolist() == list(range(20))
    assert sorted(power(read(text))) == list(range(20))


def test_end_stamps_move_to_the_start_with_each_own_step():
    stamps = every("5min", 6) + every("15min", 6, "2024-05-13 10:40")
    export = read(table("power_ac", stamps), stamps="end", as_written=False)
    assert clock(export) == (
        [
            "09:55",
            "10:00",
            "10:05",
            "10:10",
            "10:15",
            "10:20",
            "10:25",
            "10:40",
            "10:55",
            "11:10",
            "11:25",
            "11:40",
        ]
    )


def test_clock_shifts_and_ignored_offsets():
    text = table("power_ac", ["2024-05-13T12:00+01:00", "2024-05-14T12:00+01:00"])
    shifts = [{"since": "2024-05-14", "minutes": -30}]
    settings = {"timezone": ZONE, "ignore_offsets": True, "clock_shifts": shifts}
    assert clock(read(text, as_written=False, **settings)) == ["10:00", "09:30"]


def test_interval_energy_follows_a_changing_step_through_jitter_and_holes():
    stamps = every("5min", 12) + every("30min", 8, "2024-05-13 11:00")
    energy = [0.5] * 12 + [3] * 8
    del stamps[6:8], energy[6:8]
    jitter = pd.to_timedelta(np.random.default_rng(1).integers(-9, 9, len(stamps)), "s")
    text = table("x", pd.DatetimeIndex(stamps) + jitter, energy)
    assert power(read(text, columns={"energy_interval": "x"})) == [6] * 18


def test_devices_side_by_side_may_differ_in_step():
    rows = [f"1,{4 if n % 4 == 0 else ''}" for n in range(40)]
    devices = {"a": {"energy_interval": "x"}, "b": {"energy_interval": "y"}}
    export = read(table("x,y", every("15min", 40), rows), devices=devices)
    assert set(power(export, "a")) == set(power(export, "b")) == {4}


DAY = [0] * 7 + [1, 2, 3, 4, 5, 5, 4, 3, 2, 1] + [0] * 7


@pytest.mark.parametrize("header", ["Energy (kWh)", "Total yield (kWh)"])
@pytest.mark.parametrize("kind", ["interval", "lifetime", "daily", "daily, zero from dusk"])
def test_the_kind_of_energy_is_told_from_its_values(header, kind):
    so_far = np.cumsum([0, *DAY[:-1]]).tolist()
    values = {
        "interval": DAY * 2,
        "lifetime": [900 + 30 * day + value for day in (0, 1) for value in so_far],
        "daily": so_far * 2,
        "daily, zero from dusk": (so_far[:19] + [0] * 5) * 2,
    }[kind]
    found = power(read(table(header, every("1h", 48, "2024-05-13"), values)))
    assert [value for value in found if value] == [value for value in DAY * 2 if value]


@pytest.mark.parametrize("start", [1, 5000])
@pytest.mark.parametrize("place", [0, 3, 7])
def test_a_counter_that_drops_to_zero_for_one_sample(start, place):
    counter = [start + 20 + n for n in range(8)]
    counter[place] = 0
    assert set(power(read(table("E-Total (kWh)", every("15min", 8), counter)))) == {4}


def test_a_long_hole_in_a_counter_is_no_power():
    stamps = every("5min", 6) + every("5min", 6, "2024-05-13 14:00")
    counter = [*range(100, 106), *range(150, 156)]
    assert power(read(table("E-Total (kWh)", stamps, counter))) == [12] * 10


def test_a_counter_that_stalls_and_catches_up_is_no_outage():
    counter = [100 + (n if not 20 < n < 28 else 20) for n in range(40)]
    assert set(power(read(table("E-Total (kWh)", every("5min", 40), counter)))) == {12}


def test_a_counter_in_whole_kilowatt_hours_gives_no_false_zeros():
    counter = [100 + n // 3 for n in range(91)]
    assert set(power(read(table("E-Total (kWh)", every("5min", 91), counter)))[3:]) == {4}


def test_daily_totals_are_read_and_marked_as_too_coarse():
    export = read(
        table("Daily yield (kWh)", ["2024-05-13", "2024-05-14", "2024-05-15"], [24, 48, 72])
    )
    assert power(export) == [1, 2, 3]
    assert export.coarse


def test_a_parquet_column_whose_zone_is_a_plain_offset():
    stamps = pd.date_range("2024-05-01 10:00", periods=50, freq="15min", tz="+05:30")
    file = pd.DataFrame({"timestamp": stamps, "power_ac": 1.0}).to_parquet()
    samples = read(file, as_written=False).samples
    assert samples["timestamp"].tolist() == stamps.tolist()
