"""Which site first: the open jobs of each plant, and what they lose at present."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from datetime import date
from statistics import fmean
from typing import Any

from heliowatch.alerts.shown import ShownIncident
from heliowatch.alerts.visits import Job, Visit
from heliowatch.domain.incidents import PLANT
from heliowatch.pipeline.calendar import DAY
from heliowatch.pipeline.ledger.bookings import Ledger
from heliowatch.pipeline.queries import incidents
from heliowatch.pipeline.queries.source_gaps import source_gaps
from heliowatch.pipeline.workspace import Workspace
from heliowatch.storage.records import checkpoints
from heliowatch.util import wording

VISIT_COLUMNS = (
    *("rank", "plant", "site_daily_kwh", "site_daily_money", "currency"),
    *("id", "device", "component", "cause", "severity", "started_on", "daily_kwh", "daily_money"),
    *("advice", "assignee", "ticket", "due_on"),
)
_WEEK, _LATELY = 7, 3
_REMOVABLE_WEATHER = ("soiling", "shading")


def visits(workspace: Workspace) -> list[Visit]:
    """The plants with work, the most money a day first; by energy if their currencies differ."""
    found = incidents.find(workspace, *incidents.Filter("attention").conditions())
    remote = {one.id for gap in source_gaps(workspace, found) for one in gap.incidents}
    by_day, jobs = defaultdict(list), defaultdict(list)
    for one in found:
        on_site = one.category in ("equipment", "data") or one.cause in _REMOVABLE_WEATHER
        if on_site and not one.is_restored and one.id not in remote:
            by_day[one.scanned_to or one.last_seen_on].append(one)
    listed = []
    for last, own in by_day.items():
        for job in _jobs(workspace, own, last):
            if job.daily_kwh >= wording.LEAST or job.incident.severity > 1:
                jobs[job.incident.plant, last].append(job)
    for (name, last), work in jobs.items():
        plant = workspace.plant(name)
        work.sort(key=lambda job: (-job.daily_kwh, -job.incident.severity))
        listed.append(Visit(plant, plant.price_on(last + DAY), work))
    prices = [one.price for one in listed if one.price is not None]
    comparable = len({one.plant.currency for one in listed if one.price is not None}) == 1

    def rank(visit: Visit) -> tuple[float, int, str]:
        price = 1.0 if not comparable else fmean(prices) if visit.price is None else visit.price
        worst = max(job.incident.severity for job in visit.jobs)
        return -visit.daily_kwh * price, -worst, visit.plant.id

    return sorted(listed, key=rank)


def visit_rows(listed: Sequence[Visit]) -> Iterator[Mapping[str, Any]]:
    """A row for each job."""
    for rank, visit in enumerate(listed, 1):
        for incident, kwh in visit.jobs:
            row = incident.model_dump() | {"rank": rank, "advice": incident.advice}
            for prefix, amount in ("site_", visit.daily_kwh), ("", kwh):
                money = None if visit.price is None else round(amount * visit.price, 2)
                row |= {f"{prefix}daily_kwh": round(amount, 3), f"{prefix}daily_money": money}
            yield {name: row[name] for name in VISIT_COLUMNS}


def _jobs(workspace: Workspace, found: Sequence[ShownIncident], last: date) -> Iterator[Job]:
    """Of plants that are scanned up to `last`. A week's mean evens out the weather."""
    expected, lost = _last_week(workspace, [*{one.plant for one in found}], last)

    def usual(plant: str, device: str) -> float:
        return fmean(expected[plant, device].values() or [0.0])

    stops = {one.id: one for one in found if one.cause == "outage" or one.has_failed}
    down = _stopped(workspace, stops.values())
    counted = set()
    for one in found:
        place, stopped = (one.plant, one.device), down.get(one.plant, set())
        daily = expected[place] or expected[one.plant, PLANT]
        lately = [day for day in daily if day >= max(one.started_on, last - (_LATELY - 1) * DAY)]
        due = sum(daily[day] for day in lately)
        if one.id in stops and one.device in stopped and place not in counted:
            counted.add(place)
            others = stopped - {PLANT} if one.device == PLANT else ()
            kwh = usual(*place) - sum(usual(one.plant, other) for other in others)
        elif stopped & {one.device, PLANT}:
            kwh = 0.0  # The stop has all of its energy.
        elif one.id not in stops and one.last_seen_on == last and due > 0:
            kwh = sum(lost[one.id, day] for day in lately) / due * fmean(daily.values())
        else:  # What comes and goes is spread over the whole week.
            kwh = fmean([lost[one.id, day] for day in daily] or [0.0])
        yield Job(one, max(kwh, 0.0))


def _last_week(
    workspace: Workspace, plants: Sequence[str], last: date
) -> tuple[dict[tuple[str, str], dict[date, float]], dict[tuple[str, date], float]]:
    """In kWh: what was expected by plant, device and day, and what was lost by incident and day."""
    ledger = Ledger(workspace, plants, last - (_WEEK - 1) * DAY, last)
    days, bookings = ledger.review(ledger.read(["expected_kwh"]))
    columns = [days[name].tolist() for name in ("plant", "device", "day")]
    expected: dict[tuple[str, str], dict[date, float]] = defaultdict(lambda: defaultdict(float))
    for plant, device, day, kwh in zip(*columns, days["expected_kwh"].fillna(0), strict=True):
        for key in (plant, device), (plant, PLANT):
            expected[key][day] += kwh
    lost: dict[tuple[str, date], float] = defaultdict(float)
    for row, name, kwh in bookings[["row", "incident", "lost_kwh"]].itertuples(index=False):
        lost[name, columns[2][row]] += kwh
    return expected, lost


def _stopped(workspace: Workspace, stops: Collection[ShownIncident]) -> dict[str, set[str]]:
    """By plant, the devices that are not producing, with those that the watch has found since."""
    down = {name: _down(workspace, name) for name in {one.plant for one in stops}}
    for one in stops:
        if one.provisional:
            down[one.plant].add(one.device)
    return down


def _down(workspace: Workspace, plant: str) -> set[str]:
    """The devices that were not producing when the last scanned day ended."""
    with suppress(checkpoints.Damaged), workspace.db.read() as connection:
        return checkpoints.read(connection, plant, date.max).down()
    return set()
