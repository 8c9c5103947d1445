"""From the names in a request to the things that they name, or to a 404 that says which."""

from fastapi import HTTPException

from heliowatch.alerts.shown import ShownIncident
from heliowatch.fleet import Plant
from heliowatch.pipeline.views import incidents
from heliowatch.pipeline.views.fleet import standings
from heliowatch.pipeline.views.plant import Period
from heliowatch.pipeline.workspace import Workspace
from heliowatch.util.errors import HeliowatchError
from heliowatch.util.section import suggest
from heliowatch.web.inputs import MOST_DAYS, DaysQuery, refusal


def find_plant(workspace: Workspace, name: str, device: str | None = None) -> Plant:
    try:
        plant = workspace.plant(name)
    except HeliowatchError as error:
        raise HTTPException(404, f"plant: {error}") from None
    if device is not None and device not in plant.inverter_ids:
        near = suggest(device, plant.inverter_ids)
        raise HTTPException(404, f"device: {name} has no inverter {device!r}.{near}")
    return plant


def find_incident(workspace: Workspace, incident_id: str) -> ShownIncident:
    incident = incidents.get(workspace, incident_id) if incident_id.isalnum() else None
    if incident is None:
        raise HTTPException(404, f"incident_id: there is no incident {incident_id!r}.")
    return incident


def find_period(workspace: Workspace, query: DaysQuery, device: str | None = None) -> Period:
    """Up to the last scanned day by default, and that day alone unless `first` is given."""
    plant = find_plant(workspace, query.plant, device)
    last = query.last or standings(workspace, plant.id)[plant.id].last_day or incidents.today()
    first = query.first or last
    if (last - first).days >= MOST_DAYS:
        raise refusal(("query", "first"), f"Ask for at most {MOST_DAYS} days at a time")
    return Period(workspace, plant, first, max(first, last))
