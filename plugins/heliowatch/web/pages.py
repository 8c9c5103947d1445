"""The page's routes. It has no scripts: links and forms are all that it needs."""

from datetime import date
from typing import Annotated, Any

from fastapi import APIRouter, HTTPException, Query, Request, Response
from fastapi.responses import HTMLResponse, RedirectResponse
from pydantic import ConfigDict

from heliowatch.pipeline.calendar import parse_month
from heliowatch.pipeline.queries.fleet import standings
from heliowatch.pipeline.queries.incidents import Filter, assignees, find, today
from heliowatch.pipeline.queries.months import Month, scanned_months
from heliowatch.pipeline.queries.plant import Period
from heliowatch.pipeline.queries.report import Draft
from heliowatch.pipeline.queries.visits import visits
from heliowatch.pipeline.workspace import Workspace
from heliowatch.storage.contract import reports
from heliowatch.util.section import Name
from heliowatch.web import downloads
from heliowatch.web.access import Reader, Space
from heliowatch.web.fleet_prefix import home
from heliowatch.web.forms.sent import Sent
from heliowatch.web.inputs import (
    MOST_DAYS,
    Day,
    DaysQuery,
    IncidentQuery,
    Input,
    Model,
    MonthName,
    MonthsQuery,
    PageNumber,
    Tagged,
    parse,
    refusal,
)
from heliowatch.web.links import Links
from heliowatch.web.lookup import (
    find_incident,
    find_months,
    find_period,
    find_plant,
    present_id,
)
from heliowatch.web.render import render
from heliowatch.web.report import monthly_report
from heliowatch.web.user import User
from heliowatch.web.views import evidence
from heliowatch.web.views.fleet import matches, of_fleet, recoverable
from heliowatch.web.views.months import of_month
from heliowatch.web.views.paging import Page, incident_page
from heliowatch.web.views.plant import of_plant, recent

router = APIRouter(include_in_schema=False)

HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; style-src 'unsafe-inline'; img-src data:; base-uri 'none'; "
        "form-action 'self'; frame-ancestors 'self'"
    ),
    "Cache-Control": "no-store",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


class PlantQuery(DaysQuery):
    days: Annotated[int, Query(ge=1, le=MOST_DAYS)] = 90
    """Used where `first` is not given."""
    page: PageNumber = 1


class VisitsQuery(Tagged):
    page: PageNumber = 1


class MonthQuery(Tagged):
    plant: Name | None = None
    month: MonthName | None = None
    page: PageNumber = 1


class RevisionQuery(MonthQuery):
    revision: Annotated[int, Query(ge=0)] | None = None
    """0 is the draft."""
    download: bool = False


class DayQuery(Input):
    model_config = ConfigDict(extra="ignore")

    day: Day | None = None


class InverterQuery(DayQuery):
    plant: Name
    device: Name


@router.get("/")
def fleet(
    request: Request, user: Reader, workspace: Space, search: str = "", page: PageNumber = 1
) -> Response:
    view = of_fleet(workspace, standings(workspace), Filter(), search.strip(), page)
    return _page(request, user, "fleet", view)


@router.get("/visits")
def visit_list(
    request: Request, user: Reader, workspace: Space, query: Annotated[VisitsQuery, Query()]
) -> Response:
    listed = visits(workspace)
    view = {"visits": Page.of(listed, query.page, 25), "recoverable": recoverable(listed)}
    return _page(request, user, "visits", view)


@router.get("/visits.csv")
def visits_csv(workspace: Space, query: Annotated[Tagged, Query()]) -> Response:
    return downloads.visits_csv(visits(workspace), query.tag)


@router.get("/incidents")
def incidents(request: Request, user: Reader, workspace: Space) -> Response:
    query = _dated(request, IncidentQuery)
    if query.plant:
        find_plant(workspace, query.plant)
    view = {
        "incidents": incident_page(
            workspace, query.filter(), query.order, query.page, query.per_page
        ),
        "query": query,
        "assignees": assignees(workspace),
        "plants": workspace.fleet.plants,
    }
    return _page(request, user, "incidents", view)


@router.get("/incidents.csv")
def incidents_csv(workspace: Space, query: Annotated[IncidentQuery, Query()]) -> Response:
    if query.plant:
        find_plant(workspace, query.plant)
    found = find(workspace, *query.filter().conditions(), order=query.order)
    return downloads.incidents_csv(found, query.filter())


@router.get("/incidents/{incident_id}")
def incident(
    request: Request,
    user: Reader,
    workspace: Space,
    incident_id: str,
    query: Annotated[DayQuery, Query()],
) -> Response:
    view = evidence.of_incident(workspace, find_incident(workspace, incident_id), query.day)
    return _page(request, user, "incident", view)


@router.get("/search")
def search(
    request: Request, user: Reader, workspace: Space, q: str = "", page: PageNumber = 1
) -> Response:
    found, links = matches(workspace, q[:200]), Links(root(request))
    if len(found) == 1:
        [(one, device)] = found
        target = links.inverter(one.id, device) if device else links.plant(one.id)
        return RedirectResponse(target, 303)
    return _page(request, user, "search", {"found": Page.of(found, page, 50), "q": q})


@router.get("/months")
def months(
    request: Request, user: Reader, workspace: Space, query: Annotated[MonthQuery, Query()]
) -> Response:
    month, choices = find_month(workspace, query)
    view = of_month(month, Draft(month) if query.plant else None, query.page)
    return _page(request, user, "months", view | {"choices": choices})


@router.get("/monthly-report")
def month_report(workspace: Space, query: Annotated[RevisionQuery, Query()]) -> Response:
    """The last revision by default, or the draft if there is none."""
    if query.plant is None:
        raise refusal(("query", "plant"), "A monthly report is of one plant")
    plant = find_plant(workspace, present_id(workspace, query.plant))
    first = _chosen_month(query, scanned_months(workspace, [plant]))
    with workspace.db.read() as connection:
        issued = reports.read(connection, plant.id, first, first)
        number = len(issued) if query.revision is None else query.revision
        if number > len(issued):
            raise HTTPException(404, f"revision: {first:%Y-%m} has no revision {number}.")
        html = reports.html(connection, issued[number - 1]) if number else ""
    html = html or monthly_report([Draft(Month(workspace, [plant], first))])
    words = plant.id, f"{first:%Y-%m}", f"revision {number}" if number else "draft"
    named = downloads.attachment(words, "html") if query.download else {}
    return HTMLResponse(html, headers=HEADERS | named)


@router.get("/months.csv")
def months_csv(workspace: Space, query: Annotated[MonthsQuery, Query()]) -> Response:
    return downloads.months_csv(workspace, *find_months(workspace, query), query.by)


def find_month(workspace: Workspace, query: MonthQuery) -> tuple[Month, list[date]]:
    """With all the months that were scanned."""
    plants = [find_plant(workspace, query.plant)] if query.plant else workspace.plants()
    choices = scanned_months(workspace, plants)
    return Month(workspace, plants, _chosen_month(query, choices)), choices


def _chosen_month(query: MonthQuery, scanned: list[date]) -> date:
    """The one asked for, or else the latest."""
    return parse_month(query.month) if query.month else max(scanned, default=today()).replace(day=1)


@router.get("/plant")
def plant(request: Request, user: Reader, workspace: Space) -> Response:
    query = _dated(request, PlantQuery)
    found = find_plant(workspace, query.plant)
    standing = standings(workspace, found.id)[found.id]
    period = Period(workspace, found, *recent(standing, query.days, query.last))
    if query.first:
        with request.state.sent.noting_slips():
            period = find_period(workspace, query)
    view = of_plant(period, standing, query.page)
    return _page(request, user, "plant", view | {"query": query})


def _dated(request: Request, model: type[Model]) -> Model:
    """The query. Wrong dates are left out of it, to be shown again with what is wrong."""
    given = dict(request.query_params)
    sent = request.state.sent = getattr(request.state, "sent", Sent())
    sent.pairs += [(name, given[name]) for name in ("first", "last") if name in given]
    with sent.noting_slips():
        return parse(model, given)
    return parse(model, {name: given[name] for name in given.keys() - {"first", "last"}})


@router.get("/days.csv")
def days_csv(workspace: Space, query: Annotated[DaysQuery, Query()]) -> Response:
    return downloads.days_csv(find_period(workspace, query))


@router.get("/inverter")
def inverter(
    request: Request,
    user: Reader,
    workspace: Space,
    query: Annotated[InverterQuery, Query()],
) -> Response:
    found, device = find_plant(workspace, query.plant, query.device), query.device
    day = query.day or standings(workspace, found.id)[found.id].last_day or today()
    return _page(
        request, user, "inverter", evidence.of_inverter(workspace, found, device, day, Filter())
    )


def root(request: Request) -> str:
    return request.scope.get("root_path", "").rstrip("/")


def error_page(request: Request, status: int, text: str, unsaved: Sent | None = None) -> Response:
    """With `unsaved`, the page holds what was sent, and offers to send it again."""
    here = request.url.path + (f"?{request.url.query}" if request.url.query else "")
    login = Links(home(request).rpartition("/")[0]).to("api/v2/auth/login", next=here)
    # A refused form is posted to the address of the view that holds it.
    back = here if request.method == "POST" else Links(root(request)).to("")
    back = Links(home(request)).to("") if status == 403 and request.method == "GET" else back
    view = {"status": status, "text": text, "login": login, "back": back, "unsaved": unsaved}
    return _page(request, None, "error", view, status)


def _page(
    request: Request, user: User | None, name: str, view: dict[str, Any], status: int = 200
) -> Response:
    sent = getattr(request.state, "sent", Sent())
    links = Links(root(request), request.query_params.get("tag", "") if user else "")
    frame = {"home": home(request), "tags": getattr(request.state, "tags", []), "sent": sent}
    html = render("page.html", name=name, user=user, links=links, **frame, **view)
    return HTMLResponse(html, 422 if sent.slips and status == 200 else status, HEADERS)
