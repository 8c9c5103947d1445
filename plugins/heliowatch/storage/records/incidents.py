"""Incidents as people see them: with an id that lasts, and withdrawn rather than deleted."""

import hashlib
from collections.abc import Collection, Sequence
from datetime import UTC, date, datetime

from sqlalchemy import ColumnElement, Connection, delete, func, select, update

from heliowatch.diagnosis.causes import CAUSES
from heliowatch.domain.incidents import FORETOLD, Incident
from heliowatch.storage.database import upsert
from heliowatch.storage.tables import incidents

CAUSE = func.coalesce(incidents.c.corrected_cause, incidents.c.cause)
"""For queries: the cause to show."""

_ID_LETTERS = "abcdefghjkmnpqrstvwxyz"
_ID_SYMBOLS = _ID_LETTERS + "23456789"
_ID_LENGTH = 10
_NEW = {"noticed": False, "provisional": False} | dict.fromkeys(
    ["corrected_cause", "restored_on", "continued_as"]
)
_LOSSES = {"loss", "further_loss", "voltage", "decline"}
"""Symptoms that release 1.0.0 divided otherwise."""


class StoredIncident(Incident):
    """Its `cause` is the operator's where there is one."""

    id: str
    plant: str
    diagnosed_cause: str
    found_live: bool
    """A nightly scan found it, and not a replay or a backfill."""
    changed_live: bool
    """The same for its latest opening, closing, withdrawal or change of severity."""
    updated_at: datetime
    provisional: bool = False
    """The hourly watch found it, and no scan has."""
    restored_on: date | None = None
    """The day on which the watch saw its production or its data come back."""
    continued_as: str | None = None
    """Of a provisional incident: the id of the one that took its place."""

    @property
    def is_restored(self) -> bool:
        return self.restored_on is not None and self.last_seen_on <= self.restored_on

    @property
    def advice(self) -> str:
        """An inverter that has failed must first be restarted, whatever had warned of it."""
        action = self.action if self.cause == self.diagnosed_cause else ""
        own, stopped = action or CAUSES[self.cause].advice, CAUSES["outage"].advice
        return f"{stopped} {own}" if self.has_failed and own != stopped else own

    @property
    def has_failed(self) -> bool:
        """It began as a warning, whose cause it keeps."""
        return self.summary.endswith(FORETOLD)

    @property
    def category(self) -> str:
        return CAUSES[self.cause].category


def read(
    connection: Connection, *conditions: ColumnElement[bool], withdrawn: bool = False
) -> list[StoredIncident]:
    """Incidents that meet conditions on `tables.incidents`; the withdrawn too, if asked."""
    query = select(incidents).where(*conditions)
    if not withdrawn:
        query = query.where(~incidents.c.withdrawn)
    found = [
        StoredIncident.model_validate(
            {**row, "diagnosed_cause": row["cause"]}
            | {"cause": row["corrected_cause"] or row["cause"]}
        )
        for row in connection.execute(query).mappings()
    ]
    return sorted(found, key=lambda one: (one.plant, one.opened_on, one.device, one.symptom))


def get(connection: Connection, incident_id: str) -> StoredIncident | None:
    return next(iter(read(connection, incidents.c.id == incident_id, withdrawn=True)), None)


def notice(connection: Connection, ids: Sequence[str]) -> None:
    """Record that people know these ids, which then outlive even a scan from an earlier start."""
    if ids:
        connection.execute(update(incidents).where(incidents.c.id.in_(ids)).values(noticed=True))


def correct_cause(connection: Connection, incident_id: str, cause: str | None) -> None:
    """Set the operator's cause, which no rescan changes; None goes back to the diagnosis."""
    named = update(incidents).where(incidents.c.id == incident_id)
    connection.execute(named.values(corrected_cause=cause, noticed=True))


def drop_unnoticed(connection: Connection, plant: str, unlisted: Collection[str] = ()) -> None:
    """For a scan from an earlier start: days taken out of order must leave no trace in the ids."""
    own = incidents.c.plant == plant, incidents.c.device.not_in(unlisted)
    connection.execute(delete(incidents).where(*own, ~incidents.c.noticed))


def publish(
    connection: Connection,
    plant: str,
    found: Sequence[Incident],
    *,
    complete: bool,
    live_since: date | None,
    unlisted: Collection[str] = (),
) -> None:
    """Store what a scan found, each under the id that it already has, if any.

    With `complete`, `found` is all that the plant has, and the rest is withdrawn. A nightly scan
    gives `live_since`: what it finds of that day or later is news. The incidents of `unlisted`
    inverters stay as they are, since the scan knows nothing of them.
    """
    found = [one for one in found if one.device not in unlisted]
    if not (found or complete):
        return
    since = date.min if complete else min(one.started_on for one in found)
    stored = _rows_since(connection, plant, since, unlisted)
    matches = _match(found, stored, complete)
    rows = []
    for incident in found:
        old = matches.get(incident.key) or new_row(connection, plant, incident)
        if old["provisional"]:  # To the scan it is as new as it would be without the watch.
            old = {name: old[name] for name in (*_NEW, "id", "plant")} | {"continued_as": None}
        rows.append(_revise(old, incident.model_dump() | {"provisional": False}, live_since))
    if complete:
        kept = {row["id"] for row in matches.values()}
        gone = (row for row in stored if row["id"] not in kept and not row["provisional"])
        rows += [_revise(row, {"withdrawn": True}, live_since) for row in gone]
    _store(connection, [row for row in rows if row])


def _rows_since(
    connection: Connection, plant: str, since: date, unlisted: Collection[str]
) -> list[dict]:
    own = select(incidents).where(incidents.c.plant == plant, incidents.c.last_seen_on >= since)
    own = own.where(incidents.c.device.not_in(unlisted)) if unlisted else own
    return [dict(row) for row in connection.execute(own.order_by(incidents.c.id)).mappings()]


def _store(connection: Connection, changed: list[dict]) -> None:
    # What operators write is left out, since they may be writing it now.
    theirs = {"id", "corrected_cause", "noticed", "restored_on"}
    upsert(connection, incidents, changed, [c.name for c in incidents.c if c.name not in theirs])
    notice(connection, [row["id"] for row in changed if row["changed_live"]])


def _match(found: Sequence[Incident], stored: list[dict], complete: bool) -> dict[tuple, dict]:
    """Pair incidents with rows of their device and symptom: the same opening, else shared days.

    Failing that, a rescan pairs losses of the same cause.
    """
    of_device: dict[str, list[dict]] = {}
    for row in stored:
        of_device.setdefault(row["device"], []).append(row)
    candidates = []
    for incident in found:
        for row in of_device.get(incident.device, []):
            alike = row["symptom"] == incident.symptom
            renamed = {row["symptom"], incident.symptom} <= _LOSSES
            if not (alike or (complete and renamed and row["cause"] == incident.cause)):
                continue
            same = alike and row["opened_on"] == incident.opened_on
            if row["provisional"] and not same:
                continue
            start = max(row["started_on"], incident.started_on)
            shared = (min(row["last_seen_on"], incident.last_seen_on) - start).days
            # Outside a rescan, a row that stands belongs to another incident.
            if same or (shared >= 0 and (complete or row["withdrawn"]) and not incident.withdrawn):
                rank = row["withdrawn"], not same, not alike, -shared
                candidates.append((rank, incident.key, row))
    matches: dict[tuple, dict] = {}
    used = set()
    for _, key, row in sorted(candidates, key=lambda candidate: candidate[:2]):
        if key not in matches and row["id"] not in used:
            matches[key] = row
            used.add(row["id"])
    return matches


def new_row(connection: Connection, plant: str, incident: Incident) -> dict:
    """The id comes from the incident itself, so every way of scanning gives the same one."""
    seed = "\0".join([plant, *map(str, incident.key)]).encode()
    while True:
        seed = hashlib.sha256(seed).digest()
        # A letter first, so that no spreadsheet takes it for a number.
        name = _ID_LETTERS[seed[0] % len(_ID_LETTERS)]
        name += "".join(_ID_SYMBOLS[byte % len(_ID_SYMBOLS)] for byte in seed[1:_ID_LENGTH])
        if connection.scalar(select(incidents.c.id).where(incidents.c.id == name)) is None:
            return {"id": name, "plant": plant, **_NEW}


def _revise(old: dict, values: dict, live_since: date | None) -> dict | None:
    """The row with the new values, or None if it has them already."""
    row = old | values
    if row == old:
        return None
    live = live_since is not None and row["last_seen_on"] >= live_since
    row.setdefault("found_live", live)
    if any(row[name] != old.get(name) for name in ("severity", "closed_on", "withdrawn")):
        # An incident that was open is news when it ends, however long ago it was last seen.
        row["changed_live"] = live or (live_since is not None and old.get("closed_on", 0) is None)
    return row | {"updated_at": datetime.now(UTC)}
