"""Excluding time and issuing a report, for the page and the API alike."""

from datetime import UTC
from zoneinfo import ZoneInfo

from fastapi import HTTPException

from heliowatch.domain.contract import Exclusion
from heliowatch.pipeline.delivery import monthly, page_address
from heliowatch.pipeline.queries.report import Draft
from heliowatch.pipeline.workspace import Workspace
from heliowatch.storage.contract import exclusions
from heliowatch.storage.contract.reports import Report
from heliowatch.storage.records import progress
from heliowatch.util import wording
from heliowatch.util.section import suggest
from heliowatch.web.inputs import NewExclusion, refusal
from heliowatch.web.lookup import find_plant
from heliowatch.web.report import monthly_report
from heliowatch.web.user import User


def exclude(workspace: Workspace, user: User, given: NewExclusion) -> Exclusion:
    plant = find_plant(workspace, given.plant)
    start, end = (
        one.replace(tzinfo=one.tzinfo or ZoneInfo(plant.timezone)).astimezone(UTC)
        for one in (given.starts_at, given.ends_at)
    )
    if end <= start:
        raise refusal(("body", "ends_at"), "The end must be after the start")
    ids = {one.name: one.id for one in plant.inverters if one.name} | plant.current_ids
    ids |= {name: name for name in plant.inverter_ids}
    for name in (name for name in given.inverters if name not in ids):
        raise refusal(
            ("body", "inverters"), f"The plant has no inverter {name!r}.{suggest(name, ids)}"
        )
    inverters = sorted({ids[name] for name in given.inverters})
    with workspace.db.write() as connection:
        return exclusions.add(
            connection, plant.id, Exclusion(start, end, inverters, given.reason, user.name)
        )


def withdraw(workspace: Workspace, user: User, number: int) -> None:
    with workspace.db.write() as connection:
        if not (0 < number < 2**31 and exclusions.withdraw(connection, number, user.name)):
            remedy = "One from the logbook is removed there."
            raise HTTPException(404, f"exclusion_id: no operator has entered {number}. {remedy}")


def issue(user: User, draft: Draft) -> Report:
    """An operator may issue a month with missing data, but not one that is still being scanned."""
    month, workspace = draft.month, draft.month.workspace
    with workspace.db.read() as connection:
        state = progress.read(connection, draft.plant.id)
    if not (month.days and state and state.next_day > month.last):
        why = (
            f"{wording.month(month.first)} has not been scanned to its end, so it cannot be issued"
        )
        raise refusal(("body", "month"), why)
    return monthly.issue(draft, monthly_report, user.name, page=page_address(workspace.fleet))
