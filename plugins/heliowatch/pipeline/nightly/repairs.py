"""Confirm or reject each repair that an operator has reported, from the days scanned since."""

from collections.abc import Sequence
from datetime import date

import sqlalchemy as sa

from heliowatch.alerts.shown import ShownIncident
from heliowatch.pipeline import verdicts
from heliowatch.pipeline.calendar import DAY
from heliowatch.pipeline.ledger.bookings import Ledger
from heliowatch.pipeline.queries.incidents import find
from heliowatch.pipeline.workspace import Workspace
from heliowatch.storage.records.verdicts import REPAIR, REPAIRED_ON, Action
from heliowatch.storage.tables import incidents

_BRIGHT, _COMPARED_DAYS = 0.6, 14
"""A bright day's expected energy, as a share of the best since so many days before the repair."""
_REMAINING = 0.5
"""Of the incident's loss per day."""
_DAYS_WITH_LOSS, _DAYS_SEEN = 2, 5
"""Bright days. An incident may take a few of them to close, even when its loss has gone."""


def check_repairs(workspace: Workspace, plants: Sequence[str]) -> None:
    """A repair is confirmed by the diagnosis closing its incident, which it never influences."""
    pending = incidents.c.plant.in_(plants), ~incidents.c.withdrawn, REPAIR == "pending"
    with workspace.db.read() as connection:
        rows = connection.execute(sa.select(incidents.c.id, REPAIRED_ON).where(*pending))
        days = {row.id: row[1] for row in rows}
    for incident in find(workspace, incidents.c.id.in_(days)) if days else ():
        if not incident.provisional and (result := _result(workspace, incident, days[incident.id])):
            verdicts.record(workspace, incident.id, result, "heliowatch")


def _result(workspace: Workspace, incident: ShownIncident, repaired_on: date) -> Action | None:
    if incident.closed_on:
        return "repair_confirmed"
    if incident.last_seen_on <= repaired_on:
        return None
    own = incident.device in workspace.plant(incident.plant).inverter_ids
    period = repaired_on - _COMPARED_DAYS * DAY, incident.last_seen_on
    devices = [incident.device] if own else None
    ledger = Ledger(workspace, [incident.plant], *period, devices, only=[incident.id])
    days, _ = ledger.review(ledger.read(["expected_kwh"]))
    daily = days.groupby("day")[["expected_kwh", "lost_kwh"]].sum()
    is_bright = daily["expected_kwh"] >= _BRIGHT * daily["expected_kwh"].max()
    lost = daily["lost_kwh"][is_bright & (daily.index > repaired_on)]
    remains = (lost > _REMAINING * incident.daily_kwh).sum() >= _DAYS_WITH_LOSS
    return "repair_rejected" if remains or len(lost) >= _DAYS_SEEN else None
