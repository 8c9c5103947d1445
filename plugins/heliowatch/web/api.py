"""The REST API, version 1."""

import math
from dataclasses import replace
from typing import Annotated, Any

from fastapi import APIRouter, Query, Request
from fastapi.openapi.utils import get_openapi
from pydantic.json_schema import models_json_schema

from heliowatch.pipeline import verdicts
from heliowatch.pipeline.calendar import parse_month
from heliowatch.pipeline.ledger import exclusions
from heliowatch.pipeline.queries import export, incidents, months
from heliowatch.pipeline.queries.fleet import standings
from heliowatch.pipeline.queries.incidents import Filter
from heliowatch.pipeline.queries.report import Draft
from heliowatch.pipeline.queries.visits import visits
from heliowatch.storage.contract import reports
from heliowatch.storage.ids import renaming
from heliowatch.web import contract, schemas
from heliowatch.web.access import MOST_BYTES, Body, Reader, Space, Writer
from heliowatch.web.inputs import (
    FIRST_DAY,
    LAST_DAY,
    DaysQuery,
    IncidentQuery,
    MonthRowsQuery,
    NewExclusion,
    NewReport,
    NewVerdict,
    PlantsQuery,
    ReportQuery,
    ScoreQuery,
    Tagged,
    parse,
)
from heliowatch.web.lookup import (
    find_incident,
    find_months,
    find_period,
    find_plant,
    present_id,
    review,
)
from heliowatch.web.measurements import ONE_PUSH, Push, to_samples
from heliowatch.web.schemas import Listing
from heliowatch.web.views.paging import incident_page

_SCHEMAS = "#/components/schemas/{model}"

router = APIRouter(
    prefix="/api/v1",
    generate_unique_id_function=lambda route: route.name,
    responses={401: {"description": "No login"}, 404: {"description": "No such name"}},
)


def _takes(model: type) -> dict[str, Any]:
    """Describes a body that the route reads itself, once the login has been checked."""
    content = {"application/json": {"schema": {"$ref": _SCHEMAS.format(model=model.__name__)}}}
    return {
        "requestBody": {"required": True, "content": content},
        "responses": {
            "403": {"description": "A viewer, or a cookie from another site"},
            "413": {"description": f"A body of more than {MOST_BYTES} bytes"},
            "422": {"description": "A bad value; `detail[].loc` names its field"},
            "429": {"description": "Too many requests at once; send it after `Retry-After`"},
            "503": {"description": "Busy or out of order; send it after `Retry-After`"},
        },
    }


@router.get("/fleets", response_model=Listing[str])
def list_fleets(user: Reader) -> Any:
    """The fleets that you may see. Each has every address here under /heliowatch/fleets/{id}."""
    return {"items": user.fleets, "total": len(user.fleets)}


@router.get("/visits", response_model=Listing[schemas.Visit])
def list_visits(workspace: Space, _: Annotated[Tagged, Query()]) -> Any:
    """The sites with work, by what a visit would recover each day."""
    items = visits(workspace)
    return {"items": items, "total": len(items)}


@router.get("/plants", response_model=Listing[schemas.Plant])
def list_plants(workspace: Space, _: Annotated[PlantsQuery, Query()]) -> Any:
    """Every plant, with its inverters and how its last scan went."""
    totals = incidents.totals_by_plant(workspace, *Filter("open").conditions())
    items = [
        one.plant.model_dump()
        | {"last_day": one.last_day, "scanned_at": one.scanned_at, "problem": one.problem}
        | {"open_incidents": totals[name].count if name in totals else 0}
        for name, one in standings(workspace).items()
    ]
    return {"items": items, "total": len(items)}


@router.get("/scores", response_model=Listing[schemas.Score])
def list_scores(workspace: Space, query: Annotated[ScoreQuery, Query()]) -> Any:
    """A plant's inverter-days, by day and device. The last scanned day by default."""
    period = find_period(workspace, query, query.device)
    devices = [query.device] if query.device else None
    rows = period.reviewed(devices, query.per_page, (query.page - 1) * query.per_page)
    items = [row | {"detectors": {}} for row in rows.to_dict("records")]
    if items:
        days = replace(period, first=items[0]["day"], last=items[-1]["day"])
        keys = rows.set_index(["day", "device"]).index
        for name in workspace.fleet.detectors:
            daily = days.scores(name).reindex(keys).to_dict("records")
            for item, values in zip(items, daily, strict=True):
                item["detectors"][name] = {k: v for k, v in values.items() if math.isfinite(v)}
    return {"items": items, "total": period.count(devices)}


@router.get("/months", response_model=Listing[schemas.Month])  # type: ignore[valid-type]
def list_months(workspace: Space, query: Annotated[MonthRowsQuery, Query()]) -> Any:
    """The rows of `heliowatch export months`. The last twelve scanned months by default."""
    plants, chosen = find_months(workspace, query, query.device)
    start, items, total = (query.page - 1) * query.per_page, [], 0
    for month in chosen:
        count = months.row_count(workspace, plants, month, query.by, query.device)
        wanted = slice(max(start - total, 0), max(start + query.per_page - total, 0))
        if range(count)[wanted]:
            rows = months.Month(workspace, plants, month, query.device).rows(query.by)
            items += export.rounded(rows[wanted]).to_dict("records")
        total += count
    return {"items": items, "total": total}


@router.get("/incidents", response_model=Listing[schemas.Incident])
def list_incidents(workspace: Space, query: Annotated[IncidentQuery, Query()]) -> Any:
    """Worst loss first, unless `order` says otherwise."""
    if query.plant:
        find_plant(workspace, query.plant)
    return incident_page(workspace, query.filter(), query.order, query.page, query.per_page)


@router.get("/incidents/{incident_id}", response_model=schemas.Incident)
def get_incident(workspace: Space, incident_id: str) -> Any:
    return find_incident(workspace, incident_id)


@router.get("/incidents/{incident_id}/verdicts", response_model=Listing[schemas.Verdict])
def list_verdicts(workspace: Space, incident_id: str) -> Any:
    """Oldest first."""
    items = verdicts.history(workspace, find_incident(workspace, incident_id).id)
    return {"items": items, "total": len(items)}


@router.post(
    "/incidents/{incident_id}/verdicts",
    response_model=schemas.Verdict,
    status_code=201,
    openapi_extra=_takes(NewVerdict),
)
def add_verdict(user: Writer, workspace: Space, incident_id: str, body: Body) -> Any:
    """The next retraining learns from `confirm`, `correct`, `false` and `accept`."""
    incident = find_incident(workspace, incident_id)
    return review(workspace, [incident.id], user, parse(NewVerdict, body))[0]


@router.get("/exclusions", response_model=Listing[schemas.Exclusion])
def list_exclusions(workspace: Space, query: Annotated[DaysQuery, Query()]) -> Any:
    """Those of a plant that reach into the period, in order of their start."""
    plant = find_plant(workspace, query.plant)
    period = query.first or FIRST_DAY, query.last or LAST_DAY
    found = exclusions.find(workspace, [plant], *period).get(plant.id, [])
    items = [one for one in found if one.source != "grid_outage"]
    return {"items": items, "total": len(items)}


@router.post(
    "/exclusions",
    response_model=schemas.Exclusion,
    status_code=201,
    openapi_extra=_takes(NewExclusion),
)
def add_exclusion(user: Writer, workspace: Space, body: Body) -> Any:
    """It applies at once, to days that have been scanned too."""
    return contract.exclude(workspace, user, parse(NewExclusion, body))


@router.delete("/exclusions/{exclusion_id}", status_code=204)
def withdraw_exclusion(user: Writer, workspace: Space, exclusion_id: int) -> None:
    contract.withdraw(workspace, user, exclusion_id)


@router.get("/reports", response_model=Listing[schemas.Report])
def list_reports(workspace: Space, query: Annotated[ReportQuery, Query()]) -> Any:
    """Every revision of a plant's monthly reports, oldest first."""
    with workspace.db.read() as connection:
        items = reports.read(connection, find_plant(workspace, query.plant).id)
    return {"items": items, "total": len(items)}


@router.post(
    "/reports", response_model=schemas.Report, status_code=201, openapi_extra=_takes(NewReport)
)
def issue_report(user: Writer, workspace: Space, body: Body) -> Any:
    """Issue a month and queue it for its routes. Unchanged figures make no new revision."""
    given = parse(NewReport, body)
    month = months.Month(workspace, [find_plant(workspace, given.plant)], parse_month(given.month))
    return contract.issue(user, Draft(month))


@router.post("/measurements", response_model=schemas.Receipt, openapi_extra=_takes(Push))
def push_measurements(workspace: Space, body: Body) -> Any:
    """Store samples for the nightly scan, and class them. Sending them again changes nothing."""
    from heliowatch.pipeline.push import push  # Loads the models' libraries.

    with ONE_PUSH:
        pushed = parse(Push, body)
        plant = find_plant(workspace, present_id(workspace, pushed.plant))
        renaming.before_storing(workspace.fleet, workspace.folder, workspace.db, plant)
        return push(workspace, plant, to_samples(pushed, plant))


@router.get("/openapi.json", include_in_schema=False)
def describe(request: Request) -> dict[str, Any]:
    server = {"url": request.scope.get("root_path") or "/"}
    spec = get_openapi(title="heliowatch", version="1", routes=router.routes, servers=[server])
    bodies = [(one, "validation") for one in (NewVerdict, NewExclusion, NewReport, Push)]
    definitions = models_json_schema(bodies, ref_template=_SCHEMAS)[1]["$defs"]  # type: ignore[arg-type]
    spec["components"]["schemas"] |= definitions
    token = {"type": "http", "scheme": "bearer", "description": "From Airflow's POST /auth/token"}
    spec["components"]["securitySchemes"] = {"airflow": token}
    return spec | {"security": [{"airflow": []}]}
