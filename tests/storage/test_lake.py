import random
from datetime import date, timedelta

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from heliowatch.storage.folder import Folder
from heliowatch.storage.lake import Lake
from heliowatch.util.errors import HeliowatchError

MAY = date(2024, 5, 1)


def rows(day, **signals):
    noon = pd.Timestamp(f"{day} 12:00", tz="Europe/Madrid")
    return pd.DataFrame({"timestamp": noon, "device": "inv", **signals})


def test_days_with_different_columns_are_read_together_in_utc(folder):
    lake, later = Lake(folder), date(2024, 6, 2)
    lake.write("samples", "p", {later: rows(later, ghi=[5.0]), MAY: rows(MAY, power_ac=[1.0])})
    found = lake.read("samples", "p", [later, date(2024, 5, 9), MAY])
    assert [str(stamp) for stamp in found["timestamp"]] == [
        "2024-05-01 10:00:00+00:00",
        "2024-06-02 10:00:00+00:00",
    ]
    assert found[["power_ac", "ghi"]].fillna(-1).to_numpy().tolist() == [[1, -1], [-1, 5]]
    assert list(lake.read("samples", "other", [MAY]).columns) == ["timestamp", "device"]


def test_lake_holds_the_last_write_of_each_day_however_it_was_compacted(folder):
    lake, chance, truth = Lake(folder), random.Random(1), {}
    days = [MAY + timedelta(count) for count in range(27, 35)]
    for _ in range(40):
        day = chance.choice(days)
        if chance.random() < 0.3:
            lake.compact("samples", "p", day.replace(day=1))
        else:
            values = [chance.random() for _ in range(chance.randrange(3))]
            truth[day] = {chance.choice(["power_ac", "ghi"]): values}
            lake.write("samples", "p", {day: rows(day, **truth[day])})
        asked = chance.sample(days, chance.randint(1, 8))
        found = {
            day: table.drop_columns(["timestamp", "device"]).to_pydict()
            for day, table in lake.tables("samples", "p", asked).items()
            if len(table)
        }
        assert found == {day: truth[day] for day in asked if any(truth.get(day, {}).values())}


def test_compacted_month_is_one_file_and_expired_month_none(folder):
    lake, days = Lake(folder), [MAY + timedelta(count) for count in range(33)]
    lake.write("samples", "p", {day: rows(day, power_ac=[1.0]) for day in days})
    lake.compact("samples", "p", MAY)
    assert folder.names(f"samples/{folder.names('samples')[0]}/2024-05") == ["month.parquet"]
    assert len(lake.read("samples", "p", days)) == 33
    lake.expire("samples", "p", MAY)
    assert len(lake.read("samples", "p", days)) == 2
    assert lake.months("samples", "p") == [date(2024, 6, 1)]


@pytest.mark.parametrize(
    ("sound", "damaged"),
    [
        (b"PAR1", b"junk"),
        (b"device", b"devise"),
        (b"power_ac", b"power\xe9ac"),
        (b"inv", b"in\xe9"),
    ],
)
def test_damaged_partition_is_named(tmp_path, sound, damaged):
    lake = Lake(Folder(str(tmp_path)))
    lake.write("samples", "p", {MAY: rows(MAY, power_ac=[1.0])})
    path = next(tmp_path.rglob("*.parquet"))
    path.write_bytes(path.read_bytes().replace(sound, damaged))
    with pytest.raises(HeliowatchError, match=r"2024-05-01\.parquet is damaged"):
        lake.read("samples", "p", [MAY])


def test_no_flipped_bit_changes_a_partition_unnoticed(tmp_path):
    lake, chance = Lake(Folder(str(tmp_path))), random.Random(1)
    lake.write("samples", "p", {MAY: rows(MAY, power_ac=[chance.random() for _ in range(20)])})
    path = next(tmp_path.rglob("*.parquet"))
    written = path.read_bytes()
    assert pd.read_parquet(path).equals(lake.read("samples", "p", [MAY]))
    for place in range(len(written)):
        flipped = bytearray(written)
        flipped[place] ^= 1 << chance.randrange(8)
        path.write_bytes(flipped)
        with pytest.raises(HeliowatchError, match="is damaged"):
            lake.read("samples", "p", [MAY])


def test_running_out_of_memory_is_not_taken_for_damage(tmp_path, monkeypatch):
    def exhausted(*_, **__):
        raise pa.ArrowMemoryError("malloc of size 64 failed")

    lake = Lake(Folder(str(tmp_path)))
    lake.write("samples", "p", {MAY: rows(MAY, power_ac=[1.0])})
    monkeypatch.setattr(pq.ParquetFile, "read", exhausted)
    with pytest.raises(MemoryError):
        lake.read("samples", "p", [MAY])
