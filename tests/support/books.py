"""A month of inverter-days written by hand: April 2025, ten hours and 400 kWh a day."""

from collections import Counter
from datetime import date, timedelta

import numpy as np
import pandas as pd
from tests.support.desk import Desk, fault

from heliowatch.pipeline.queries.months import Month
from heliowatch.storage.records import assessments, incidents, progress

PLANT = "north-field"
HEALTHY = {
    **{"status": "healthy", "reason": "", "cause": "", "lost_kwh": 0.0, "losses": []},
    **dict.fromkeys(["energy_kwh", "expected_kwh", "measured_kwh", "sensed_kwh"], 400.0),
    **dict.fromkeys(["hours_planned", "hours_stopped", "hours_idle", "hours_missing"], 0.0),
    **dict.fromkeys(["planned_kwh", "stopped_kwh", "missing_kwh", "missing_insolation"], 0.0),
    **{"hours_producing": 10.0, "insolation": 5.0, "temperature_factor": 0.9},
}
NO_DATA = {
    **{"energy_kwh": np.nan, "measured_kwh": np.nan, "sensed_kwh": 0.0, "missing_kwh": 400.0},
    **{"hours_producing": 0.0, "hours_missing": 10.0, "missing_insolation": 5.0},
}


def april(day):
    return date(2025, 4, 1) + timedelta(days=day - 1)


def produced(kwh):
    return dict.fromkeys(["energy_kwh", "measured_kwh", "sensed_kwh"], float(kwh))


def stopped(hours):
    times = {"hours_producing": 10.0 - hours, "hours_stopped": hours, "stopped_kwh": 40.0 * hours}
    return produced(400 - 40 * hours) | times


def incident(device, cause, first, last):
    days = {"started_on": april(first), "opened_on": april(first), "last_seen_on": april(last)}
    return fault(device, symptom=cause, cause=cause, closed_on=april(last), lost_kwh=0, **days)


def losing(*parts):
    """Of incidents and their kWh."""
    losses = [(one.key, kwh) for one, kwh in parts]
    cause, lost = max(parts, key=lambda part: part[1])[0].cause, sum(kwh for _, kwh in parts)
    return {"status": "incident", "cause": cause, "lost_kwh": float(lost), "losses": losses}


class Books(Desk):
    def write(self, changes, found=(), columns=None, plant=PLANT, last=30, first=1):
        """`changes` are by device and day. Returns the incidents' ids by their cause.

        An incident without a loss of its own gets that of its days, as in a scan.
        """
        charged = Counter()
        for key, kwh in (part for one in changes.values() for part in one.get("losses", ())):
            charged[key] += kwh
        found = [
            one.model_copy(update={"lost_kwh": one.lost_kwh or charged[one.key]}) for one in found
        ]
        rows = pd.DataFrame(
            {"day": april(day), "device": device} | HEALTHY | changes.get((device, day), {})
            for day in range(first, last + 1)
            for device in self.workspace.plant(plant).inverter_ids
        )
        with self.workspace.db.write() as connection:
            state = progress.Progress(plant, april(first), april(last + 1), april(last), "")
            progress.write(connection, state)
            assessments.write(
                connection, {plant: (date.min, date.max, rows[columns or rows.columns])}
            )
            incidents.publish(connection, plant, found, complete=True, live_since=None)
            return {one.diagnosed_cause: one.id for one in incidents.read(connection)}

    def rows(self, by="inverter"):
        found = Month(self.workspace, self.workspace.plants(), april(1)).rows(by)
        return found.set_index("device" if by == "inverter" else "plant")


def eventful(books, columns=None):
    """inv07 is down for 3.5 days; inv08 has lost a string; all share curtailment and the grid."""
    outage, string = incident("inv07", "outage", 3, 6), incident("inv08", "string_loss", 11, 20)
    curtailment, grid = incident("", "curtailment", 20, 20), incident("", "grid_outage", 25, 25)
    gap = incident("inv09", "data_gap", 8, 10)
    planned = {"hours_producing": 6.0, "hours_planned": 4.0, "planned_kwh": 160.0}
    changes = {
        ("inv07", 3): stopped(5) | losing((outage, 200)),
        ("inv07", 4): stopped(10) | losing((outage, 400)),
        **{("inv07", day): NO_DATA | losing((outage, 400)) for day in (5, 6)},
        **{("inv08", day): produced(300) | losing((string, 100)) for day in range(11, 20)},
        ("inv08", 20): produced(250) | losing((string, 100), (curtailment, 50)),
        **{(one, 20): produced(320) | losing((curtailment, 80)) for one in ("inv07", "inv09")},
        **{(one, 25): stopped(2) | losing((grid, 80)) for one in ("inv07", "inv08", "inv09")},
        **{
            ("inv09", d): NO_DATA | losing((gap, 0)) | {"status": "not_assessed"}
            for d in (8, 9, 10)
        },
        ("inv09", 15): produced(240) | planned,
        ("inv09", 28): produced(390),
    }
    return books.write(changes, [outage, string, curtailment, grid, gap], columns)
