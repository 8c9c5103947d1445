"""From the names in a request to the things that they name, or to a 404 that says which."""

from collections.abc import Sequence
from datetime import date

from fastapi import HTTPException

from heliowatch.alerts.shown import ShownIncident
from heliowatch.fleet import Plant
from heliowatch.pipeline import verdicts
from heliowatch.pipeline.queries import incidents
from heliowatch.pipeline.queries.fleet import standings
from heliowatch.pipeline.queries.months import scanned_months
from heliowatch.pipeline.queries.plant import Period
from heliowatch.pipeline.workspace import Workspace
from heliowatch.storage import tables
from heliowatch.storage.records.verdicts import Verdict
from heliowatch.util.errors import HeliowatchError
from heliowatch.util.section import suggest
from heliowatch.web.inputs import MOST_DAYS, DaysQuery, MonthsQuery, NewVerdict, refusal
from heliowatch.web.user import User

MOST_MONTHS = 12


def present_id(workspace: Workspace, name: str) -> str:
    """For loggers and links in old messages, which go on using a plant's previous id."""
    return next((one.id for one in workspace.fleet.plants if name in one.previous_ids), name)


def find_plant(workspace: Workspace, name: str, device: str | None = None) -> Plant:
    try:
        plant = workspace.plant(name)
    except HeliowatchError as error:
        now = present_id(workspace, name)
        why = error if now == name else f"{name!r} was renamed to {now!r}."
        raise HTTPException(404, f"plant: {why}") from None
    if device and device in plant.current_ids:
        raise HTTPException(
            404, f"device: {device!r} was renamed to {plant.current_ids[device]!r}."
        )
    if device is not None and device not in plant.inverter_ids:
        near = suggest(device, plant.inverter_ids)
        raise HTTPException(404, f"device: {name} has no inverter {device!r}.{near}")
    return plant


def find_incident(workspace: Workspace, incident_id: str) -> ShownIncident:
    incident = incidents.get(workspace, incident_id) if incident_id.isalnum() else None
    if incident is None:
        raise HTTPException(404, f"incident_id: there is no incident {incident_id!r}.")
    return incident


def find_incidents(workspace: Workspace, ids: Sequence[str]) -> Sequence[str]:
    """The ids, once all are known to exist."""
    among = tables.incidents.c.id.in_([one for one in ids if one.isalnum()])
    for unknown in set(ids) - {one.id for one in incidents.find(workspace, among)}:
        raise HTTPException(404, f"incident: there is no incident {unknown!r}.")
    return ids


def find_period(workspace: Workspace, query: DaysQuery, device: str | None = None) -> Period:
    """Up to the last scanned day by default, and that day alone unless `first` is given."""
    plant = find_plant(workspace, query.plant, device)
    last = query.last or standings(workspace, plant.id)[plant.id].last_day or incidents.today()
    first = query.first or last
    if (last - first).days >= MOST_DAYS:
        raise refusal(("query", "first"), f"Ask for at most {MOST_DAYS} days at a time")
    return Period(workspace, plant, first, max(first, last))


def find_months(
    workspace: Workspace, query: MonthsQuery, device: str | None = None
) -> tuple[list[Plant], list[date]]:
    """The plants, and the scanned months of the period: the last twelve unless `first` is given."""
    one = query.plant and find_plant(workspace, query.plant, device)
    plants = [one] if one else workspace.plants()
    months = scanned_months(workspace, plants, query.first or date.min, query.last or date.max)
    if query.first and len(months) > MOST_MONTHS + 1:
        raise refusal(("query", "first"), "Ask for at most a year at a time")
    return plants, months if query.first else months[-MOST_MONTHS:]


def review(
    workspace: Workspace, incident_ids: Sequence[str], user: User, *given: NewVerdict
) -> list[Verdict]:
    try:
        reviews = [one.model_dump() for one in given]
        return verdicts.record_all(workspace, incident_ids, user.name, reviews)
    except verdicts.NothingToUndo as error:
        raise refusal(("body", "undoes"), str(error)) from None
