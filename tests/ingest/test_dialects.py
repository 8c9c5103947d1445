"""Random tables in random dialects read back as they were."""

import csv
import gzip
import io
import random

import numpy as np
import pandas as pd
import pytest
from tests.support.exports import read, workbook

from heliowatch.util.errors import HeliowatchError

HEADERS = {
    "power_ac": (["AC Power", "Pac", "AC_POWER", "Wirkleistung"], {"kW": 1, "W": 1000}),
    "voltage_dc": (["DC Voltage", "Udc", "voltage_dc"], {"V": 1}),
    "temp_inverter": (["Inverter temperature", "temp_inverter"], {"°C": 1}),
}
DAYS = ["%Y-%m-%d", "%d.%m.%Y", "%d/%m/%Y", "%m/%d/%Y", "%m/%d/%y", "%d-%b-%Y", "%Y/%m/%d"]
CLOCKS = ["%H:%M", "%H:%M:%S", "%I:%M %p"]


def random_export(rng):
    """The samples, and a file that holds them."""
    start = pd.Timestamp(2024, rng.randint(1, 12), rng.randint(13, 18), rng.randint(0, 23))
    times = pd.date_range(
        start, periods=rng.randint(2, 40), freq=f"{rng.choice([1, 5, 15, 60])}min"
    )
    devices = [f"INV{n}" for n in range(1, rng.randint(2, 4))]
    signals = ["power_ac", *rng.sample(list(HEADERS)[1:], rng.randint(0, 2))]
    index = pd.MultiIndex.from_product([devices, times], names=["device", "timestamp"])
    truth = pd.DataFrame(
        {s: [rng.randint(-50, 90000) / 100 for _ in index] for s in signals}, index
    )
    for signal in signals[1:]:
        truth.loc[[n > 0 and rng.random() < 0.1 for n in range(len(index))], signal] = np.nan

    mark, case = rng.choice(".,"), rng.choice([str, str.upper, str.lower])
    blank, grouped = rng.choice(["", "N/A", "-", "-9999"]), rng.random() < 0.3
    units = {signal: rng.choice(list(HEADERS[signal][1])) for signal in signals}
    names = {signal: case(rng.choice(HEADERS[signal][0])) for signal in signals}

    def cell(device, time, signal):
        value = truth.loc[(device, time), signal] * HEADERS[signal][1][units[signal]]
        text = blank if np.isnan(value) else f"{value:,.2f}" if grouped else f"{value:.2f}"
        return text.translate(str.maketrans(".,", ",.")) if mark == "," else text

    forms = [rng.choice(DAYS), rng.choice(CLOCKS)]
    keys, forms = (["Date", "Time"], forms) if rng.random() < 0.3 else (["Time"], [" ".join(forms)])
    if rng.random() < 0.5:
        columns = [(f"{d} {names[s]}", units[s]) for d in devices for s in signals]
        rows = [
            [*map(t.strftime, forms), *(cell(d, t, s) for d in devices for s in signals)]
            for t in times
        ]
    else:
        keys, columns = [*keys, "Inverter"], [(names[s], units[s]) for s in signals]
        rows = [[*map(t.strftime, forms), d, *(cell(d, t, s) for s in signals)] for d, t in index]
        rng.shuffle(rows)
    if rng.random() < 0.5:
        head = [keys + [f"{name} [{unit}]" for name, unit in columns]]
    else:
        head = [keys + [name for name, _ in columns], [""] * len(keys) + [u for _, u in columns]]
    rows.insert(rng.randrange(len(rows) + 1), [])
    title = rng.choice([[], [["Plant report"], []], [["Exported", "2025-01-20 08:00"]]])
    foot = rng.choice([[], [["Total", *[""] * (len(keys) - 1), *["1"] * len(columns)]]])
    rows = title + head + rows + foot
    if rng.random() < 0.1:
        return truth, workbook(data=rows)
    text = io.StringIO()
    dialect = {"delimiter": rng.choice(",;\t|"), "lineterminator": rng.choice(["\n", "\r\n", "\r"])}
    csv.writer(text, quoting=rng.choice([csv.QUOTE_ALL, csv.QUOTE_MINIMAL]), **dialect).writerows(
        rows
    )
    data = text.getvalue().encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
    return truth, gzip.compress(data) if rng.random() < 0.1 else data


@pytest.mark.parametrize("seed", range(100))
def test_round_trip(seed):
    truth, data = random_export(random.Random(seed))
    export = read(data)
    found = export.samples.set_index(["device", "timestamp"]).drop(columns="utc_offset")
    assert found.index.tolist() == truth.index.tolist()
    assert set(found) == set(truth)
    np.testing.assert_allclose(found[truth.columns], truth)
    assert not export.losses


@pytest.mark.parametrize("seed", range(100))
def test_a_damaged_file_is_read_or_refused_by_name(seed):
    rng = random.Random(seed)
    data = bytearray(random_export(rng)[1])
    for _ in range(rng.randint(1, 6)):
        at = rng.randrange(len(data))
        data[at : at + rng.choice([0, 1, 40])] = rng.choice(
            [b"", b'"', b"\0", b";", b"\n", b"\xff"]
        )
    try:
        samples = read(bytes(data[: rng.choice([len(data), rng.randrange(len(data))])])).samples
    except HeliowatchError as error:
        assert str(error).startswith("export.csv")
    else:
        assert samples.timestamp.notna().all()
