"""Incidents, daily scores and monthly figures as CSV."""

import csv
import io
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date
from typing import Any, TextIO

import pandas as pd
from sqlalchemy import Connection

from heliowatch.alerts.shown import ShownIncident
from heliowatch.fleet import Plant
from heliowatch.pipeline.calendar import days_between
from heliowatch.pipeline.ledger.bookings import Ledger
from heliowatch.pipeline.ledger.counters import bridged, with_counted
from heliowatch.pipeline.queries import incidents
from heliowatch.pipeline.queries.degradation import degradation
from heliowatch.pipeline.queries.incidents import Filter
from heliowatch.pipeline.queries.months import Level, Month, scanned_months
from heliowatch.pipeline.workspace import Workspace
from heliowatch.storage.records import manifest, scores, watched
from heliowatch.util.spreadsheet import inert

INCIDENT_COLUMNS = (
    *("id", "plant", "device", "category", "cause", "severity"),
    *("started_on", "opened_on", "closed_on", "lost_kwh", "lost_money", "currency"),
    *("summary", "reasons", "advice"),
    *("review", "assignee", "snoozed_until", "component", "confidence"),
    *("provisional", "ticket", "due_on", "repair"),
)
SCORE_COLUMNS = ("plant", "day", "device", "detector", "name", "value")
DAY_COLUMNS = (
    *("plant", "day", "device", "status", "reason", "cause"),
    *("energy_kwh", "expected_kwh", "lost_kwh", "performance_ratio", "corrected_performance_ratio"),
    *("expected_low_kwh", "expected_high_kwh", "counted_kwh"),
)
DEGRADATION_COLUMNS = ("plant", "device", "rate", "low", "high", "pairs")

Row = Mapping[str, Any]
_MISSED = "not scanned: the day was missed, and only a backfill goes back that far"


def find_incidents(
    workspace: Workspace, plants: Sequence[Plant], first: date = date.min, last: date = date.max
) -> Iterator[ShownIncident]:
    """Those that lasted into the period, without the withdrawn."""
    for plant in plants:
        found = incidents.find(
            workspace, *Filter(plant=plant.id, first=first, last=last).conditions()
        )
        yield from sorted(found, key=lambda one: (one.opened_on, one.device, one.symptom))


def incident_rows(found: Iterable[ShownIncident]) -> Iterator[Row]:
    """Rows with `INCIDENT_COLUMNS`."""
    for incident in found:
        money = incident.lost_money
        yield incident.model_dump() | {
            "category": incident.category,
            "lost_kwh": round(incident.lost_kwh, 3),
            "lost_money": None if money is None else round(money, 2),
            "reasons": " ".join(incident.reasons),
            "advice": incident.advice,
            "review": incident.judgement,
        }


def day_rows(
    workspace: Workspace, plants: Sequence[Plant], first: date = date.min, last: date = date.max
) -> Iterator[Row]:
    """Each inverter-day as the ledger has it, with its performance ratio."""
    names = "expected_kwh", "expected_low_kwh", "expected_high_kwh", "measured_kwh"
    for plant in plants:
        ledger = Ledger(workspace, [plant.id], first, last)
        days, _ = ledger.review(ledger.read(names))
        days = with_counted(days, bridged(workspace, [plant], first, last))
        days = days.drop(columns=["measured_kwh", "vouched"])
        with workspace.db.read() as connection:
            ratios = scores.read(connection, plant.id, "performance_ratio", first, last)
            missed = _missed_rows(connection, plant, first, last)
        if missed:
            days = pd.concat([days, pd.DataFrame(missed)], ignore_index=True)
            days = days.sort_values("day", kind="stable")
        keys = pd.MultiIndex.from_frame(days[["day", "device"]])
        for name in ("performance_ratio", "corrected_performance_ratio"):
            days[name] = ratios[name].reindex(keys).to_numpy() if name in ratios else math.nan
        yield from days.assign(plant=plant.id).round(4).to_dict("records")


def _missed_rows(connection: Connection, plant: Plant, first: date, last: date) -> list[Row]:
    """For the days that nightly scans missed, and that no backfill has scanned since."""
    days = {
        day
        for spell in watched.missed_of(connection, plant.id)
        for day in days_between(max(first, spell.first_day), min(last, spell.last_day))
    }
    if days:
        days -= manifest.scanned_with(connection, plant.id, min(days), max(days)).keys()
    return [
        {"day": day, "device": one.id, "status": "not_assessed", "reason": _MISSED, "cause": ""}
        for day in sorted(days)
        for one in plant.inverters
        if one.in_service(day)
    ]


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


def month_rows(
    workspace: Workspace,
    plants: Sequence[Plant],
    first: date = date.min,
    last: date = date.max,
    by: Level = "inverter",
) -> Iterator[Row]:
    """Rows with `MONTH_COLUMNS`, for every whole month that the period reaches into."""
    for month in scanned_months(workspace, plants, first, last):
        yield from rounded(Month(workspace, plants, month).rows(by)).to_dict("records")


def rounded(months: pd.DataFrame) -> pd.DataFrame:
    """To four decimals. The residual takes the rounding, so that the waterfall still adds up."""
    months = months.round(4)
    explained = months["energy_kwh"] + months.filter(regex="^lost_").sum(axis=1)
    return months.assign(residual_kwh=(months["expected_kwh"] - explained).round(4) + 0.0)


def degradation_rows(
    workspace: Workspace, plants: Sequence[Plant], last: date = date.max, by: Level = "inverter"
) -> Iterator[Row]:
    """Rows with `DEGRADATION_COLUMNS`, as fractions per year.

    The fleet's rate and limits are the means of its plants', weighted by rating.
    """
    rows = []
    for plant in plants:
        rating = plant.dc_kw_on(min(last, incidents.today()))
        for device in plant.inverter_ids if by == "inverter" else [""]:
            found = degradation(workspace, plant, last, device)
            rows.append((plant.id, device, *(found or (math.nan, math.nan, math.nan, 0)), rating))
    rates = pd.DataFrame(rows, columns=[*DEGRADATION_COLUMNS, "dc_kw"])
    if by == "fleet":
        weight = rates["dc_kw"].where(rates["rate"].notna())
        means = rates[["rate", "low", "high"]].mul(weight / weight.sum(), axis=0).sum(min_count=1)
        rates = pd.DataFrame([{"plant": "", "device": "", **means, "pairs": rates["pairs"].sum()}])
    yield from rates.round(5).to_dict("records")


def write_csv(rows: Iterable[Row], columns: Sequence[str], file: TextIO) -> None:
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows([_cell(row[name]) for name in columns] for row in rows)


def csv_text(rows: Iterable[Row], columns: Sequence[str]) -> str:
    text = io.StringIO()
    write_csv(rows, columns, text)
    return text.getvalue()


def _cell(value: Any) -> Any:
    if isinstance(value, str):
        return inert(value)
    return None if isinstance(value, float) and math.isnan(value) else value
