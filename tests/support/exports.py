"""Small exports and plants for the tests of reading and validation."""

import io
import textwrap

import numpy as np
import openpyxl
import pandas as pd
import pvlib

from heliowatch.fleet import Plant, Source
from heliowatch.ingest import read_export

ZONE = "Europe/Madrid"


def read(content, name="export.csv", as_written=True, **settings):
    data = textwrap.dedent(content).lstrip("\n").encode() if isinstance(content, str) else content
    return read_export(data, name, Source(path=name, **settings), as_written=as_written)


def power(export, device=None):
    samples = export.samples.dropna(subset="power_ac")
    return samples.power_ac[samples.device == (device or samples.device)].round(6).tolist()


def clock(export):
    return export.samples.timestamp.dt.strftime("%H:%M").tolist()


def workbook(**sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()


def plant(*ids, **settings):
    inverters = [{"id": name, "dc_kw": 10} for name in ids or ["inv1"]]
    site = {"id": "field", "latitude": 40.4, "longitude": -3.7, "timezone": ZONE}
    return Plant(**site | {"inverters": inverters, "sources": [{"path": "*.csv"}]} | settings)


def sunny(first="2024-05-13", days=1, step="15min", device="inv1", seed=0):
    """A healthy 10 kW inverter near Madrid, with its own irradiance sensor."""
    start = pd.Timestamp(first, tz=ZONE)
    times = pd.date_range(start, start + pd.DateOffset(days=days), freq=step, inclusive="left")
    middles = times + pd.Timedelta(step) / 2
    elevation = pvlib.solarposition.spa_python(middles, 40.4, -3.7)["elevation"].to_numpy()
    noise = np.random.default_rng(seed).normal(1, 0.004, (3, len(times)))
    light = np.sin(np.radians(elevation)).clip(0) * 1000
    output, volts = light * 0.009 * noise[0], 500 * noise[1] * (light > 0)
    return pd.DataFrame(
        {
            "timestamp": times,
            "device": device,
            "power_ac": output,
            "power_dc": output / 0.97,
            "voltage_dc": volts,
            "current_dc": output / 0.97 * 1000 / np.maximum(volts, 1),
            "temp_inverter": (20 + 3 * output * noise[2]).round(1),
            "poa_global": light,
        }
    ).round(dict.fromkeys(["power_ac", "power_dc", "voltage_dc", "current_dc", "poa_global"], 3))
