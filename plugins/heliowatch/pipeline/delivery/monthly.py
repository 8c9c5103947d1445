"""Issue each plant's monthly report, and queue it once for the routes that ask for it."""

import logging
from collections.abc import Callable, Sequence
from datetime import UTC, date, datetime
from functools import partial
from urllib.parse import urlencode

from sqlalchemy import Connection

from heliowatch.alerts import monthly
from heliowatch.alerts.message import Message
from heliowatch.alerts.webhook import Event, event_id
from heliowatch.fleet import Plant, Route
from heliowatch.pipeline.calendar import DAY
from heliowatch.pipeline.delivery import wait_for_lease
from heliowatch.pipeline.delivery.channels import queue_once
from heliowatch.pipeline.queries.months import Month
from heliowatch.pipeline.queries.report import Draft, sums_of
from heliowatch.pipeline.workspace import Workspace
from heliowatch.storage.contract import reports
from heliowatch.storage.contract.reports import Report
from heliowatch.storage.leases import Lease
from heliowatch.util.deadline import Deadline
from heliowatch.util.errors import HeliowatchError
from heliowatch.util.slug import slug
from heliowatch.util.watchdog import Watchdog

log = logging.getLogger(__name__)

Render = Callable[[Sequence[Draft], Report | None], str]
"""Writes drafts as HTML, or one of them as that report."""
_REVISED_FOR = 366 * DAY
_LEASE_SECONDS = 5


def write_reports(
    workspace: Workspace,
    plants: Sequence[Plant],
    month: date,
    render: Render,
    *,
    notify: bool = True,
    page: str = "",
) -> dict[str, str]:
    """Returns what went wrong, by plant. `page` is the address of the operator's page.

    With `notify`, it first takes up the months of the year before whose figures have changed.
    """
    troubles = {}

    def write(plant: Plant, first: date) -> None:
        draft = Draft(Month(workspace, [plant], first))
        if first == month:
            _write(draft, render, notify, page)
        elif not draft.is_issued and _needs_nobody(draft):
            issue(draft, render, page=page)

    with Watchdog(workspace.fleet.plant_timeout_seconds) as watchdog:
        for plant in plants:
            with workspace.db.read() as connection:
                earlier = reports.months(connection, plant.id, month - _REVISED_FOR, month - DAY)
            for first in [*earlier, month] if notify else [month]:
                try:
                    watchdog.run(partial(write, plant, first))
                except Exception as error:  # One plant's trouble must not keep back other reports.
                    log.exception(
                        "The report of %s for %s was not sent.", plant.id, f"{first:%Y-%m}"
                    )
                    troubles[plant.id] = str(error)
    return troubles


def issue(
    draft: Draft, render: Render, who: str = "", notify: bool = True, page: str = ""
) -> Report:
    """As a new revision, unless the last one has these figures. Each route gets it once."""
    month, plant = draft.month, draft.plant
    if draft.is_issued:
        report = draft.issued[-1]
        with month.workspace.db.read() as connection:
            html = reports.html(connection, report)
    else:
        key = plant.id, month.first, len(draft.issued) + 1
        report = Report(
            *key, datetime.now(UTC), who, draft.changes, draft.statement, sums_of(month)
        )
        html = render([draft], report)
    name = f"{slug(plant.id).rpartition('-')[0] or 'report'}-{month.first:%Y-%m}"
    name += f"-revision-{report.revision}" * (report.revision > 1)
    contents = draft.total, draft.is_complete, draft.incidents, (f"{name}.html", html)
    message = monthly.monthly(plant, report, *contents, _link(draft, page))
    with _lease(draft) as lease, lease.write() as connection:
        reports.add(connection, report, html)
        html = reports.html(connection, report)
        if notify:
            _queue(
                connection,
                draft,
                f"rev{report.revision:02}" if report.changes else "month",
                message,
            )
    _store(draft, html)
    return report


def report_path(plant: str, month: date) -> str:
    """Within the storage folder: the last revision, or else the draft."""
    return f"reports/{slug(plant)}/{month:%Y-%m}.html"


def _needs_nobody(draft: Draft) -> bool:
    return draft.is_complete and not (draft.unscanned or draft.plant.contract.approval)


def _write(draft: Draft, render: Render, notify: bool, page: str) -> None:
    month, plant, name = draft.month, draft.plant, f"{draft.month.first:%Y-%m}"
    if not month.days:
        log.info("%s has no scanned day in %s, and so no report.", plant.id, name)
        return
    if draft.is_issued or _needs_nobody(draft):
        issue(draft, render, notify=notify, page=page)
        return
    log.info("The report of %s for %s stays a draft.", plant.id, name)
    if not draft.issued:
        _store(draft, render([draft], None))
    if notify and draft.unscanned and _routes(draft):
        raise HeliowatchError(
            f"its report is not issued, since {draft.unscanned[0]} has not been scanned. Scan the "
            f"rest of {name}, then run this again."
        )
    with _lease(draft) as lease, lease.write() as connection:
        reports.note_waiting(connection, plant.id, month.first)
        if notify and not (draft.issued or plant.contract.approval):
            notice = monthly.incomplete(
                plant, month.first, draft.total["coverage"], _link(draft, page)
            )
            _queue(connection, draft, "draft", notice)


def _store(draft: Draft, html: str) -> None:
    folder, path = draft.month.workspace.folder, report_path(draft.plant.id, draft.month.first)
    folder.put({path: html.encode()})
    log.info("Wrote %s/%s", folder.root, path)


def _lease(draft: Draft) -> Lease:
    name = f"month {draft.month.first:%Y-%m} {draft.plant.id}"
    return wait_for_lease(draft.month.workspace, name, Deadline(_LEASE_SECONDS))


def _routes(draft: Draft) -> list[Route]:
    routes = draft.month.workspace.fleet.alerts
    return [one for one in routes if one.monthly_report and one.covers(draft.plant.id)]


def _link(draft: Draft, page: str) -> str:
    query = urlencode({"plant": draft.plant.id, "month": f"{draft.month.first:%Y-%m}"})
    return page and f"{page}/monthly-report?{query}"


def _queue(connection: Connection, draft: Draft, kind: str, message: Message) -> None:
    """`kind` has five letters, so that a renaming finds the plant's id in the occasion."""
    occasion = f"{kind} {draft.month.first:%Y-%m} {draft.plant.id}"
    event = Event(
        id=event_id(occasion),
        type="report.monthly",
        day=draft.month.last,
        plant=draft.plant.id,
        detail=message.lead,
        link=message.link,
    )
    queue_once(connection, _routes(draft), occasion, message, event)
