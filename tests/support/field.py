"""A plant on the equator whose intervals a test writes: 500 W/m² from 08:00 to 16:00 UTC.

A healthy inverter then produces 0.4 kW per kWp: a performance ratio of 0.8, and 3.2 kWh/kWp a day.
"""

from collections import Counter
from datetime import date, timedelta

import numpy as np
import pandas as pd
from tests.support.desk import Desk, fault

from heliowatch.physics.grid import to_readings
from heliowatch.pipeline import logbook
from heliowatch.pipeline.calendar import days_between
from heliowatch.pipeline.queries.months import Month
from heliowatch.pipeline.samples import with_meter
from heliowatch.reporting.intervals import with_interval_totals
from heliowatch.storage.records import assessments, incidents, progress

PLANT = "north-field"


class Field(Desk):
    """Change `power` (kW) and `irradiance`, note incidents with `stop`, and then `store`."""

    def __init__(self, folder, first, last, **plant):
        super().__init__(folder)
        two = [{"id": name, "dc_kw": 100} for name in "ab"]
        place = {"latitude": 0, "longitude": 0, "timezone": "UTC", "inverters": two}
        self.keys["plants"][0] |= place | plant
        self.configure()
        self.days = days_between(date.fromisoformat(first), date.fromisoformat(last))
        times = pd.date_range(first, periods=96 * len(self.days), freq="15min", tz="UTC")
        self.irradiance = pd.Series(500.0 * times.hour.isin(range(8, 16)), times)
        self.sensor, self.others, self._stops = "station", [], []
        self.shine()

    @property
    def plant(self):
        return self.workspace.plant(PLANT)

    def shine(self):
        """Healthy production under the present irradiance."""
        kw = {one.id: 0.0008 * one.dc_kw * self.irradiance for one in self.plant.inverters}
        self.expected, self.power = pd.DataFrame(kw), pd.DataFrame(kw)

    def between(self, start, end):
        return (self.power.index >= start) & (self.power.index < end)

    def stop(self, device, cause, *spans):
        """One incident, of an inverter or with "" of the plant."""
        first = date.fromisoformat(spans[0][0][:10])
        last = (pd.Timestamp(spans[-1][1]) - pd.Timedelta(1)).date()
        days = {"started_on": first, "opened_on": first, "last_seen_on": last, "closed_on": last}
        before = self.power.copy()
        for span in spans:
            self.power.loc[self.between(*span), device or slice(None)] *= 0
        incident = fault(device, symptom=cause, cause=cause, summary="no production", **days)
        self._stops.append((incident, _daily(before - self.power)))

    def log(self, text):
        (self.config.parent / "log.csv").write_text(text)
        self.keys["plants"][0]["logbook"] = "log.csv"
        self.configure()

    def store(self, counters=None, absent=lambda day, device: False, profiles=True):
        """`others` are further devices' samples. `absent` inverter-days are not in service."""
        signals = {name: {"power_ac": self.power[name]} for name in self.power}
        signals[self.sensor] = {"poa_global": self.irradiance}
        for name, values in (counters or {}).items():
            signals[name]["energy_counter"] = values
        frames = [pd.DataFrame(own).assign(device=name) for name, own in signals.items()]
        samples = pd.concat([*frames, *self.others]).rename_axis("timestamp").reset_index()
        light = np.repeat(self.irradiance.to_numpy()[:, None], self.power.shape[1], axis=1)
        readings = with_meter(to_readings(self.plant, samples, self.days), samples)
        readings = readings.with_signals(light=light, expected_power=self.expected.to_numpy())
        rows, lost = self._assessed(absent)
        rows = with_interval_totals(rows, readings, logbook.entries(self.workspace, self.plant))
        found = [one.model_copy(update={"lost_kwh": lost[one.key]}) for one, _ in self._stops]
        first, last = self.days[0], self.days[-1]
        with self.workspace.db.write() as connection:
            progress.write(
                connection, progress.Progress(PLANT, first, last + timedelta(1), last, "")
            )
            kept = rows if profiles else rows.drop(columns="profile")
            assessments.write(connection, {PLANT: (date.min, date.max, kept)})
            incidents.publish(connection, PLANT, found, complete=True, live_since=None)

    def _assessed(self, absent):
        energy, expected = _daily(self.power), _daily(self.expected)
        missed, rows, lost = _daily(self.expected.where(self.power.isna())), [], Counter()
        for key in (key for key in expected if not absent(*key)):
            losses = [(one, kwh[key]) for one, kwh in self._stops if kwh[key]]
            silent = missed[key] > expected[key] / 2
            row = {"day": key[0], "device": key[1], "expected_kwh": expected[key]}
            row["energy_kwh"] = np.nan if silent else energy[key]
            row["status"] = "incident" if losses else "not_assessed" if silent else "healthy"
            row["reason"], row["cause"] = "no data" * silent, losses[0][0].cause if losses else ""
            row["losses"] = [(one.key, kwh) for one, kwh in losses]
            rows.append(row | {"lost_kwh": sum(kwh for _, kwh in losses)})
            lost.update(dict(row["losses"]))
        return pd.DataFrame(rows), lost

    def row(self, month, device=None):
        found = Month(self.workspace, [self.plant], date.fromisoformat(f"{month}-01"))
        rows = found.rows("inverter" if device else "plant")
        return rows.set_index("device").loc[device or ""]


def _daily(power):
    """kWh by day and device."""
    return (power.groupby(power.index.date).sum() / 4).stack().to_dict()
