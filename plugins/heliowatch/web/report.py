"""Reports as one HTML file that needs nothing else: the page's views, and an owner's month."""

from collections.abc import Callable, Sequence
from datetime import date
from functools import partial
from pathlib import Path

from heliowatch.pipeline.calendar import DAY
from heliowatch.pipeline.queries.fleet import Standing, any_scanned, standings
from heliowatch.pipeline.queries.incidents import Filter
from heliowatch.pipeline.queries.plant import Period
from heliowatch.pipeline.queries.report import Draft
from heliowatch.pipeline.workspace import Workspace
from heliowatch.storage.contract.reports import Report
from heliowatch.util.errors import HeliowatchError
from heliowatch.web.links import Anchors
from heliowatch.web.render import render
from heliowatch.web.views import evidence
from heliowatch.web.views.fleet import of_fleet
from heliowatch.web.views.months import of_month
from heliowatch.web.views.paging import Context, incident_page
from heliowatch.web.views.plant import of_plant, recent

# Past these a file grows too large to mail. The worst come first, and the lists say what is left.
MOST_PLANTS = 50
MOST_INVERTERS = 30
MOST_INCIDENTS = 60
MOST_LISTED = 2000
MOST_DAYS = 4 * 366


def write_report(
    workspace: Workspace,
    path: Path,
    plant: str | None = None,
    first: date | None = None,
    last: date | None = None,
) -> bool:
    """Of all plants and all scanned days by default. False if the period has no scanned day."""
    plants = standings(workspace, plant)
    scope = Filter(plant=plant, first=first, last=last)
    fleet = of_fleet(workspace, plants, scope, size=MOST_LISTED, recently=False)
    listing = incident_page(workspace, scope, "loss", size=MOST_LISTED)
    periods = {name: _period(workspace, one, first, last) for name, one in plants.items()}
    shown = [one.plant for one in fleet["plants"].items[:MOST_PLANTS]]

    makers: dict[tuple[str, ...], Callable[[], Context]] = {}
    for one in shown:
        makers["plant", one.id] = partial(of_plant, periods[one.id], plants[one.id], size=200)
    for incident in listing.items[:MOST_INCIDENTS]:
        makers["incident", incident.id] = partial(
            evidence.of_incident, workspace, incident, until=last
        )
    troubled = {(incident.plant, incident.device) for incident in listing.items}
    inverters = [(one, device) for one in shown for device in one.inverter_ids]
    inverters.sort(key=lambda pair: (pair[0].id, pair[1]) not in troubled)
    for one, device in inverters[:MOST_INVERTERS]:
        day = periods[one.id].last
        makers["inverter", one.id, device] = partial(
            evidence.of_inverter, workspace, one, device, day, scope
        )

    links = Anchors({key: f"{key[0]}-{number}" for number, key in enumerate(makers)})
    sections = [("incidents", "incidents", {"incidents": listing})]
    sections += [(links.views[key], key[0], make()) for key, make in makers.items()]
    # The fleet comes last, so that the style sheet can hide it while another view is the target.
    sections.append(("fleet", "fleet", fleet))
    bodies = [
        (anchor, render(f"{name}.html", links=links, user=None, **view))
        for anchor, name, view in sections
    ]
    scanned = any_scanned(workspace, list(plants), first or date.min, last or date.max)
    html = render("report.html", links=links, scope=scope, scanned=scanned, sections=bodies)
    save(path, html)
    return scanned


def monthly_report(drafts: Sequence[Draft], issued: Report | None = None) -> str:
    """As drafts, or one of them as the report that is being `issued`."""
    sheets = [of_month(one.month, one, size=10**6) for one in drafts]
    return render("monthly-report.html", links=Anchors({}), user=None, sheets=sheets, issued=issued)


def save(path: Path, html: str) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(html, encoding="utf-8")
    except OSError as error:
        raise HeliowatchError(f"cannot write {path}: {error.strerror}") from None


def _period(
    workspace: Workspace, standing: Standing, first: date | None, last: date | None
) -> Period:
    start, end = recent(
        standing, MOST_DAYS, min(filter(None, [last, standing.last_day]), default=None)
    )
    if standing.last_day is None:
        start = end - 29 * DAY
    if first and first > end:
        start, end = first, min(last or first, first + MOST_DAYS * DAY)
    return Period(workspace, standing.plant, max(start, first or start), end)
