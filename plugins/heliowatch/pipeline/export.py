"""Incidents and daily scores as CSV."""

import csv
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date
from typing import Any, TextIO

import pandas as pd

from heliowatch.domain.incidents import CAUSES
from heliowatch.fleet import Fleet, Plant
from heliowatch.pipeline.workspace import Workspace
from heliowatch.storage import assessments, incidents, scores, tables
from heliowatch.storage.incidents import StoredIncident
from heliowatch.util.spreadsheet import inert

INCIDENT_COLUMNS = (
    *("id", "plant", "device", "category", "cause", "severity"),
    *("started_on", "opened_on", "closed_on", "lost_kwh", "lost_money", "currency"),
    *("summary", "reasons", "advice"),
)
SCORE_COLUMNS = ("plant", "day", "device", "detector", "name", "value")
DAY_COLUMNS = (
    *("plant", "day", "device", "status", "reason", "cause"),
    *("energy_kwh", "expected_kwh", "lost_kwh", "performance_ratio", "corrected_performance_ratio"),
)

Row = Mapping[str, Any]


def find_incidents(
    workspace: Workspace, plants: Sequence[Plant], first: date = date.min, last: date = date.max
) -> Iterator[StoredIncident]:
    """Those that lasted into the period, without the withdrawn."""
    column = tables.incidents.c
    period = column.started_on <= last, column.closed_on.is_(None) | (column.closed_on >= first)
    for plant in plants:
        with workspace.db.read() as connection:
            found = incidents.read(connection, column.plant == plant.id, *period)
        yield from found


def incident_rows(found: Iterable[StoredIncident], fleet: Fleet) -> Iterator[Row]:
    priced = {plant.id: (plant.tariff, plant.currency) for plant in fleet.plants}
    for incident in found:
        tariff, currency = priced.get(incident.plant, (None, ""))
        yield incident.model_dump() | {
            "category": incident.category,
            "lost_kwh": round(incident.lost_kwh, 3),
            "lost_money": None if tariff is None else round(incident.lost_kwh * tariff, 2),
            "currency": currency,
            "reasons": " ".join(incident.reasons),
            "advice": CAUSES[incident.cause].advice,
        }


def day_rows(
    workspace: Workspace, plants: Sequence[Plant], first: date = date.min, last: date = date.max
) -> Iterator[Row]:
    """Each inverter-day's assessment, with its performance ratio."""
    for plant in plants:
        with workspace.db.read() as connection:
            days = assessments.read(connection, plant.id, first, last)
            ratios = scores.read(connection, plant.id, "performance_ratio", first, last)
        keys = pd.MultiIndex.from_frame(days[["day", "device"]])
        for name in ("performance_ratio", "corrected_performance_ratio"):
            days[name] = ratios[name].reindex(keys).to_numpy() if name in ratios else math.nan
        yield from days.assign(plant=plant.id).round(4).to_dict("records")


def score_rows(
    workspace: Workspace, plants: Sequence[Plant], first: date = date.min, last: date = date.max
) -> Iterator[Row]:
    """A row for each value, so that the columns do not depend on the detectors chosen."""
    for plant in plants:
        for detector in workspace.fleet.detectors:
            with workspace.db.read() as connection:
                daily = scores.read(connection, plant.id, detector, first, last)
            for (day, device), *values in daily.itertuples(name=None):
                row = {"plant": plant.id, "day": day, "device": device, "detector": detector}
                for name, value in zip(daily.columns, values, strict=True):
                    if not math.isnan(value):
                        yield row | {"name": name, "value": round(value, 6)}


def write_csv(rows: Iterable[Row], columns: Sequence[str], file: TextIO) -> None:
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows([_cell(row[name]) for name in columns] for row in rows)


def _cell(value: Any) -> Any:
    if isinstance(value, str):
        return inert(value)
    return None if isinstance(value, float) and math.isnan(value) else value
