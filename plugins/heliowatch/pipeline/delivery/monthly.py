"""Store each plant's monthly report, and queue it once for the routes that ask for it."""

import logging
from collections.abc import Callable, Sequence
from datetime import date
from functools import partial
from urllib.parse import urlencode

from heliowatch.alerts.monthly import monthly
from heliowatch.alerts.webhook import Event, event_id
from heliowatch.fleet import Plant
from heliowatch.pipeline.calendar import days_between
from heliowatch.pipeline.delivery import wait_for_lease
from heliowatch.pipeline.delivery.channels import queue_once
from heliowatch.pipeline.queries import incidents
from heliowatch.pipeline.queries.months import Month
from heliowatch.pipeline.workspace import Workspace
from heliowatch.storage.records import manifest, progress
from heliowatch.util.errors import HeliowatchError
from heliowatch.util.slug import slug
from heliowatch.util.watchdog import Watchdog

log = logging.getLogger(__name__)

Render = Callable[[Sequence[Month]], str]
_MOST_INCIDENTS = 5


def write_reports(
    workspace: Workspace,
    plants: Sequence[Plant],
    month: date,
    render: Render,
    *,
    notify: bool = True,
    page: str = "",
) -> dict[str, str]:
    """Returns what went wrong, by plant. `page` is the address of the operator's page."""
    troubles = {}

    def write(plant: Plant) -> None:
        _write(Month(workspace, [plant], month), render, notify, page)

    with Watchdog(workspace.fleet.plant_timeout_seconds) as watchdog:
        for plant in plants:
            try:
                watchdog.run(partial(write, plant))
            except Exception as error:  # One plant's trouble must not keep back other reports.
                log.exception("The report of %s was not sent.", plant.id)
                troubles[plant.id] = str(error)
    return troubles


def report_path(plant: str, month: date) -> str:
    """Within the storage folder."""
    return f"reports/{slug(plant)}/{month:%Y-%m}.html"


def _write(month: Month, render: Render, notify: bool, page: str) -> None:
    workspace, [plant], name = month.workspace, month.plants, f"{month.first:%Y-%m}"
    if not month.days:
        log.info("%s has no scanned day in %s, and so no report.", plant.id, name)
        return
    html, path = render([month]), report_path(plant.id, month.first)
    workspace.folder.put({path: html.encode()})
    log.info("Wrote %s/%s", workspace.folder.root, path)
    routes = [one for one in workspace.fleet.alerts if one.monthly_report and one.covers(plant.id)]
    if not (notify and routes):
        return
    with workspace.db.read() as connection:
        state = progress.read(connection, plant.id)
        # A day on which no inverter was in service has no assessment.
        scanned = {
            *month.days,
            *manifest.scanned_with(connection, plant.id, month.first, month.last),
        }
    due = days_between(max(month.first, state.first_day), month.last) if state else []
    if state and (left := [day for day in due if day >= state.next_day or day not in scanned]):
        raise HeliowatchError(
            f"its report is sent only once, and {left[0]} has not been scanned. Scan the "
            f"rest of {name}, then run this again."
        )

    chosen = incidents.Filter(plant=plant.id, first=month.first, last=month.last, with_false=False)
    worst = incidents.find(workspace, *chosen.conditions(), limit=_MOST_INCIDENTS)
    link = page and f"{page}/monthly-report?{urlencode({'plant': plant.id, 'month': name})}"
    [total] = month.rows("plant").to_dict("records")
    attachment = f"{slug(plant.id).rpartition('-')[0] or 'report'}-{name}.html", html
    message = monthly(month.first, total | {"plant": plant.label}, worst, attachment, link)
    occasion = f"month {name} {plant.id}"
    event = Event(
        id=event_id(occasion),
        type="report.monthly",
        day=month.last,
        plant=plant.id,
        detail=message.lead,
        link=link,
    )
    with wait_for_lease(workspace, occasion) as lease, lease.write() as connection:
        queue_once(connection, routes, occasion, message, event)
