"""The page's routes. It has no scripts: links and one form are all that it needs."""

from typing import Annotated, Any
from urllib.parse import parse_qsl

from fastapi import APIRouter, Query, Request, Response
from fastapi.responses import HTMLResponse, RedirectResponse

from heliowatch.pipeline import verdicts
from heliowatch.pipeline.views.fleet import standings
from heliowatch.pipeline.views.incidents import Filter, find, today
from heliowatch.pipeline.views.plant import Period
from heliowatch.util.section import Name
from heliowatch.web import User, downloads, evidence, views
from heliowatch.web.access import Body, Reader, Space, Writer
from heliowatch.web.inputs import (
    MOST_DAYS,
    Day,
    DaysQuery,
    IncidentQuery,
    Input,
    NewVerdict,
    PageNumber,
    parse,
)
from heliowatch.web.links import Links
from heliowatch.web.lookup import find_incident, find_period, find_plant
from heliowatch.web.render import render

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


class PlantQuery(Input):
    plant: Name
    days: Annotated[int, Query(ge=1, le=MOST_DAYS)] = 90
    last: Day | None = None
    page: PageNumber = 1


@router.get("/")
def fleet(
    request: Request, user: Reader, workspace: Space, search: str = "", page: PageNumber = 1
) -> Response:
    view = views.fleet(workspace, standings(workspace), Filter(), search.strip(), page)
    return _page(request, user, "fleet", view)


@router.get("/incidents")
def incidents(
    request: Request, user: Reader, workspace: Space, query: Annotated[IncidentQuery, Query()]
) -> Response:
    if query.plant:
        find_plant(workspace, query.plant)
    view = {
        "incidents": views.incident_page(
            workspace, query.filter(), query.order, query.page, query.per_page
        ),
        "query": query,
        "plant_ids": [plant.id for plant in workspace.fleet.plants],
    }
    return _page(request, user, "incidents", view)


@router.get("/incidents.csv")
def incidents_csv(workspace: Space, query: Annotated[IncidentQuery, Query()]) -> Response:
    if query.plant:
        find_plant(workspace, query.plant)
    found = find(workspace, *query.filter().conditions(), order=query.order)
    return downloads.incidents_csv(workspace, found)


@router.get("/incidents/{incident_id}")
def incident_page(
    request: Request, user: Reader, workspace: Space, incident_id: str, day: Day | None = None
) -> Response:
    view = evidence.of_incident(workspace, find_incident(workspace, incident_id), day)
    return _page(request, user, "incident", view)


@router.post("/incidents/{incident_id}")
def judge(
    request: Request, user: Writer, workspace: Space, incident_id: str, body: Body
) -> Response:
    incident = find_incident(workspace, incident_id)
    fields = dict(parse_qsl(body.decode(errors="replace")))
    # One form holds every button, so it sends the fields of all of them.
    for name, action in (("cause", "correct"), ("until", "snooze")):
        if fields.get("action") != action:
            fields.pop(name, None)
    verdict = parse(NewVerdict, fields)
    verdicts.record(workspace, incident.id, who=user.name, **verdict.model_dump())
    return RedirectResponse(Links(root(request)).incident(incident.id), 303)


@router.get("/plant")
def plant(
    request: Request, user: Reader, workspace: Space, query: Annotated[PlantQuery, Query()]
) -> Response:
    found = find_plant(workspace, query.plant)
    standing = standings(workspace, found.id)[found.id]
    period = Period(workspace, found, *views.recent(standing, query.days, query.last))
    view = views.plant(period, standing, query.page)
    return _page(request, user, "plant", view | {"query": query})


@router.get("/days.csv")
def days_csv(workspace: Space, query: Annotated[DaysQuery, Query()]) -> Response:
    return downloads.days_csv(find_period(workspace, query))


@router.get("/inverter")
def inverter(
    request: Request,
    user: Reader,
    workspace: Space,
    plant: Name,
    device: Name,
    day: Day | None = None,
) -> Response:
    found = find_plant(workspace, plant, device)
    day = day or standings(workspace, plant)[plant].last_day or today()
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
