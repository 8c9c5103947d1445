"""Plants whose data is late. They are left out of the night's scan until it comes, for a while."""

from collections.abc import Sequence
from datetime import UTC, datetime

from heliowatch.fleet import Plant
from heliowatch.pipeline.calendar import DAY, last_complete_day
from heliowatch.pipeline.nightly.ingest import Scope, fetch_all, ingest
from heliowatch.pipeline.nightly.scan import Request, scan
from heliowatch.pipeline.nightly.validate import validate
from heliowatch.pipeline.queries.fleet import WAITING
from heliowatch.pipeline.workspace import Workspace
from heliowatch.storage.records import manifest, outcomes, progress
from heliowatch.storage.records.outcomes import Outcome


def scan_unless_late(
    workspace: Workspace, plants: Sequence[Plant], request: Request, deadline: datetime
) -> list[Outcome]:
    """A plant is late if it lacks its last complete day, and had the day before."""
    due = {plant.id: last_complete_day(plant, request.now) for plant in plants}
    due = {name: day for name, day in due.items() if (request.last or day) >= day}
    late = []
    with workspace.db.read() as connection:
        today = request.now.date()
        stored = manifest.digests_of_plants(connection, [*due], today - 3 * DAY, today)
        for name, day in due.items():
            if (name, day) not in stored and (name, day - DAY) in stored:
                state = progress.read(connection, name)
                if state and state.last_day and state.last_day < day:
                    note = f"{WAITING} {day}, until {deadline:%H:%M} UTC at the latest."
                    late.append(Outcome(name, "scan", "warning", note))
    if late:
        with workspace.db.write() as connection:
            outcomes.record(connection, late)
        workspace.on_outcomes(late, 0)
    held = {outcome.plant for outcome in late}
    punctual = [plant for plant in plants if plant.id not in held]
    return late + scan(workspace, punctual, request, chosen_from=plants)


def scan_late(
    workspace: Workspace,
    plants: Sequence[Plant],
    request: Request,
    scope: Scope,
    deadline: datetime,
) -> tuple[list[Outcome], list[str]]:
    """Read the late plants' sources again. Returns the outcomes, and the ids still waited for."""
    fetch_all(workspace, plants, scope)
    done = [*ingest(workspace, plants, scope), *validate(workspace, plants)]
    if datetime.now(UTC) >= deadline:
        return done + scan(workspace, plants, request), []
    scanned = scan_unless_late(workspace, plants, request, deadline)
    return done + scanned, [one.plant for one in scanned if one.message.startswith(WAITING)]
