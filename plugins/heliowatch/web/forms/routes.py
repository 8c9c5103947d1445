"""What the forms' buttons do. Each view has one form, so that no button drops another's input."""

from contextlib import suppress
from typing import Annotated, Any

from fastapi import APIRouter, Query, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import RedirectResponse

from heliowatch.pipeline.queries.report import Draft
from heliowatch.web import contract, pages
from heliowatch.web.access import Body, Space, Writer
from heliowatch.web.forms.sent import Sent
from heliowatch.web.inputs import NewExclusion, NewVerdict, parse, refusal
from heliowatch.web.links import Links
from heliowatch.web.lookup import find_incident, find_incidents, review

router = APIRouter(include_in_schema=False)

MOST_AT_ONCE = 1000
_EXCLUSION_FIELDS = ("starts_at", "ends_at", "inverters", "reason")


@router.post("/incidents/{incident_id}")
def review_one(
    request: Request, user: Writer, workspace: Space, incident_id: str, body: Body
) -> Response:
    """Save every field that was filled in, or undo a review and keep them for later."""
    sent = request.state.sent = Sent.of(body)
    incident = find_incident(workspace, incident_id)
    ids = [incident.id]
    reviews = _reviews(sent, incident.cause)
    if undoes := sent.get("undoes"):
        with suppress(RequestValidationError):  # It has been undone, as by a double click.
            review(workspace, ids, user, parse(NewVerdict, {"action": "undo", "undoes": undoes}))
    else:
        with sent.noting_slips():
            if not reviews:
                raise refusal(("body", "comment"), "Write a comment, or fill in another field")
            review(workspace, ids, user, *(parse(NewVerdict, one) for one in reviews))
    if sent.slips or (undoes and reviews):
        return pages.incident(request, user, workspace, incident_id, pages.DayQuery())
    return RedirectResponse(Links(pages.root(request)).incident(ids[0]), 303)


def _reviews(sent: Sent, present_cause: str) -> list[dict[str, Any]]:
    """A finding is an action and its cause. The comment goes with the first review."""
    action, _, cause = sent.get("finding").partition(" ")
    if action == "confirm":
        # It means the cause that was on the screen, even if a scan has changed that since.
        action, cause = ("confirm", "") if cause in ("", present_cause) else ("correct", cause)
    found: list[dict[str, Any]] = []
    if action:
        found.append({"action": action, "cause": cause})
    if sent.get("assignee") != sent.get("assigned"):
        found.append({"action": "assign", "assignee": sent.get("assignee")})
    if sent.get("until"):
        found.append({"action": "snooze", "until": sent.get("until")})
    if any(sent.get(name) != sent.get(f"shown_{name}") for name in ("ticket", "due_on")):
        found.append(
            {"action": "ticket", "ticket": sent.get("ticket"), "due_on": sent.get("due_on")}
        )
    found += [{"action": name} for name in ("acknowledge", "repaired") if sent.get(name)]
    if sent.get("comment"):
        found = found or [{"action": "comment"}]
        found[0]["comment"] = sent.get("comment")
    return found


@router.post("/incidents")
def review_several(request: Request, user: Writer, workspace: Space, body: Body) -> Response:
    """Acknowledge the ticked incidents, or all that were listed. A name assigns them too."""
    sent = request.state.sent = Sent.of(body)
    action, name = sent.get("action"), sent.get("assignee")
    ids = sent.all("listed" if action == "acknowledge_all" else "incident")[:MOST_AT_ONCE]
    reviews = [{"action": "acknowledge"}] * action.startswith("acknowledge")
    reviews += [{"action": "assign", "assignee": name}] * bool(name)
    if not ids:
        sent.slips["incident"] = "Tick at least one incident."
    if not reviews:
        sent.slips["assignee"] = "Write the name of the person who is to see to them."
    with sent.noting_slips():
        given = [parse(NewVerdict, one) for one in reviews]
        if not sent.slips:
            review(workspace, find_incidents(workspace, ids), user, *given)
    view = "incidents" if sent.get("view") == "incidents" else ""
    if sent.slips:
        return (pages.incidents if view else pages.fleet)(request, user, workspace)
    return RedirectResponse(Links(pages.root(request)).to(view, **request.query_params), 303)


@router.post("/months")
def change_month(
    request: Request,
    user: Writer,
    workspace: Space,
    query: Annotated[pages.MonthQuery, Query()],
    body: Body,
) -> Response:
    """Add an exclusion; or withdraw one or issue the report, and keep a new one for later."""
    if query.plant is None:
        raise refusal(("query", "plant"), "Exclusions and reports are of one plant")
    sent = request.state.sent = Sent.of(body)
    typed: dict[str, Any] = {name: sent.get(name) for name in _EXCLUSION_FIELDS if sent.get(name)}
    month = query.month
    with sent.noting_slips():
        if sent.get("withdraw").isdecimal():
            contract.withdraw(workspace, user, int(sent.get("withdraw")[:12]))
        elif seen := sent.get("issue"):
            draft = Draft(pages.find_month(workspace, query)[0])
            if typed:
                raise refusal(("body", "month"), "Add or clear the exclusion below first")
            if seen != draft.digest:
                raise refusal(("body", "month"), "The figures have changed. Check them, then issue")
            contract.issue(user, draft)
        else:
            names = filter(None, map(str.strip, sent.get("inverters").split(",")))
            given = parse(NewExclusion, typed | {"plant": query.plant, "inverters": [*names]})
            contract.exclude(workspace, user, given)
            if not f"{given.starts_at:%Y-%m}" <= (month or "") <= f"{given.ends_at:%Y-%m}":
                month = f"{given.starts_at:%Y-%m}"
            typed = {}
    if sent.slips or typed:
        return pages.months(request, user, workspace, query)
    address = Links(pages.root(request)).to("months", plant=query.plant, month=month)
    return RedirectResponse(f"{address}#contract", 303)
