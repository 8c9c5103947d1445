"""The list of visits, and its weekly message."""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

from heliowatch.alerts.compose import LISTED
from heliowatch.alerts.message import Item, Message, Part
from heliowatch.alerts.shown import ShownIncident
from heliowatch.fleet import Plant
from heliowatch.util import wording

_JOBS_NAMED = 5


class Job(NamedTuple):
    incident: ShownIncident
    daily_kwh: float
    """What it loses now, on a day like those of the last week."""


class Visit(NamedTuple):
    plant: Plant
    price: float | None
    jobs: list[Job]
    """The costliest first."""

    @property
    def daily_kwh(self) -> float:
        return sum(job.daily_kwh for job in self.jobs)

    def worth(self, kwh: float) -> str:
        """In money if the plant has a tariff; empty where no loss is known."""
        if kwh < wording.LEAST:
            return ""
        if self.price is None:
            return f"{wording.energy(kwh)} a day"
        return f"{wording.money(kwh * self.price, self.plant.currency)} a day"


def weekly(visits: Sequence[Visit], day: date, page: str) -> Message:
    def item(visit: Visit, job: Job) -> Item:
        one = job.incident
        notes = [
            visit.worth(job.daily_kwh) and f"It costs {visit.worth(job.daily_kwh)}.",
            one.advice,
            one.assignee and f"It is assigned to {one.assignee}.",
            f"It is due on {wording.day(one.due_on, day)}." if one.due_on else "",
        ]
        link = page and f"{page}/incidents/{one.id}"
        return Item(
            f"{one.part}: {one.what}", " ".join(filter(None, notes)), link=link, incident=one
        )

    parts = [
        Part(
            ": ".join(filter(None, [f"{rank}. {visit.plant.label}", visit.worth(visit.daily_kwh)])),
            [item(visit, job) for job in visit.jobs[:_JOBS_NAMED]],
            f"And {len(visit.jobs) - _JOBS_NAMED:,} more." * (len(visit.jobs) > _JOBS_NAMED),
        )
        for rank, visit in enumerate(visits[:LISTED], 1)
    ]
    sites = wording.count(len(visits), "site")
    lead = f"There is work at {sites}, listed by what a visit would recover each day."
    lead += f" These are the first {LISTED}." * (len(visits) > LISTED)
    return Message(
        subject=f"heliowatch visits, {wording.day(day, day)}: {sites}",
        title=f"Visits as of {wording.day(day)}",
        lead=lead if visits else "No site needs a visit.",
        parts=parts,
        link=page and f"{page}/visits",
        link_text="Open the list of visits",
    )
