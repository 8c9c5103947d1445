"""Messages that go out once for an occasion: a source without data, and the week's visits."""

from collections.abc import Sequence
from datetime import date

from heliowatch.alerts import compose
from heliowatch.alerts.changes import in_maintenance
from heliowatch.alerts.message import Message
from heliowatch.alerts.shown import ShownIncident
from heliowatch.alerts.visits import weekly
from heliowatch.alerts.webhook import Event, event_id
from heliowatch.fleet import Route
from heliowatch.pipeline.calendar import DAY
from heliowatch.pipeline.delivery.channels import destinations, platform_team, sees_whole_fleet
from heliowatch.pipeline.queries.source_gaps import source_gaps
from heliowatch.pipeline.workspace import Workspace
from heliowatch.storage import outbox

Notice = tuple[Sequence[Route], str, Message, Event]
"""What `queue_once` takes."""


class SharedGaps:
    """The gaps that go to the platform team as one message, and so to no plant's routes."""

    def __init__(self, workspace: Workspace, found: Sequence[ShownIncident], page: str) -> None:
        fleet = workspace.fleet
        team = [route for route in platform_team(fleet.alerts) if sees_whole_fleet(route)]
        unplanned = (
            one
            for one in found
            if not one.withdrawn and not in_maintenance(fleet.maintenance, one, one.last_seen_on)
        )
        # Without a route that may learn of all plants, each plant's own routes are notified.
        gaps = source_gaps(workspace, unplanned) if team else []
        self.incidents = {one.id for gap in gaps for one in gap.incidents}
        self.plants = {one.plant for gap in gaps for one in gap.incidents if not one.closed_on}
        self.notices: list[Notice] = []
        for source, since, plants, incidents in gaps:
            names = [*{one.plant: one.plant_name for one in incidents}.values()]
            message = compose.source_down(source, since, names, plants, page)
            occasion, detail = (
                f"source {since} {source}",
                f"{source}: {message.parts[0].items[0].text}",
            )
            event = Event(id=event_id(occasion), type="source.missing", day=since, detail=detail)
            self.notices.append((team, occasion, message, event))


def weekly_visits(workspace: Workspace, scanned: date, page: str) -> list[Notice]:
    """For the routes that have not had theirs since Monday's run, which scans Sunday."""
    occasion = f"visits {scanned + DAY:%G-W%V}"
    asking = destinations(route for route in workspace.fleet.alerts if route.weekly_visits)
    with workspace.db.read() as connection:
        due = [same for key, same in asking.items() if not outbox.has(connection, key, occasion)]
    if not due:
        return []
    from heliowatch.pipeline.queries.visits import visits  # Most nights need no pandas.

    listed, notices = visits(workspace), list[Notice]()
    for same in due:
        own = [one for one in listed if any(route.covers(one.plant.id) for route in same)]
        message = weekly(own, scanned, page)
        event = Event(id=event_id(occasion), type="report.visits", day=scanned, link=message.link)
        notices.append((same, occasion, message, event))
    return notices
