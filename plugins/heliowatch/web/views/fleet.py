"""The fleet's view, and the search for a plant or an inverter."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import UTC, datetime, timedelta

from heliowatch.alerts.visits import Visit
from heliowatch.fleet import Inverter, Plant
from heliowatch.pipeline.queries import incidents
from heliowatch.pipeline.queries.fleet import Standing
from heliowatch.pipeline.queries.incidents import Filter
from heliowatch.pipeline.queries.visits import visits
from heliowatch.pipeline.workspace import Workspace
from heliowatch.util import wording
from heliowatch.web.views.paging import Context, Page, incident_page

_RECENTLY = timedelta(days=13)
_OVERDUE = timedelta(hours=36)


def of_fleet(
    workspace: Workspace,
    standings: Mapping[str, Standing],
    scope: Filter,
    search: str = "",
    number: int = 1,
    size: int = 50,
    recently: bool = True,
) -> Context:
    """`recently` keeps the resolved incidents to the last two weeks."""
    attention = replace(scope, state="attention")
    totals = incidents.totals_by_plant(workspace, *attention.conditions())
    every = list(standings.values())
    newest = max(filter(None, (one.last_day for one in every)), default=None)

    def rank(one: Standing) -> tuple[bool, float, bool]:
        total = totals.get(one.plant.id)
        return total is None, -total.lost_kwh if total else 0, not one.problem

    listed = sorted((one for one in every if search.casefold() in _names(one.plant)), key=rank)
    unassessed = [one for one in every if one.problem or one.unassessed or one.troubles]
    closed = replace(scope, state="closed")
    if recently and newest:
        closed = replace(closed, first=newest - _RECENTLY)
    due = datetime.now(UTC) - _OVERDUE
    return {
        "scope": scope,
        "standings": every,
        "newest": newest,
        "scanned_at": max(filter(None, (one.scanned_at for one in every)), default=None),
        "overdue": [one for one in every if one.scanned_at and one.scanned_at < due],
        "attention": incident_page(workspace, attention, "priority"),
        "open": incidents.count(workspace, *replace(scope, state="open").conditions()),
        "closed": incident_page(workspace, closed, "loss", size=5),
        "closed_since": closed.first,
        "totals": totals,
        "recoverable": recoverable([one for one in visits(workspace) if one.plant.id in standings]),
        "confirmed": incidents.confirmed_of_judged(workspace, scope.plant),
        "unassessed": sorted(
            unassessed, key=lambda one: (not one.problem, -one.unassessed.total())
        ),
        "plants": Page.of(listed, number, size),
        "search": search,
        "assignees": incidents.assignees(workspace),
    }


def recoverable(listed: Sequence[Visit]) -> tuple[float, list[str]]:
    """What all the visits would recover in a day: in kWh, and in each currency."""
    money: dict[str, float] = defaultdict(float)
    for visit in (one for one in listed if one.daily_kwh and one.price):
        money[visit.plant.currency] += visit.daily_kwh * (visit.price or 0)
    amounts = [wording.money(amount, currency) for currency, amount in money.items()]
    return sum(visit.daily_kwh for visit in listed), amounts


def matches(workspace: Workspace, text: str) -> list[tuple[Plant, str]]:
    """Plants, then inverters with their plant, whose names or ids hold every word of `text`."""
    words = text.casefold().split()
    plants = workspace.fleet.plants if words else []
    named = [one for one in plants if all(word in _names(one) for word in words)]
    inverters = [
        (plant, inverter.id)
        for plant in plants
        for inverter in plant.inverters
        if any(word in _names(inverter) for word in words)
        and all(word in f"{_names(plant)} / {_names(inverter)}" for word in words)
    ]
    return [*((plant, "") for plant in named), *inverters]


def _names(one: Plant | Inverter) -> str:
    return " ".join([one.id, one.name or "", *one.previous_ids]).casefold()
