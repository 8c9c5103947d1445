"""The page's routes. It has no scripts: links and forms are all that it needs."""

from datetime import date
from typing import Annotated, Any
from urllib.parse import parse_qsl

from fastapi import APIRouter, Query, Request, Response
from fastapi.responses import HTMLResponse, RedirectResponse
from pydantic import ConfigDict

from heliowatch.pipeline.calendar import parse_month
from heliowatch.pipeline.queries.fleet import standings
from heliowatch.pipeline.queries.incidents import Filter, assignees, find, today
from heliowatch.pipeline.queries.months import Month, scanned_months
from heliowatch.pipeline.queries.plant import Period
from heliowatch.pipeline.workspace import Workspace
from heliowatch.util.section import Name
from heliowatch.web import downloads
from heliowatch.web.access import Body, Reader, Space, Writer
from heliowatch.web.inputs import (
    MOST_DAYS,
    TAKEN_BY,
    Day,
    DaysQuery,
    IncidentQuery,
    Input,
    MonthName,
    MonthsQuery,
    NewVerdict,
    PageNumber,
    parse,
    refusal,
)
from heliowatch.web.links import Links
from heliowatch.web.lookup import (
    find_incident,
    find_incidents,
    find_months,
    find_period,
    find_plant,
    present_id,
    review,
)
from heliowatch.web.render import render
from heliowatch.web.report import monthly_report
from heliowatch.web.user import User
from heliowatch.web.views import evidence
from heliowatch.web.views.fleet import matches, of_fleet
from heliowatch.web.views.months import of_month
from heliowatch.web.views.paging import Page, incident_page
from heliowatch.web.views.plant import of_plant, recent

router = APIRouter(include_in_schema=False)

MOST_AT_ONCE = 1000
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


class MonthQuery(Input):
    plant: Name | None = None
    month: MonthName | None = None
    page: PageNumber = 1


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


@router.get("/incidents")
def incidents(
    request: Request, user: Reader, workspace: Space, query: Annotated[IncidentQuery, Query()]
) -> Response:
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
    return downloads.incidents_csv(workspace, found)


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


@router.post("/incidents/{incident_id}")
def judge(
    request: Request, user: Writer, workspace: Space, incident_id: str, body: Body
) -> Response:
    incident = find_incident(workspace, incident_id)
    review(workspace, [incident.id], user, _review(dict(parse_qsl(body.decode(errors="replace")))))
    return RedirectResponse(Links(root(request)).incident(incident.id), 303)


@router.post("/incidents")
def judge_several(request: Request, user: Writer, workspace: Space, body: Body) -> Response:
    """Acknowledge or assign the ticked incidents, or with `all`, every one that was listed."""
    pairs = parse_qsl(body.decode(errors="replace"))
    fields = dict(pairs)
    wanted = "listed" if "all" in fields else "incident"
    ids = [value for name, value in pairs if name == wanted][:MOST_AT_ONCE]
    if not ids:
        raise refusal(("body", "incident"), "Tick at least one incident")
    action = fields.get("all") or fields.get("action", "")
    if action not in ("acknowledge", "assign"):
        raise refusal(("body", "action"), "Several incidents can be acknowledged or assigned")
    given = _review({"action": action, "assignee": fields.get("assignee", "")})
    review(workspace, find_incidents(workspace, ids), user, given)
    view = "incidents" if fields.get("view") == "incidents" else ""
    query = dict(parse_qsl(request.url.query))
    return RedirectResponse(Links(root(request)).to(view, **query), 303)


def _review(fields: dict[str, str]) -> NewVerdict:
    """One form holds several buttons, so it sends the fields of all of them."""
    action = fields.get("action")
    taken = {k: v.strip() for k, v in fields.items() if TAKEN_BY.get(k, action) == action}
    return parse(NewVerdict, taken)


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
    month, choices = _month(workspace, query)
    view = of_month(month, query.plant, query.page) | {"choices": choices}
    return _page(request, user, "months", view)


@router.get("/monthly-report")
def month_report(workspace: Space, query: Annotated[MonthQuery, Query()]) -> Response:
    if query.plant is None:
        raise refusal(("query", "plant"), "A monthly report is of one plant")
    query = query.model_copy(update={"plant": present_id(workspace, query.plant)})
    return HTMLResponse(monthly_report([_month(workspace, query)[0]]), headers=HEADERS)


@router.get("/months.csv")
def months_csv(workspace: Space, query: Annotated[MonthsQuery, Query()]) -> Response:
    return downloads.months_csv(workspace, *find_months(workspace, query), query.by)


def _month(workspace: Workspace, query: MonthQuery) -> tuple[Month, list[date]]:
    """The month asked for, or else the latest; and all that were scanned."""
    plants = [find_plant(workspace, query.plant)] if query.plant else workspace.plants()
    choices = scanned_months(workspace, plants)
    first = parse_month(query.month) if query.month else max(choices, default=today())
    return Month(workspace, plants, first.replace(day=1)), choices


@router.get("/plant")
def plant(
    request: Request, user: Reader, workspace: Space, query: Annotated[PlantQuery, Query()]
) -> Response:
    found = find_plant(workspace, query.plant)
    standing = standings(workspace, found.id)[found.id]
    period = Period(workspace, found, *recent(standing, query.days, query.last))
    if query.first:
        period = find_period(workspace, query)
    view = of_plant(period, standing, query.page)
    return _page(request, user, "plant", view | {"query": query})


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


def error_page(request: Request, status: int, text: str) -> Response:
    here = request.url.path + (f"?{request.url.query}" if request.url.query else "")
    login = Links(root(request).rpartition("/")[0]).to("api/v2/auth/login", next=here)
    # A refused form is posted to the address of the view that holds it.
    back = here if request.method == "POST" else Links(root(request)).to("")
    view = {"status": status, "text": text, "login": login, "back": back}
    return _page(request, None, "error", view, status)


def _page(
    request: Request, user: User | None, name: str, view: dict[str, Any], status: int = 200
) -> Response:
    html = render("page.html", name=name, user=user, links=Links(root(request)), **view)
    return HTMLResponse(html, status, HEADERS)
