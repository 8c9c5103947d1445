"""The incidents that the scan believes in so far. A rescan rewinds these, out of people's sight."""

from collections.abc import Iterable, Mapping
from datetime import date

from sqlalchemy import Connection, delete, select

from heliowatch.domain.incidents import Incident
from heliowatch.storage.database import upsert
from heliowatch.storage.tables import drafts


def write(connection: Connection, plant: str, incidents: Iterable[Incident]) -> None:
    rows = [
        {
            "plant": plant,
            "opened_on": incident.opened_on,
            "device": incident.device,
            "symptom": incident.symptom,
            "incident": incident.model_dump_json(),
        }
        for incident in incidents
    ]
    upsert(connection, drafts, rows)


def read(connection: Connection, plant: str, before: date = date.max) -> list[Incident]:
    query = select(drafts.c.incident).where(drafts.c.plant == plant, drafts.c.opened_on < before)
    found = map(Incident.model_validate_json, connection.scalars(query))
    return sorted(found, key=lambda incident: incident.key)


def rename(connection: Connection, plant: str, ids: Mapping[str, str]) -> None:
    own = delete(drafts).where(drafts.c.plant == plant, drafts.c.device.in_(ids))
    for text in connection.scalars(own.returning(drafts.c.incident)).all():
        incident = Incident.model_validate_json(text)
        write(connection, plant, [incident.model_copy(update={"device": ids[incident.device]})])


def forget(connection: Connection, plant: str, since: date) -> None:
    connection.execute(delete(drafts).where(drafts.c.plant == plant, drafts.c.opened_on >= since))
