"""Compose a night's changes as one message: by severity, then by the loss per day."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import partial

from heliowatch.alerts.changes import Change, Kind
from heliowatch.alerts.message import Item, Message, Part
from heliowatch.alerts.shown import ShownIncident
from heliowatch.domain.incidents import SEVERITIES
from heliowatch.util import wording

IN_FULL = 6
LISTED = 15
_INVERTERS_NAMED = 10

# Each kind's tag beside an incident, and its word in the summary.
KINDS: dict[Kind, tuple[str, str]] = {
    "opened": ("New", "new"),
    "brief": ("New, resolved", "opened and resolved"),
    "escalated": ("Escalated", "escalated"),
    "returned": ("Reopened", "reopened"),
    "revised": ("New diagnosis", "with a new diagnosis"),
    "reminder": ("Snooze ended", "no longer snoozed"),
    "unrepaired": ("Not repaired", "not repaired"),
    "resolved": ("", "resolved"),
    "withdrawn": ("", "withdrawn"),
}
_SUBJECT_NOTES = {
    "escalated": " (escalated)",
    "brief": " (resolved)",
    "unrepaired": " (not repaired)",
}


@dataclass
class News:
    day: date
    """The newest day that was scanned."""
    changes: list[Change] = field(default_factory=list)
    unassessed: dict[str, str] = field(default_factory=dict)
    """Plant to the reason."""
    assessed_again: list[str] = field(default_factory=list)
    still_open: list[ShownIncident] = field(default_factory=list)
    """For a digest."""
    left: dict[str, list[str]] = field(default_factory=dict)
    """Plant to its inverters that have left the fleet; to none if the whole plant has."""
    labels: Mapping[str, str] = field(default_factory=dict)
    """What people read for each plant, where that is not its id."""
    is_early: bool = False
    """It comes from the hourly watch, and `day` has not ended."""

    def __bool__(self) -> bool:
        return bool(self.changes or self.unassessed or self.left or self.assessed_again)


def nightly(news: News, page: str = "") -> Message:
    """The news as one message. `page` is the address of the operator's page, or empty."""
    changes = sorted(news.changes, key=lambda change: _rank(change.incident))
    urgent = [change for change in changes if KINDS[change.kind][0]]
    resolved = [change.incident for change in changes if change.kind == "resolved"]
    withdrawn = [change.incident for change in changes if change.kind == "withdrawn"]
    still_open = sorted(news.still_open, key=_rank)

    item, plants = partial(_item, news.day, page), partial(_plants, news.labels)

    def listing(heading: str, incidents: Sequence[ShownIncident]) -> Part:
        return Part(
            heading, [item(incident) for incident in incidents[:LISTED]], _rest(incidents[LISTED:])
        )

    shown = [
        item(change.incident, KINDS[change.kind][0], number < IN_FULL)
        for number, change in enumerate(urgent[:LISTED])
    ]
    parts = [
        Part("Needs attention", shown, _rest([change.incident for change in urgent[LISTED:]])),
        plants("Could not be assessed", news.unassessed),
        plants("No longer watched", {name: departure(own) for name, own in news.left.items()}),
        listing("Resolved", resolved),
        listing("Withdrawn", withdrawn),
        plants("Assessed again", dict.fromkeys(news.assessed_again, "")),
        listing("Still open", still_open),
    ]
    incidents = [change.incident for change in changes] + still_open
    return Message(
        subject=f"heliowatch {wording.day(news.day, news.day)}: {_subject(news, urgent)}",
        title=f"{'Watch' if news.is_early else 'Scan'} of {wording.day(news.day)}",
        lead=wording.sentence(_tally(news)),
        parts=[part for part in parts if part.items],
        link=page and f"{page}/",
        incidents=incidents if any(part.rest and part.items[0].incident for part in parts) else (),
    )


def _item(
    day: date, page: str, incident: ShownIncident, tag: str = "", in_full: bool = False
) -> Item:
    text = f"{incident.account(day)} {incident.outcome}".strip()
    if incident.withdrawn and not incident.is_restored:
        text = "A later scan no longer finds it."
    reasons = advice = ""
    if in_full:
        reasons = " ".join([*map(wording.sentence, incident.reasons), incident.certainty]).strip()
        advice = incident.advice
    link = page and f"{page}/incidents/{incident.id}"
    return Item(incident.headline, text, tag, reasons, advice, link, incident)


def _plants(labels: Mapping[str, str], heading: str, reasons: Mapping[str, str]) -> Part:
    named = sorted((labels.get(plant, plant), why) for plant, why in reasons.items())
    items, more = [Item(name, why[:500]) for name, why in named], len(named) - LISTED
    return Part(heading, items[:LISTED], f"And {more:,} more." if more > 0 else "")


def departure(inverters: Sequence[str]) -> str:
    """What to say of a plant that has left the fleet, or of these of its inverters."""
    if not inverters:
        return (
            "The plant is no longer in fleet.yaml or in the files that it includes. Its data and "
            "open incidents are kept. If it was renamed, list this id under `previous_ids`."
        )
    return (
        f"No longer in fleet.yaml: {wording.some(inverters, _INVERTERS_NAMED)}. Data and open "
        "incidents are kept. If an inverter was renamed, list its old id under `previous_ids`."
    )


def failure(dag_id: str, run_id: str, task_id: str, error: str, log_url: str) -> Message:
    advice = "Read the task's log and fix the cause, then clear the task to run it again."
    item = Item(f"{dag_id} / {task_id}", f"Run {run_id}.", reasons=error[:1000], advice=advice)
    return Message(
        subject=f"heliowatch: task {task_id} of {dag_id} failed",
        title="A task failed",
        lead="It has no retries left. Further failures in this run will not be announced.",
        parts=[Part("Failed", [item])],
        link=log_url if log_url.startswith(("http://", "https://")) else "",
        link_text="Open the log",
    )


def source_down(
    source: str, since: date, missing: Sequence[str], plants: int, page: str
) -> Message:
    """`missing` are the names of the plants without data, out of the source's `plants`."""
    share = f"{len(missing):,} of {wording.count(plants, 'plant')}"
    item = Item(
        source,
        f"Data from {share} has been missing since {wording.day(since)}.",
        reasons=f"Affected: {wording.some(sorted(missing), LISTED)}.",
        advice="Check the export job or the service. Data that arrives late is scanned next night.",
    )
    return Message(
        subject=f"heliowatch: no data from {share} of one source",
        title="A source has stopped delivering",
        lead="The plants themselves are probably in order, so no visit is proposed.",
        parts=[Part("Missing data", [item])],
        link=page and f"{page}/",
    )


def trial(route: str, page: str = "") -> Message:
    return Message(
        subject="heliowatch: test message",
        title="Test message",
        lead=f"The route works: {route}. No action is needed.",
        link=page and f"{page}/",
    )


def _rank(incident: ShownIncident) -> tuple[bool, int, float, float, str]:
    """What is resolved needs no visit, so it comes after all that is open."""
    resolved = incident.state != "open"
    return resolved, -incident.severity, -incident.daily_kwh, -incident.lost_kwh, incident.id


def _rest(incidents: Sequence[ShownIncident]) -> str:
    if not incidents:
        return ""
    causes = Counter(wording.words(incident.cause) for incident in incidents).most_common()
    plants = wording.count(len({incident.plant for incident in incidents}), "plant")
    lost = wording.energy(sum(incident.lost_kwh for incident in incidents))
    urgent = sum(map(_is_for_today, incidents))
    return (
        f"And {len(incidents):,} more at {plants}, with {lost} lost: "
        + ", ".join(f"{how_many:,} {cause}" for cause, how_many in causes)
        + (f". Of these, {urgent:,} at severity 4." if urgent else ".")
    )


def _tally(news: News) -> str:
    """As in "2 new incidents, 1 resolved, 1 plant not assessed"."""
    kinds = Counter(change.kind for change in news.changes)
    counts = {word: kinds[kind] for kind, (_, word) in KINDS.items()}
    counts["still open"] = len(news.still_open)
    phrases: list[str] = []
    for word, how_many in counts.items():
        if not how_many:
            continue
        if phrases:
            phrases.append(f"{how_many:,} {word}")
        elif word == "new":
            phrases.append(wording.count(how_many, "new incident"))
        else:
            phrases.append(f"{wording.count(how_many, 'incident')} {word}")
    if news.unassessed:
        phrases.append(f"{wording.count(len(news.unassessed), 'plant')} not assessed")
    if plants := sum(not inverters for inverters in news.left.values()):
        phrases.append(f"{wording.count(plants, 'plant')} no longer watched")
    if inverters := sum(map(len, news.left.values())):
        phrases.append(f"{wording.count(inverters, 'inverter')} no longer watched")
    if news.assessed_again:
        phrases.append(f"{wording.count(len(news.assessed_again), 'plant')} assessed again")
    return ", ".join(phrases if news else ["nothing new", *phrases])


def _subject(news: News, urgent: Sequence[Change]) -> str:
    if news.is_early and len(news.changes) == 1 and not urgent:
        only = news.changes[0].incident
        return f"{only.outcome.rstrip('.').lower() or 'resolved'}: {only.place}"
    if not urgent:
        return _tally(news)
    first = urgent[0]
    # The cause comes first, since an inbox cuts the line short and names can be long.
    subject = f"{first.incident.what}{_SUBJECT_NOTES.get(first.kind, '')}: {first.incident.place}"
    more = len(news.changes) + len(news.unassessed) + len(news.left) - 1
    return f"{subject}, and {more:,} more" if more else subject


def _is_for_today(incident: ShownIncident) -> bool:
    return incident.severity == max(SEVERITIES) and incident.state == "open"
